"""Works out what rows of earlier releases did not record. Nothing else here knows of those releases.

Rows of 1.0 have no digest of their data and no revision. Rows of 1.0 and 1.1 do not list the built-in
solvers that they called.

A row without a digest takes that of a newer row with the same id, unless the two differ in size or haul
lengths, or its design no longer has the cost that was stored. A row without the list takes that of newer rows
of the same source, with the revisions of its own release.
"""

import json
import math
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers import FIRST_REVISION, REVISIONS
from mzd.study.store.parts import frame_of, read_parts
from mzd.study.store.rows import DESIGN, Row, design_of
from mzd.study.tasks import Run
from mzd.study.workers.execution import InstanceCache

# The columns that describe a row's data even if it has no digest.
_TRAITS = ["n_nodes", "n_pairs", "point_to_point_mean", "point_to_point_max"]
_ROUNDING = 1 + 1e-9
_REVISED_IN_1_1 = {"Exact": 2, "Milp": 2, "Tabu": 2}


def is_about(row: Row, problem: Problem) -> bool:
    """Whether a row was made on this problem's data. Without a digest, its sizes and its cost decide."""
    instance, design = problem.instance, design_of(row)
    if row["instance_digest"] is not None:
        return bool(row["instance_digest"] == instance.digest)
    if (row["n_nodes"], row["n_pairs"]) not in ((None, None), (instance.n_nodes, instance.n_pairs)):
        return False
    if design is None or row["objective"] is None:
        return True
    return math.isclose(evaluate(problem, design).objective or 0, row["objective"], rel_tol=1e-9)


def instance_id_of(row: Row, run: Run) -> str:
    """The instance id that a row was stored under.

    A row without a digest gives the rebuilt run's instance id instead, so its run id matches only if that id
    is unchanged.
    """
    return str(row["instance_id"] if row["instance_digest"] else run.instance.identity)


def changed_instances(folder: Path, grid: list[Run], instances: InstanceCache) -> set[str]:
    """The instance ids of rows without a digest whose files give other data today.

    To find out, it evaluates the cheapest stored design of each problem again.
    """
    runs = {run.problem_id: run for run in grid if run.instance.files}
    rows = read_parts(folder, ["problem_id", "instance_digest", "objective", "n_nodes", "n_pairs", *DESIGN])
    frame = frame_of(rows.select(["problem_id", "instance_digest", "objective"]))
    frame = frame[frame["instance_digest"].isna() & frame["problem_id"].isin(runs)]
    changed = set()
    cheapest = frame.sort_values("objective").drop_duplicates("problem_id").index.to_numpy()
    for row in rows.take(cheapest).to_pylist():
        run = runs[row["problem_id"]]
        if not is_about(row, Problem(instances.instance(run.instance.identity), run.model.build())):
            changed.add(run.instance.identity)
    return changed


def data_keys(stored: pd.DataFrame, changed: set[str]) -> pd.Series:
    """A key for each row's data, which is its digest if it has one.

    A row without a digest takes that of another row with its instance id, if their sizes and hauls agree and
    the id is not in `changed`. Otherwise it gets a key made from its id.
    """
    ids, digests = stored["instance_id"], stored["instance_digest"]
    if digests.notna().all():
        return digests
    keys = digests.fillna(digests.groupby(ids).transform("first")).fillna(ids)
    traits = stored[_TRAITS].astype(float).groupby(ids)
    unclear = (traits.transform("max") > traits.transform("min") * _ROUNDING).any(axis=1)
    unclear |= (digests.groupby(ids).transform("nunique") > 1) | ids.isin(changed)
    for name, rows in stored[unclear & digests.isna().groupby(ids).transform("any")].groupby("instance_id"):
        own = rows[_TRAITS].astype(float)
        known = {} if name in changed else dict(own.groupby(rows["instance_digest"]).first().iterrows())
        for row in (-own[rows["instance_digest"].isna()].count(axis=1)).sort_values(kind="stable").index:
            if not (fitting := [key for key, other in known.items() if _agree(own.loc[row], other)]):
                fitting = [f"{name} {own.loc[row].tolist()}"]
                known[fitting[0]] = own.loc[row]
            keys[row] = fitting[0] if len(fitting) == 1 else f"{name} {rows.at[row, 'run_id']}"
    return keys


def _agree(first: pd.Series, second: pd.Series) -> bool:
    """Whether two rows' numbers are equal but for rounding. A missing number agrees with any."""
    return not (np.maximum(first, second) > np.minimum(first, second) * _ROUNDING).any()


def calls_of(row: Row, seen: Collection[str] | None) -> dict[str, int]:
    """The revision of each built-in solver that a row used, inferred if the row does not record it.

    `seen` names the solvers that the row's plug-in is known to call, or is None if that is unknown.
    """
    is_of_1_0, name = pd.isna(row["solver_revision"]), row["solver_target"].rpartition(".")[2]
    if not (is_of_1_0 or pd.isna(row["solver_calls"])):
        return dict(json.loads(row["solver_calls"]))
    revision = FIRST_REVISION if is_of_1_0 else int(row["solver_revision"])
    if row["solver_target"].startswith("mzd."):
        return {name: revision} if name in REVISIONS else {}
    if seen is None:
        return _REVISED_IN_1_1 if revision > FIRST_REVISION else {}
    return {one: FIRST_REVISION if is_of_1_0 else _REVISED_IN_1_1.get(one, FIRST_REVISION) for one in seen}
