"""Pairs runs, so that averages which are compared cover the same problems.

A column is one of the things compared, such as a solver. A block is what they are compared on, such as a
problem. A trial is a column that was run on far fewer blocks than the others.
"""

import functools
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mzd.analysis.codes import codes_of, plain
from mzd.analysis.independence import networks_of_blocks
from mzd.analysis.intervals import interval
from mzd.analysis.runs import NO_DESIGN, USAGE, VALID, has_answer, is_at_limit
from mzd.common.columns import METRIC
from mzd.network.arrays import Flags, Ints

# A column that was run on less than this share of the others' blocks is a trial. The others keep the blocks
# that a trial lacks.
_FULL_SHARE = 2 / 3


class Coverage(NamedTuple):
    """How many problems a figure covers, how many it leaves out and why, and how many runs it leaves out."""

    problems: int
    left_out: int
    why: str
    runs_left_out: int

    @classmethod
    def of(cls, problems: int, reasons: Counter[str], runs_left_out: int) -> "Coverage":
        """`reasons` counts the problems that are left out."""
        return cls(int(problems), reasons.total(), tally(reasons), int(runs_left_out))


class Pairing:
    """A value of each run, averaged by block and column, on the blocks that the compared columns share.

    Args:
        runs: Runs from `prepared`.
        values: NaN for the runs that cannot count.
        blocks: Each run's block.
        columns: Each run's column.
        nested: Whether trials keep to the blocks of the main comparison.

    Attributes:
        unpaired: A row for each block, with each column's mean over its runs there.
        paired: The same, but NaN outside the blocks that a column shares with those it is compared with.
        cohorts: The groups of columns that cover the same blocks. The first is the main comparison. A column
            that never has a value is in none, and takes no block from the others.
        is_counted: Whether each run enters `paired`.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        values: pd.Series,
        blocks: pd.Series,
        columns: pd.Series,
        nested: bool = False,
    ) -> None:
        self._runs, self._blocks, self._has_value = runs, blocks, values.notna().to_numpy()
        rows, index = codes_of(blocks)
        positions, names = codes_of(columns)
        self._cells, self._shape = rows * len(names) + positions, (len(index), len(names))
        self._n_runs, n_values = self._sums(None), self._sums(self._has_value)
        with np.errstate(invalid="ignore"):
            means = self._sums(values.fillna(0).to_numpy(float)) / n_values
        self.unpaired = pd.DataFrame(means, index, names)

        self._members = _cohorts(self._n_runs > 0, np.flatnonzero(n_values.any(axis=0)), nested)
        self._is_covered = np.zeros(self._shape, dtype=bool)
        for members in self._members:
            self._is_covered[:, members] = n_values[:, members].all(axis=1, keepdims=True)
        if nested:
            self._is_covered &= self._is_covered[:, self._members[0]].any(axis=1, keepdims=True)
        self.paired = self.unpaired.where(self._is_covered)
        self.cohorts = [names[members] for members in self._members]
        self.is_counted = pd.Series(self._is_covered.ravel()[self._cells] & self._has_value, runs.index)
        self._n_left_out = (self._n_runs - n_values * self._is_covered).sum(axis=0)

    @property
    def main(self) -> pd.DataFrame:
        """The part of `paired` that is the main comparison. It has no NaN."""
        return self.paired[self.cohorts[0]].dropna(how="all")

    @functools.cached_property
    def networks(self) -> pd.Series:
        """Each block's network. Blocks with different numbers are independent of each other."""
        return networks_of_blocks(self._runs["network"], self._blocks)

    def cell_means(self, values: pd.Series) -> pd.DataFrame:
        """The mean of another value of the runs, over all those of each block and column."""
        with np.errstate(invalid="ignore"):
            return pd.DataFrame(self._sums(values) / self._n_runs, self.unpaired.index, self.unpaired.columns)

    def mean(self, values: pd.Series) -> float:
        """The mean of a value for each block, such as a column of `paired`.

        It is the plain mean if all blocks have a value. Otherwise an instance keeps its weight, and its
        blocks with a value stand in for those without.
        """
        weights = self._weights(values := values.dropna())
        return float(np.average(values, weights=weights)) if len(values) else np.nan

    def interval(self, values: pd.Series) -> dict[str, Any]:
        """The 95% interval of `mean`. Each network is one observation."""
        weights, networks = self._weights(values := values.dropna()), self.networks[values.index]
        totals = weights.groupby(networks).sum()
        return interval((values * weights).groupby(networks).sum() / totals, totals.to_numpy())

    @functools.cached_property
    def _instances(self) -> pd.Series:
        return networks_of_blocks(self._runs["unit"], self._blocks)

    def _weights(self, values: pd.Series) -> pd.Series:
        """How many of its instance's blocks each of the values stands for."""
        own = self._instances[values.index].to_numpy(int)
        return pd.Series(np.bincount(self._instances)[own] / np.bincount(own)[own], values.index)

    def coverage(self, column: Hashable) -> Coverage:
        """What a column's figures in `paired` cover, out of all blocks."""
        at = self.paired.columns.get_indexer([column])[0]
        members = next((members for members in self._members if at in members), np.array([at]))
        is_covered = self._is_covered[:, at]
        return Coverage.of(is_covered.sum(), self._reasons(~is_covered, members), self._n_left_out[at])

    def coverage_of_all(self) -> Coverage:
        """What the blocks in which every column has a value cover."""
        is_covered = np.asarray(self._is_covered.all(axis=1))
        reasons = self._reasons(~is_covered, np.arange(self._shape[1]))
        return Coverage.of(
            is_covered.sum(), reasons, self._n_left_out.sum() if is_covered.any() else len(self._runs)
        )

    def main_coverage(self, noun: str) -> Coverage:
        """What `main` covers. The blocks of each column that is not in it are left out as well.

        `noun` says what a column is, such as "solver".
        """
        members, ran = self._members[0], self._n_runs > 0
        is_covered = self._is_covered[:, members].any(axis=1)
        reasons = self._reasons(ran[:, members].any(axis=1) & ~is_covered, members)
        for at in np.setdiff1d(np.arange(self._shape[1]), members):
            if self.unpaired.iloc[:, at].notna().any():
                reasons[f"of a {noun} that was run on too few"] += int(ran[:, at].sum())
            else:
                reasons += self._reasons(ran[:, at], np.array([at]))
        n_counted = (self._n_runs.sum(axis=0) - self._n_left_out)[members].sum()
        return Coverage.of(is_covered.sum(), reasons, len(self._runs) - n_counted)

    def _sums(self, values: Any) -> Any:
        """The sum of the runs' `values` in each block and column, or the number of runs if they are None."""
        return np.bincount(self._cells, values, self._shape[0] * self._shape[1]).reshape(self._shape)

    def _reasons(self, is_dropped: Flags, members: Ints) -> Counter[str]:
        """Count the dropped blocks by the first reason for which one of the `members` has no value."""
        if not is_dropped.any():
            return Counter()
        codes, names = self._reason_of_cells
        return Counter(names[codes[is_dropped][:, members].min(axis=1)].tolist())

    @functools.cached_property
    def _reason_of_cells(self) -> tuple[Ints, Any]:
        """For each block and column, the position of its reason in a list. Also that list."""
        reasons = reasons_for_no_value(self._runs, ~self._has_value)
        names = pd.Index([*sorted(set(reasons), key=rank_of_reason), "not run", "not in the main comparison"])
        codes = np.where(self._n_runs > 0, len(names) - 1, len(names) - 2)
        np.minimum.at(codes.ravel(), self._cells[~self._has_value], names.get_indexer(reasons))
        codes[self.unpaired.notna().to_numpy()] = len(names) - 1
        return codes, names.to_numpy()


def _cohorts(ran: Flags, compared: Ints, nested: bool) -> list[Ints]:
    """Groups of the `compared` columns that were run on much the same blocks, the best covered first."""
    counts = ran.sum(axis=0)
    # Ties go by the blocks themselves, so that the columns' names and order decide nothing.
    waiting = np.array(sorted(compared, key=lambda at: (-counts[at], ran[:, at].tobytes())), dtype=int)
    cohorts = []
    while len(waiting):
        members, common = [waiting[0]], ran[:, waiting[0]]
        for column in waiting[1:][ran[common][:, waiting[1:]].any(axis=0)]:
            is_full = len(members) == 1 or counts[column] >= _FULL_SHARE * counts[members[1]]
            if is_full and (common & ran[:, column]).any():
                members.append(column)
                common = common & ran[:, column]
        cohorts.append(np.sort(members))
        waiting = waiting[~np.isin(waiting, members)]
    cohorts.sort(key=lambda members: len(members) == 1)
    if not cohorts or len(cohorts[0]) == 1:
        return [compared]  # No two columns share a block, so no averages can be compared.
    return [cohorts[0], *(np.array([one]) for rest in cohorts[1:] for one in rest)] if nested else cohorts


def with_coverage(curves: pd.DataFrame, coverage: Coverage) -> pd.DataFrame:
    """Note in a table's `attrs` what all its rows cover."""
    curves.attrs.update(coverage._asdict())
    return curves


def reasons_for_no_value(runs: pd.DataFrame, is_lacking: Flags) -> pd.Series:
    """Why each of the runs that `is_lacking` marks has no value: its outcome, unless its problem has none."""
    problems, outcomes = runs["problem_id"], runs["outcome"]
    is_infeasible = problems[is_lacking].isin(problems[outcomes.eq("infeasible")])
    reasons = plain(outcomes[is_lacking])
    return reasons.mask(reasons.isin(VALID), "no such measure").mask(is_infeasible, "infeasible")


def rank_of_reason(reason: str) -> tuple[bool, str]:
    """Where several reasons apply, the one of the lowest rank is given."""
    return reason != "infeasible", reason


def tally(counts: Counter[str]) -> str:
    """Put counts into words, the largest first, as in "2 timeout, 1 not run"."""
    ordered = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return ", ".join(f"{count:,} {name}" for name, count in ordered)


def measured(runs: pd.DataFrame, measure: str) -> pd.Series:
    """Each run's value of a measure, or NaN where it does not count.

    A design's measures count if it is valid, and metrics if the solver ended. Time and memory count if the
    run has an answer or used up its limit, so that a solver that gives up does not look fast. An infinite
    value never counts.
    """
    if measure in USAGE:
        counts = (has_answer(runs) | is_at_limit(runs)) & runs["method"].ne("quick check")
    elif measure == NO_DESIGN:
        counts = runs["status"].ne("unsupported")
    elif measure.startswith(METRIC):
        counts = ~runs["status"].isin(["unsupported", "error", "crashed", "out_of_memory"])
    else:
        counts = runs["valid"]
    values = runs[measure].astype(float)
    return values.where(counts & np.isfinite(values))
