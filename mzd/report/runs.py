"""The runs as a report's sections see them: the columns in use, the ranked solvers and the axes."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from mzd import analysis
from mzd.analysis.codes import plain
from mzd.analysis.designs import THESIS_MEASURES
from mzd.analysis.grouping import SEEDS, axes, prepared, sampled_settings, under_one_name
from mzd.analysis.overview import Overview
from mzd.common.columns import names
from mzd.errors import InputError, listing
from mzd.network.measures import MEASURES, WEIGHTED_COSTS
from mzd.report.figures import MOST_LINES, Painter
from mzd.report.overview import fixed_settings

_SETTINGS = ("instance.", "model.", "solver.")
_NEEDED: tuple[str, ...] = (
    "run_id",
    "problem_id",
    *names("setting"),
    "status",
    "message",
    "stopped_by",
    "objective",
    "gap",
)
_NEEDED += ("seconds", "n_nodes", "n_hubs")
# The measures that a report may show. It keeps no others in memory.
_SHOWN: tuple[str, ...] = (
    *THESIS_MEASURES,
    *WEIGHTED_COSTS,
    "local_max",
    "flow_hours_mean",
    "home_daily_share",
)
_SHOWN += ("distance_per_shift", "tour_variation")
_UNUSED = {*MEASURES, "cpu_seconds", "peak_memory", "finished_at", "over_limit", "gazetteer"} - {*_SHOWN}

MOST_AXES = 6


class ReportedRuns(NamedTuple):
    """The prepared runs of a report. Settings that do not vary are in `fixed_settings` instead of `runs`."""

    runs: pd.DataFrame
    fixed_settings: pd.DataFrame


def reported_runs(runs: pd.DataFrame) -> ReportedRuns:
    """Check that a table has the columns that a report needs, and drop those that it does not use."""
    if lacking := [name for name in _NEEDED if name not in runs]:
        raise InputError(f"A report needs all columns of the results, and these lack {listing(lacking)}.")
    runs = under_one_name(runs.reset_index(drop=True))
    varying = axes(runs)
    needed = {*varying, *sampled_settings(runs), *SEEDS, "solver.time_limit"}
    fixed = fixed_settings(runs, varying)
    kept = {
        name: plain(runs[name]) if name.startswith(_SETTINGS) else runs[name]
        for name in filter(is_reported, runs)
        if name in needed or not name.startswith(_SETTINGS)
    }
    runs = prepared(pd.DataFrame(kept, copy=False)) if len(runs) else runs
    return ReportedRuns(runs.drop(columns=["instance_id", "instance_digest"], errors="ignore"), fixed)


def is_reported(column: str) -> bool:
    """Whether a report may need this column."""
    return column not in _UNUSED


class StudyView(Overview):
    """The overview of a study, with the tables and the painter that several sections use."""

    def __init__(
        self, runs: pd.DataFrame, read_traces: Callable[[], pd.DataFrame], simulations: pd.DataFrame | None
    ) -> None:
        super().__init__(runs, simulations)
        self.read_traces, self.labels = read_traces, self.runs["label"]
        self.several, self.best = len(self.ranking) > 1, self.ranking[0]
        self.painter = Painter(self.ranking)
        self.shown_axes = self.axes[:MOST_AXES]
        self.problem_axes = [axis for axis in self.shown_axes if not axis.startswith("solver.")]

    @functools.cached_property
    def gap_table(self) -> pd.DataFrame:
        return analysis.gap_table(self.runs)

    @functools.cached_property
    def runtime_table(self) -> pd.DataFrame:
        return analysis.runtime_table(self.runs)

    @property
    def figure_note(self) -> str:
        """A sentence for a caption if there are more solvers than a figure shows, and otherwise ""."""
        count = len(self.ranking)
        return f" The best {MOST_LINES} of {count} solvers are shown." if count > MOST_LINES else ""

    def named(self, axis: str) -> str:
        """An axis's name, followed by any settings that change with it."""
        return axis + self.companions_of(axis)
