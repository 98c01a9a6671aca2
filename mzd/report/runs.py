"""Cuts a table of runs down to what a report uses, which is less than half of its columns."""

from typing import NamedTuple

import pandas as pd

from mzd.analysis.grouping import SEEDS, axes, sampled_settings, under_one_name
from mzd.errors import InputError, listing
from mzd.report.overview import fixed_settings

_SETTINGS = ("instance.", "model.", "solver.")
_NEEDED = (
    "run_id",
    "problem_id",
    "instance_id",
    "instance",
    "model",
    "solver",
    "status",
    "message",
    "stopped_by",
    "objective",
    "gap",
    "seconds",
    "n_nodes",
    "n_hubs",
)
_UNUSED = (
    "cpu_seconds",
    "peak_memory",
    "finished_at",
    "over_limit",
    "same_as",
    "gazetteer",
    "hub_cost",
    "local_cost",
    "lane_cost",
    "direct_cost",
    "lane_max",
    "boundary_imbalance_mean",
    "boundary_imbalance_max",
    "relays_mean",
    "empty_share",
    "flow_hours_max",
    "driver_shifts",
    "operating_cost",
    "point_to_point_cost",
    "point_to_point_hours_mean",
    "point_to_point_home_daily_share",
    "point_to_point_variation",
)


class ReportedRuns(NamedTuple):
    """The settings that do not vary are in `fixed_settings`, and no longer in `runs`."""

    runs: pd.DataFrame
    fixed_settings: pd.DataFrame


def reported_runs(runs: pd.DataFrame) -> ReportedRuns:
    if lacking := [name for name in _NEEDED if name not in runs]:
        raise InputError(f"A report needs all columns of the results, and these lack {listing(lacking)}.")
    runs = under_one_name(runs.reset_index(drop=True))
    varying = axes(runs)
    needed = {*varying, *sampled_settings(runs), *SEEDS, "solver.time_limit"}
    is_unused = [name in _UNUSED or (name.startswith(_SETTINGS) and name not in needed) for name in runs]
    # Numbers are copied, since a view would keep the columns beside it in memory.
    return ReportedRuns(runs.drop(columns=runs.columns[is_unused]).copy(), fixed_settings(runs, varying))
