"""The table of results as papers print it: a row for each size, and each solver's measures side by side."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.gaps import REFERENCES, reference_kinds
from mzd.analysis.grouping import Columns, as_list, focused, groups
from mzd.analysis.pairing import Pairing, measured, tally
from mzd.analysis.runs import REFUTED, USAGE, is_at_limit, is_over_limit
from mzd.errors import InputError, counted

MEASURES = ("objective", "bound", "certified_gap", "gap", "seconds")
SOLVED = "solved"
# The keys of a table's `attrs`. The first two list cells, each as its row's label, its solver and measure.
AT_LIMIT, NOT_COMPARABLE, COVERAGE, CELLS = "at_limit", "not_comparable", "coverage", "columns"
_SIZES = ("n_nodes", "n_pairs")


def results_table(runs: pd.DataFrame, by: Columns = "n_nodes", measures: Columns = MEASURES) -> pd.DataFrame:
    """A row for each value of `by`, and a column of means for each solver and measure.

    Seeds are averaged first. The figures of a row's designs cover the problems on which all its solvers have
    a valid design. Its times cover those on which all have one or used up their limits. `attrs` say
    what each row covers, and which cells `to_latex` marks.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, whose values label the rows.
        measures: Numeric columns, or `solved`: the number of problems that all of a solver's runs proved
            optimal or infeasible.
    """
    by, measures = as_list(by), list(dict.fromkeys(as_list(measures)))
    runs = focused(runs, *by, *(name for name in measures if name != SOLVED), ignore=by)
    for name in (name for name in measures if name != SOLVED):
        if not pd.api.types.is_numeric_dtype(runs[name].dtype):
            raise InputError(f"{name} is not a numeric column, so it has no mean.")
    for size in (name for name in by if name in _SIZES and runs[name].isna().any()):
        # A run that broke down may not know its problem's size.
        runs[size] = runs[size].groupby(runs["problem_id"]).transform("first")
    if "gap" in measures:
        runs = runs.assign(reference=reference_kinds(runs))
    labels, rows, attrs = [], [], defaultdict[str, list[Any]](list)
    for key, group in groups(runs, by):
        labels.append(label := tuple(None if pd.isna(one) else one for one in key.values()) or ("all",))
        row = _Row(group, measures)
        rows.append(row.means)
        attrs[AT_LIMIT] += [(label, *cell) for cell in row.at_limit]
        attrs[NOT_COMPARABLE] += [(label, *cell) for cell in row.not_comparable]
        attrs[COVERAGE].append((label, row.problems, row.omissions))
    columns = pd.MultiIndex.from_product([sorted(set(runs["label"])), measures], names=["solver", "measure"])
    index = pd.MultiIndex.from_tuples(labels, names=by or ["problems"])
    cells = [[row.get(column, np.nan) for column in columns] for row in rows]
    table = pd.DataFrame(
        cells, index if index.nlevels > 1 else index.get_level_values(0), columns, dtype=float
    )
    table.attrs = dict(attrs) | {CELLS: list(columns)}
    return table


class _Row:
    """The figures of one row. Each cell is known by its solver and its measure.

    Attributes:
        means: The value of each cell.
        at_limit: The cells that hold a run which was stopped by its time limit.
        not_comparable: The cells that cover other problems than the rest of the row.
        problems: The number of the row's problems.
        omissions: Words on what its means leave out.
    """

    def __init__(self, runs: pd.DataFrame, measures: Sequence[str]) -> None:
        self._runs = runs
        self.means: dict[tuple[str, str], float] = {}
        self.not_comparable: list[tuple[str, str]] = []
        self.omissions: list[str] = []
        designs = self._pairing(measured(runs, "objective"))
        self.problems = len(designs.paired)
        of_designs = [name for name in measures if name not in (*USAGE, SOLVED)]
        for name in of_designs:
            self._add_means(name, designs, self._pairing(self._values(name)).unpaired)
        if of_designs:
            self._say_omissions("costs", designs)
        for name in (name for name in measures if name in USAGE):
            self._add_means(name, usage := self._pairing(measured(runs, name)), usage.unpaired)
            self._say_omissions("times" if name != "peak_memory" else "memory", usage)
        if "gap" in measures:
            self._say_references(designs)
        if SOLVED in measures:
            self._add_solved(designs)
        # The mark goes beside the time, or else beside the first figure.
        marked = "seconds" if "seconds" in measures else next(iter(measures), "")
        self.at_limit = [(label, marked) for label in runs["label"][is_at_limit(runs)].unique()]

    def _pairing(self, values: pd.Series) -> Pairing:
        return Pairing(self._runs, values, self._runs["problem_id"], self._runs["label"])

    def _values(self, measure: str) -> pd.Series:
        """Each run's value. A bound counts without a design, but not if a design refutes it."""
        if measure != "bound":
            return measured(self._runs, measure)
        bounds = self._runs["bound"].astype(float)
        return bounds.where(np.isfinite(bounds) & self._runs["outcome"].ne(REFUTED))

    def _add_means(self, measure: str, pairing: Pairing, values: pd.DataFrame) -> None:
        """Average each solver's `values` over the problems that `pairing` gives it."""
        shared = pairing.main.index
        for label in values.columns:
            problems = pairing.paired[label].dropna().index
            own = values[label][problems if len(problems) else shared].dropna()
            if len(own):
                self.means[label, measure] = pairing.mean(own)
                if not own.index.equals(shared):
                    self.not_comparable.append((label, measure))

    def _add_solved(self, pairing: Pairing) -> None:
        """Count the problems that each solver proved. One that never claims a bound gets no count."""
        runs = self._runs
        reached = runs["method"].ne("quick check")
        is_proved = runs["outcome"].isin(["optimal", "infeasible"]) & ~is_over_limit(runs)
        shares = pairing.cell_means(is_proved)
        for label in runs["label"][reached & (runs["bound"].notna() | is_proved)].unique():
            self.means[label, SOLVED] = int(shares[label].eq(1).sum())
            if shares[label].isna().any():
                self.not_comparable.append((label, SOLVED))

    def _say_references(self, pairing: Pairing) -> None:
        """Say what the gaps are measured against, unless that is the optimum throughout."""
        problems = self._runs.drop_duplicates("problem_id")
        counts = problems["reference"][problems["problem_id"].isin(pairing.main.index)].value_counts()
        kinds = [kind for kind in REFERENCES if counts[kind]]
        if kinds[1:]:
            parts = (f"{REFERENCES[kind]} on {counted(counts[kind], 'problem')}" for kind in kinds)
            self.omissions.append(f"gaps are to {' and to '.join(parts)}")
        elif kinds and kinds != ["optimum"]:
            self.omissions.append(f"gaps are to {REFERENCES[kinds[0]]}")

    def _say_omissions(self, subject: str, pairing: Pairing) -> None:
        main = pairing.cohorts[0]
        coverage = pairing.coverage(main[0] if len(main) else pairing.paired.columns[0])
        if coverage.left_out:
            self.omissions.append(
                f"{subject} leave out {counted(coverage.left_out, 'problem')} ({coverage.why})"
            )
        failed = self._runs[~pairing.is_counted & self._runs["problem_id"].isin(pairing.main.index)]
        for label, outcomes in failed.groupby("label")["outcome"]:
            words = (
                f"{subject} of {label} leave out {counted(len(outcomes), 'run')} ({tally(Counter(outcomes))})"
            )
            self.omissions += [words] if label in main or pairing.unpaired[label].isna().all() else []
        self.omissions = list(dict.fromkeys(self.omissions))
