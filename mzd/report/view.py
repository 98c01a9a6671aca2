"""What the sections of a report share: the runs, their solvers in order of merit, and their axes."""

import functools

import pandas as pd

from mzd import analysis
from mzd.analysis.grouping import numbered
from mzd.analysis.overview import Overview
from mzd.report.figures import MOST_LINES, Painter

_MOST_AXES = 6


class StudyView(Overview):
    """The overview of a study, with the tables and the painter that several sections use."""

    def __init__(self, runs: pd.DataFrame, traces: pd.DataFrame, simulations: pd.DataFrame | None) -> None:
        super().__init__(runs, simulations)
        self.traces, self.labels = traces, self.runs["label"]
        self.several, self.best = len(self.ranking) > 1, self.ranking[0]
        self.painter = Painter(self.ranking)
        self.shown_axes = self.axes[:_MOST_AXES]
        self.problem_axes = [axis for axis in self.shown_axes if not axis.startswith("solver.")]

    @functools.cached_property
    def gap_table(self) -> pd.DataFrame:
        return analysis.gap_table(self.runs)

    @functools.cached_property
    def runtime_table(self) -> pd.DataFrame:
        return analysis.runtime_table(self.runs)

    @property
    def figure_note(self) -> str:
        """For the caption of a figure with a line for each solver."""
        count = len(self.ranking)
        return f" The best {MOST_LINES} of {count} solvers are shown." if count > MOST_LINES else ""

    def named(self, axis: str) -> str:
        return axis + self.companions_of(axis)


def fully_run(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Without the rows of trials on fewer problems, which a figure would show as comparable."""
    return table[table["problems"] == table["problems"].groupby(numbered(table, within)).transform("max")]
