"""Makes the ids of stored rows say which of them had the same data, and which the same code."""

import json
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mzd.analysis.grouping import numbered
from mzd.network.arrays import Floats
from mzd.solvers import FIRST_REVISION
from mzd.study.grid.run import digest
from mzd.study.store.commands import Command
from mzd.study.store.settings import StoredSettings, short_target, without_noise

# What a row without a digest still tells of its data.
_TRAITS = ["n_nodes", "n_pairs", "point_to_point_mean", "point_to_point_max"]
_ROUNDING = 1 + 1e-9


def with_identities(stored: pd.DataFrame, commands: Sequence[Command]) -> pd.DataFrame:
    """`instance_id` and `problem_id` then follow the data. The run's id has `stored_instance_id`."""
    by_age = stored.sort_values("sequence")
    changed = {name for command in commands for name in command.get("changed_instances", [])}
    data = _data_keys(by_age, changed)
    problems = numbered(pd.DataFrame({"data": data, "model": _model_keys(by_age)}), ["data", "model"])
    targets = stored["solver_target"]
    return stored.assign(
        stored_instance_id=stored["instance_id"],
        instance_id=_first_ids(by_age["instance_id"], data, data),
        problem_id=_first_ids(by_age["problem_id"], problems, data),
        solver_source=_solver_sources(by_age),
        solver_target=targets.map({name: short_target(name) for name in targets.unique()}).astype("str"),
        solver_revision=stored["solver_revision"].fillna(FIRST_REVISION),
    )


def _data_keys(stored: pd.DataFrame, changed: set[str]) -> pd.Series:
    """A row without a digest takes that of another with its id, unless something speaks against it."""
    ids, digests = stored["instance_id"], stored["instance_digest"]
    if digests.notna().all():
        return digests
    keys = digests.fillna(digests.groupby(ids).transform("first")).fillna(ids)
    traits = stored[_TRAITS].astype(float).groupby(ids)
    unclear = (traits.transform("max") > traits.transform("min") * _ROUNDING).any(axis=1)
    unclear |= (digests.groupby(ids).transform("nunique") > 1) | ids.isin(changed)
    for name, rows in stored[unclear & digests.isna().groupby(ids).transform("any")].groupby("instance_id"):
        found = _keys_by_traits(rows, str(name), name in changed)
        keys[list(found)] = list(found.values())
    return keys


def _keys_by_traits(rows: pd.DataFrame, name: str, has_changed: bool) -> dict[int, str]:
    """For the rows of one id that have no digest."""
    traits = rows[_TRAITS].astype(float)
    known: dict[str, Floats] = {}
    if not has_changed:
        known = {
            str(key): own.to_numpy()
            for key, own in traits.groupby(rows["instance_digest"]).first().iterrows()
        }
    keys = {}
    fullest_first = (
        traits[rows["instance_digest"].isna()].count(axis=1).sort_values(ascending=False, kind="stable")
    )
    for row in fullest_first.index:
        own = traits.loc[row].to_numpy()
        fitting = [key for key, other in known.items() if _agree(own, other)]
        if not fitting:
            fitting = [f"{name} {own.tolist()}"]
            known[fitting[0]] = own
        keys[row] = fitting[0] if len(fitting) == 1 else f"{name} {rows.at[row, 'run_id']}"
    return keys


def _agree(first: Floats, second: Floats) -> bool:
    return not (np.maximum(first, second) > np.minimum(first, second) * _ROUNDING).any()


def _model_keys(stored: pd.DataFrame) -> pd.Series:
    """Settings do not tell what a plug-in's model was, so there the stored id decides."""
    models = StoredSettings(stored, "model")
    keys = [
        json.dumps(without_noise(values), sort_keys=True) if target == "mzd.Model" else None
        for target, values in zip(models.targets, models.values, strict=True)
    ]
    return pd.Series(pd.array(keys, dtype="str").take(models.codes), stored.index).fillna(
        stored["problem_id"]
    )


def _first_ids(ids: pd.Series, keys: pd.Series, data: pd.Series) -> pd.Series:
    """For each key the id that it was first stored under, or a new one if an earlier key has that."""
    codes, _ = pd.factorize(keys)
    first = np.unique(codes, return_index=True)[1]
    names = ids.iloc[first].reset_index(drop=True)
    if (taken := names.duplicated().to_numpy()).any():
        names[taken] = [
            digest(name + key) for name, key in zip(names[taken], data.iloc[first[taken]], strict=True)
        ]
    return names.take(codes).set_axis(ids.index)


def _solver_sources(stored: pd.DataFrame) -> pd.Series:
    """The digest of a plug-in's source, then after a plus that of the other files that it used."""
    sources = stored["solver_source"].copy()
    with_files = sources.isin(sources[stored["solver_dependencies"].notna()].unique())
    for source, rows in stored[with_files].groupby("solver_source"):
        command = numbered(rows, [name for name in ("study", "command") if name in rows]).tolist()
        uses = list(zip(command, rows["solver_dependencies"].fillna("{}"), strict=True))
        names = _version_names(list(dict.fromkeys(uses)))
        sources[rows.index] = [f"{source}+{names[use]}" for use in uses]
    return sources


def _version_names(uses: list[tuple[int, str]]) -> dict[tuple[int, str], str]:
    """A run sees only the files that it opens itself, so uses are one version unless a file differs."""
    by_command: dict[int, dict[str, str]] = defaultdict(dict)
    for command, text in reversed(uses):
        by_command[command].update(json.loads(text))
    versions: list[dict[str, str]] = []
    chosen = {}
    for command, text in uses:
        files = by_command[command] | json.loads(text)
        fitting = [
            at for at, known in enumerate(versions) if all(known.get(n, d) == d for n, d in files.items())
        ]
        if not fitting:
            versions.append({})
        chosen[command, text] = position = max(fitting, default=len(versions) - 1)
        versions[position].update(files)
    names = [
        digest(repr(sorted((name.rpartition("/")[2], content) for name, content in version.items())))[:6]
        for version in versions
    ]
    return {use: names[position] for use, position in chosen.items()}
