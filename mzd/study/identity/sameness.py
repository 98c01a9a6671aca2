"""Decides which rows are about the same instance and problem, and which were made by the same code."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.grouping import numbered
from mzd.solvers import FIRST_REVISION, REVISIONS
from mzd.study.identity import older_rows
from mzd.study.store.commands import Command
from mzd.study.store.rows import Row
from mzd.study.store.settings import StoredSettings, short_target, without_noise
from mzd.study.tasks import Run, digest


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
        json.dumps([target, without_noise(values)], sort_keys=True) if target.startswith("mzd.") else None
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


CODE = ["solver_target", "solver_source", "solver_revision", "solver_calls"]


def solver_identities(by_age: pd.DataFrame) -> dict[str, pd.Series]:
    """Compute the columns that tell solvers' code apart: their target, source and revision.

    If a plug-in used other files, `solver_source` is its source's digest, a "+", and a digest of those files.
    """
    sources, targets = by_age["solver_source"].copy(), by_age["solver_target"]
    revisions = by_age["solver_revision"].fillna(FIRST_REVISION)
    for source, rows in by_age[sources.notna()].groupby("solver_source"):
        commands = numbered(rows, [name for name in ("study", "command") if name in rows])
        codes, versions = _versions(commands, _calls(rows))
        revisions[rows.index] = np.array([max(one.values(), default=FIRST_REVISION) for one in versions])[
            codes
        ]
        if rows["solver_dependencies"].notna().any():
            codes, versions = _versions(commands, rows["solver_dependencies"].fillna("{}"))
            files = (
                sorted((name.rpartition("/")[2], text) for name, text in one.items()) for one in versions
            )
            sources[rows.index] = np.array([f"{source}+{digest(repr(one))[:6]}" for one in files])[codes]
    short = targets.map({name: short_target(name) for name in targets.unique()}).astype("str")
    return {"solver_target": short, "solver_source": sources, "solver_revision": revisions}


def is_revised(rows: pd.DataFrame, if_unknown: bool = False) -> pd.Series:
    """Flag the rows that used another revision of a built-in solver than the current one.

    `rows` needs the columns `CODE`. With `if_unknown`, a plug-in whose calls are not known is taken to call
    every built-in solver.
    """
    calls = _calls(rows, if_unknown)
    return calls.isin([text for text in calls.unique() if not json.loads(text).items() <= REVISIONS.items()])


def has_same_solver(row: Row, run: Run, *repeats: Row) -> bool:
    """Whether a rebuilt run has the same model and solver as the row, in the same revision.

    `repeats` are new rows of that run. They show which solvers a plug-in calls, if the row is too old to say.
    """
    same_id = run.id_with(older_rows.instance_id_of(row, run)) == row["run_id"]
    return same_id and not is_revised(pd.DataFrame([row, *repeats], columns=CODE))[0]


def _calls(rows: pd.DataFrame, assume_all: bool = False) -> pd.Series:
    """For each row, as JSON, the revision of each built-in solver that it used."""
    codes = numbered(rows, CODE).to_numpy()
    kinds: list[Any] = rows[CODE].iloc[np.unique(codes, return_index=True)[1]].to_dict("records")
    seen: dict[str, set[str]] = defaultdict(set)
    for row in (row for row in kinds if pd.notna(row["solver_calls"])):
        seen[row["solver_source"]].update(json.loads(row["solver_calls"]))
    unknown = set(REVISIONS) if assume_all else None
    texts = [json.dumps(older_rows.calls_of(row, seen.get(row["solver_source"], unknown))) for row in kinds]
    return pd.Series(pd.Categorical(texts).take(codes), rows.index)


def _versions(commands: pd.Series, texts: pd.Series) -> tuple[Any, list[dict[str, Any]]]:
    """Group rows into versions of a plug-in. Returns each row's version number, and what each version used.

    `texts` say in JSON what each row used. A run records only what it used itself, so rows are one version
    unless they disagree on something.
    """
    codes, uses = pd.MultiIndex.from_arrays([commands, texts]).factorize()
    by_command: dict[int, dict[str, Any]] = defaultdict(dict)
    for command, text in uses[::-1]:
        by_command[command].update(json.loads(text))
    versions: list[dict[str, Any]] = []
    chosen = []
    for command, text in uses:
        used = by_command[command] | json.loads(text)
        fitting = [at for at, known in enumerate(versions) if (used | known).items() >= used.items()]
        if not fitting:
            versions.append({})
        chosen.append(max(fitting, default=len(versions) - 1))
        versions[chosen[-1]].update(used)
    return np.array(chosen)[codes], versions
