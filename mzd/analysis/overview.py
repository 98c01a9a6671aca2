"""Ranks a study's solvers, and picks the axes and measures for its findings and its report."""

import functools

import pandas as pd

from mzd.analysis.contrasts import Comparison
from mzd.analysis.grouping import added_columns, axes, companions, prepared, sampled_settings
from mzd.analysis.runs import COST_RATIO, NO_DESIGN, USUAL_TOLERANCE, best_costs
from mzd.analysis.samples import Response, responses
from mzd.common.columns import METRIC, SIMULATED

MOST_LEVELS, _MOST_METRICS = 40, 3
# Where not all metrics can be shown, those of a user's own solver go before these.
_BUILT_IN_METRICS = ("metric.nodes", "metric.threads")


class Overview:
    """What the findings and the report need to know about a table of runs.

    `runs` are `prepared`. `ranking` starts with the solver whose designs are cheapest. `simulated` is the
    overview of the designs' simulations, if there are any.
    """

    def __init__(self, runs: pd.DataFrame, simulations: pd.DataFrame | None = None) -> None:
        # A design without hubs is point to point, which every simulation has as its baseline.
        simulations = None if simulations is None else simulations[simulations["n_hubs"].ne(0)]
        self.simulated = Overview(simulations) if simulations is not None and len(simulations) else None
        runs = prepared(runs)
        self.runs = runs = runs.assign(**{NO_DESIGN: (~runs["valid"]).astype(float)})
        self.sampled = sampled_settings(runs)
        metrics = [name for name in runs if str(name).startswith(METRIC) and runs[name].nunique() > 1]
        self.metrics = sorted(metrics, key=lambda name: (name in _BUILT_IN_METRICS, name))[:_MOST_METRICS]
        self.added = [name for name in added_columns(runs) if runs[name].nunique() > 1][:_MOST_METRICS]
        costs, best = runs["objective"].astype(float).where(runs["valid"]), best_costs(runs)
        # Two optima may differ within the tolerance of their proofs.
        self.costs = costs.mask(
            runs["outcome"].eq("optimal") & (costs <= best + best.abs() * USUAL_TOLERANCE), best
        )
        # A model's own costs may be negative. Those are mirrored, so that their ratios still show the gaps.
        self.costs = self.costs.mask(best < 0, self.costs - 2 * best)
        self.by_cost = Comparison(runs, self.costs, runs["problem_id"], runs["label"], log=True)
        shares = pd.DataFrame({"valid": runs["valid"], "proved": runs["outcome"].eq("optimal")})
        shares = shares.groupby([runs["label"], runs["problem_id"]]).mean().groupby(level=0).sum()
        # Solvers that tie in all of this keep the order of their runs' ids, which a new name does not change.
        shares = shares.reindex(runs["label"].unique())
        preferred = shares.sort_values(["valid", "proved"], ascending=False, kind="stable").index
        self.ranking = list(map(str, self.by_cost.ranking(list(preferred))))

    @functools.cached_property
    def best_runs(self) -> pd.DataFrame:
        """The runs of the solver that ranks first."""
        return self.runs[self.runs["label"] == self.ranking[0]]

    @functools.cached_property
    def axes(self) -> list[str]:
        """The grid's axes with few enough values to show, except those whose values follow from another's."""
        runs, leading = self.runs, []
        followers = set(self.sampled)
        for axis in sorted(axes(runs), key=lambda axis: -runs[axis].nunique(dropna=False)):
            if axis not in followers and runs[axis].nunique() <= MOST_LEVELS:
                leading.append(axis)
                followers.update(companions(runs, [axis]))
        return leading

    @functools.cached_property
    def responses(self) -> dict[str, list[Response]]:
        """The surfaces fitted to a sample, by measure. Measures of designs use only the best solver."""
        is_solvers = [name.startswith("solver.") for name in self.sampled]
        wanted: dict[str, pd.DataFrame] = {}
        if not all(is_solvers):
            measures = present(self.best_runs, "objective", "n_hubs", "home_daily_share", "flow_hours_mean")
            measures += self.added
            wanted |= dict.fromkeys(measures, self.best_runs)
        if any(is_solvers):
            wanted |= dict.fromkeys(("gap", "seconds"), self.runs)
        wanted = dict.fromkeys(self.metrics, self.runs) | wanted | {NO_DESIGN: self.runs}
        fitted = {
            name: list(responses(runs, name)) for name, runs in wanted.items() if runs[name].nunique() > 1
        }
        return {name: found for name, found in fitted.items() if found}

    def companions_of(self, axis: str) -> str:
        """Words to follow an axis's name, if other settings change with it."""
        others = companions(self.runs, [axis])
        return f" (and with it {', '.join(others)})" if others else ""


def apart_from_simulations(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Split a table into its runs and its simulations.

    A table with a row for each simulation gives each run once, and then the table itself. Any other table
    gives itself and None.
    """
    if COST_RATIO not in table:
        return table, None
    own = [name for name in table if str(name).startswith((SIMULATED, "simulation"))]
    return table.drop(columns=own).drop_duplicates("run_id"), table


def present(runs: pd.DataFrame, *measures: str) -> list[str]:
    """The measures that are above 0 in some run."""
    return [name for name in measures if name in runs and (runs[name] > 0).any()]
