"""What the sections of a report share: the runs, their solvers in order of merit, and their axes."""

import functools

import numpy as np
import pandas as pd

from mzd import analysis
from mzd.analysis.grouping import companions, numbered, sampled_settings
from mzd.analysis.runs import METRIC, VALID
from mzd.analysis.samples import Response, responses
from mzd.report.figures import MOST_LINES, Painter

MOST_LEVELS, _MOST_AXES, _MOST_METRICS = 40, 6, 3


class StudyView:
    def __init__(self, runs: pd.DataFrame, traces: pd.DataFrame) -> None:
        self.runs, self.traces = runs, traces
        self.labels = analysis.solver_labels(runs)
        self.several = self.labels.nunique() > 1
        self.ranking = self._ranking()
        self.best = self.ranking[0]
        self.painter = Painter(self.ranking)
        self.sampled = sampled_settings(runs)
        self.axes = self._leading_axes()
        self.problem_axes = [axis for axis in self.axes if not axis.startswith("solver.")]
        self.metrics = [name for name in runs if str(name).startswith(METRIC) and runs[name].nunique() > 1]
        self.metrics = self.metrics[:_MOST_METRICS]

    @functools.cached_property
    def gap_table(self) -> pd.DataFrame:
        return analysis.gap_table(self.runs)

    @functools.cached_property
    def runtime_table(self) -> pd.DataFrame:
        return analysis.runtime_table(self.runs)

    @functools.cached_property
    def best_runs(self) -> pd.DataFrame:
        return self.runs[self.labels == self.best]

    @functools.cached_property
    def responses(self) -> dict[str, list[Response]]:
        """By measure. A design's measures are those of the best solver."""
        is_solvers = [name.startswith("solver.") for name in self.sampled]
        wanted = dict.fromkeys(self.metrics, self.runs)
        if not all(is_solvers):
            measures = present(self.best_runs, "objective", "n_hubs", "home_daily_share", "flow_hours_mean")
            wanted |= dict.fromkeys(measures, self.best_runs)
        if any(is_solvers):
            wanted |= dict.fromkeys(("gap", "seconds"), self.runs)
        fitted = {
            name: list(responses(runs, name)) for name, runs in wanted.items() if runs[name].nunique() > 1
        }
        return {name: found for name, found in fitted.items() if found}

    @property
    def figure_note(self) -> str:
        """For the caption of a figure with a line for each solver."""
        count = len(self.ranking)
        return f" The best {MOST_LINES} of {count} solvers are shown." if count > MOST_LINES else ""

    def named(self, axis: str) -> str:
        others = companions(self.runs, [axis])
        return f"{axis} (and with it {', '.join(others)})" if others else axis

    def _ranking(self) -> list[str]:
        """By the problems with a valid design, then by those with a proof, then by the mean gap."""
        runs = self.runs
        solved = runs["problem_id"].where(runs["status"].isin(VALID)).groupby(self.labels).nunique()
        proved = runs["status"].eq("optimal") & ~runs["refuted"]
        proofs = runs["problem_id"].where(proved).groupby(self.labels).nunique()
        gaps = runs["gap"].groupby(self.labels).mean().fillna(np.inf)
        return sorted(solved.index, key=lambda label: (-solved[label], -proofs[label], gaps[label]))

    def _leading_axes(self) -> list[str]:
        """The grid's axes with few enough values to show, without those that only follow another."""
        runs, leading = self.runs, []
        followers = set(self.sampled)
        for axis in sorted(analysis.axes(runs), key=lambda axis: -runs[axis].nunique(dropna=False)):
            if axis not in followers and runs[axis].nunique() <= MOST_LEVELS:
                leading.append(axis)
                followers.update(companions(runs, [axis]))
        return leading[:_MOST_AXES]


def present(runs: pd.DataFrame, *measures: str) -> list[str]:
    return [name for name in measures if name in runs and (runs[name] > 0).any()]


def fully_run(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Without the rows of trials on fewer problems, which a figure would show as comparable."""
    return table[table["problems"] == table["problems"].groupby(numbered(table, within)).transform("max")]
