"""Pairs runs so that averages which are compared cover the same problems.

A column is one of the things compared, such as a solver. A block is what they are compared on, such as a
problem. A trial is a column that was run on far fewer blocks than the others.
"""

from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mzd.analysis.runs import METRIC, NO_DESIGN, USAGE, VALID, has_answer, is_at_limit
from mzd.network.arrays import Flags, Ints

# A column that was run on less than this share of the others' blocks is a trial. The others keep the blocks
# that a trial lacks.
_FULL_SHARE = 2 / 3


class Cohort(NamedTuple):
    """Columns that cover the same blocks."""

    columns: pd.Index
    coverage: dict[str, Any]


class Paired(NamedTuple):
    """A measure by block and column, with the cohorts of columns that can be compared.

    `values` has a row for each block, averaged over seeds. It is NaN outside the blocks of a column's cohort.
    The first cohort is the main comparison. A column that never has a value belongs to it, and excludes no
    block. `units` are the blocks' networks.
    """

    values: pd.DataFrame
    units: pd.Series
    cohorts: list[Cohort]

    @property
    def main(self) -> "Paired":
        """The first cohort alone."""
        values = self.values[self.cohorts[0].columns].dropna(how="all")
        return Paired(values, self.units[values.index], self.cohorts[:1])

    def coverages(self) -> dict[Hashable, dict[str, Any]]:
        """For each column, how many problems it covers, how many are left out, and why."""
        return {column: cohort.coverage for cohort in self.cohorts for column in cohort.columns}

    def by_instance(self) -> pd.DataFrame:
        """The mean of each column on each network."""
        return self.values.groupby(self.units).mean()

    def counts(self, blocks: pd.Series, columns: pd.Series) -> pd.Series:
        """Whether each run is in a block that its column covers."""
        covered = np.pad(self.values.notna().to_numpy(), (0, 1))
        at = self.values.index.get_indexer(blocks), self.values.columns.get_indexer(columns)
        return pd.Series(covered[at], blocks.index)


def pair(
    runs: pd.DataFrame, values: pd.Series, blocks: pd.Series, columns: pd.Series, nested: bool = False
) -> Paired:
    """Average `values` by block and column, keeping the blocks in which a whole cohort has values.

    `values` are NaN for runs that cannot count. If `nested`, trials use only the main cohort's blocks.
    """
    keys = [blocks.rename("block"), columns.rename("column")]
    cells = values.astype(float).groupby(keys)
    table, ran = cells.mean().unstack(), cells.size().unstack().notna().to_numpy()
    has_value = table.notna().to_numpy()
    reasons = _Reasons(runs, values, table, blocks, columns)
    cohorts: list[Cohort] = []
    counted, allowed = np.zeros(table.shape, dtype=bool), np.ones(len(table), dtype=bool)
    idle = np.flatnonzero(~has_value.any(axis=0))
    for members in _cohorts(ran, np.flatnonzero(has_value.any(axis=0)), nested):
        complete = has_value[:, members].all(axis=1) & allowed & (len(members) > 0)
        counted[:, members] = complete[:, None]
        why = reasons.of(~complete, members if len(members) else idle)
        coverage = {"problems": int(complete.sum()), "left_out": int((~complete).sum()), "why": why}
        if not cohorts:
            members, allowed = np.union1d(members, idle), complete if nested else allowed
        cohorts.append(Cohort(table.columns[members], coverage))
    table = table.where(counted)[counted.any(axis=1)]
    return Paired(table, runs["network"].groupby(blocks).first()[table.index], cohorts)


def _cohorts(ran: Flags, compared: Ints, nested: bool) -> list[Ints]:
    """Groups of columns that were run on much the same blocks, the best covered first."""
    counts = ran.sum(axis=0)
    waiting, cohorts = compared[np.argsort(-counts[compared], kind="stable")], []
    while len(waiting):
        members, common = [waiting[0]], ran[:, waiting[0]]
        for column in waiting[1:][ran[common][:, waiting[1:]].any(axis=0)]:
            full = len(members) == 1 or counts[column] >= _FULL_SHARE * counts[members[1]]
            if full and (common & ran[:, column]).any():
                members.append(column)
                common = common & ran[:, column]
        cohorts.append(np.array(members))
        waiting = waiting[~np.isin(waiting, members)]
    cohorts.sort(key=lambda members: len(members) == 1)
    if not cohorts or len(cohorts[0]) == 1:
        return [compared]  # No two columns share a block, so no averages can be compared.
    return [cohorts[0], *(np.array([one]) for rest in cohorts[1:] for one in rest)] if nested else cohorts


class _Reasons:
    """Says why blocks are left out."""

    def __init__(
        self,
        runs: pd.DataFrame,
        values: pd.Series,
        table: pd.DataFrame,
        blocks: pd.Series,
        columns: pd.Series,
    ) -> None:
        lacking = values.isna().to_numpy()
        codes, outcomes = pd.factorize(runs["outcome"][lacking], sort=True)
        self._names = [*("no such measure" if name in VALID else name for name in outcomes), "not run"]
        self._codes = np.full(table.shape, len(outcomes))
        at = table.index.get_indexer(blocks[lacking]), table.columns.get_indexer(columns[lacking])
        np.minimum.at(self._codes, at, codes)
        self._codes[table.notna().to_numpy()] = len(outcomes)
        self._infeasible = table.index.isin(blocks[runs["outcome"].eq("infeasible")])

    def of(self, dropped: Flags, members: Ints) -> str:
        """Count the `dropped` blocks by reason, as in "2 timeout, 1 not run", for the columns `members`."""
        codes = self._codes[:, members].min(axis=1, initial=len(self._names) - 1)
        reasons = np.array(self._names, dtype=object)[codes]
        reasons[self._infeasible] = "infeasible"
        counts = sorted(Counter(reasons[dropped]).items(), key=lambda item: (-item[1], item[0]))
        return ", ".join(f"{count} {reason}" for reason, count in counts)


def measured(runs: pd.DataFrame, measure: str) -> pd.Series:
    """Each run's value of a measure, or NaN where it does not count.

    A design's measures count if it is valid, and metrics if the solver ended. Time and memory count if the
    run has an answer or used up its limit, so that a solver that gives up does not look fast.
    """
    if measure in USAGE:
        counts = (has_answer(runs) | is_at_limit(runs)) & runs["method"].ne("quick check")
    elif measure == NO_DESIGN:
        counts = runs["status"].ne("unsupported")
    elif measure.startswith(METRIC):
        counts = ~runs["status"].isin(["unsupported", "error", "crashed", "out_of_memory"])
    else:
        counts = runs["valid"]
    return runs[measure].astype(float).where(counts)
