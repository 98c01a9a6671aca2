"""Decides which rows are about the same instance, and the same problem."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mzd.analysis.grouping import numbered
from mzd.study.grid.run import digest
from mzd.study.identity import older_rows
from mzd.study.store.commands import Command
from mzd.study.store.settings import StoredSettings, without_noise


def instance_identities(by_age: pd.DataFrame, commands: Sequence[Command]) -> dict[str, pd.Series]:
    """Compute the columns `instance_id` and `problem_id`, so that rows with the same data share an id.

    `stored_instance_id` keeps the id as it was stored, which is part of the run's id. `by_age` has the oldest
    row first.
    """
    changed = {name for command in commands for name in command.get("changed_instances", [])}
    data = older_rows.data_keys(by_age, changed)
    problems = numbered(pd.DataFrame({"data": data, "model": _model_keys(by_age)}), ["data", "model"])
    return {
        "stored_instance_id": by_age["instance_id"],
        "instance_id": _first_ids(by_age["instance_id"], data, data),
        "problem_id": _first_ids(by_age["problem_id"], problems, data),
    }


def _model_keys(stored: pd.DataFrame) -> pd.Series:
    """A key for each row's model: its settings, or the stored problem id if the model is a plug-in.

    Settings alone do not identify a plug-in's model.
    """
    models = StoredSettings(stored, "model")
    keys = [
        json.dumps(without_noise(values), sort_keys=True) if target == "mzd.Model" else None
        for target, values in zip(models.targets, models.values, strict=True)
    ]
    return pd.Series(pd.array(keys, dtype="str").take(models.codes), stored.index).fillna(
        stored["problem_id"]
    )


def _first_ids(ids: pd.Series, keys: pd.Series, data: pd.Series) -> pd.Series:
    """Give all rows with one key the id of the first. If an earlier key has that id, derive a new one."""
    codes, _ = pd.factorize(keys)
    first = np.unique(codes, return_index=True)[1]
    names = ids.iloc[first].reset_index(drop=True)
    if (taken := names.duplicated().to_numpy()).any():
        names[taken] = [
            digest(name + key) for name, key in zip(names[taken], data.iloc[first[taken]], strict=True)
        ]
    return names.take(codes).set_axis(ids.index)
