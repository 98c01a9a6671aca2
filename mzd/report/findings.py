"""The sections of findings. Each yields only what the study's axes give it something to say about."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mzd import analysis
from mzd.analysis.effects import companions
from mzd.analysis.grouping import numbered, problem_axes, shown
from mzd.analysis.runs import VALID, is_fraction
from mzd.errors import counted
from mzd.network.driving import STEADY_STATE
from mzd.report.blocks import Block, Picture, Table
from mzd.report.cells import PERCENT
from mzd.report.figures import MOST_LINES, Painter

_GAPS = dict.fromkeys(("mean", "ci_low", "ci_high", "median", "worst", "worst_run"), PERCENT)
_DESIGN_MEASURES = (
    "objective",
    "n_hubs",
    "local_mean",
    "lane_mean",
    "circuity_mean",
    "imbalance_mean",
    "direct_share",
)
_TIME_MEASURES = ("home_daily_share", "flow_hours_mean", "distance_per_shift")
_DRIVER_MEASURES = (*_TIME_MEASURES, "tour_variation")
_USUAL_TOLERANCE = 1.01e-4
_MOST_LEVELS, _MOST_AXES, _MOST_ROWS = 40, 6, 2000


class Findings:
    def __init__(self, runs: pd.DataFrame, traces: pd.DataFrame) -> None:
        self._runs, self._traces = runs, traces
        self._labels = analysis.solver_labels(runs)
        self._painter = Painter(self._labels)
        self._several = self._labels.nunique() > 1
        self._axes = self._leading_axes()
        self._problem_axes = [axis for axis in self._axes if not axis.startswith("solver.")]
        self._best = self._best_solver()

    def gaps(self) -> Iterator[Block]:
        runs = self._runs
        if runs["gap"].isna().all():
            yield "No run found a valid design, so there are no gaps or designs to report."
        if not (self._several or (runs["gap"] > 0).any()) or runs["gap"].isna().all():
            return
        yield (
            "A gap is the cost above the best valid design of the same problem; `reference` says whether "
            "that is proved optimal. Seeds are averaged first, so `worst` is the worst problem's mean, and "
            "`worst_run` the worst single run. Intervals are for 95%, over instances; where `ci_rough` says "
            "yes, the values are too few, too tied or too skewed to vouch for that. Rows can be compared "
            "only if they cover the same `problems`."
        )
        is_alone = self._labels.groupby(runs["problem_id"]).transform("nunique").eq(1)
        if self._several and (
            alone := runs["problem_id"][is_alone & runs["gap"].notna() & ~runs["gap_is_exact"]].nunique()
        ):
            yield f"Only one solver ran on {counted(alone, 'problem')}, so its gap there is to its own best."
        proofs = runs[runs["status"].eq("optimal") & ~runs["refuted"]]
        slack = (1 - proofs["bound"] / proofs["objective"]).groupby(proofs["problem_id"]).min().max()
        if slack > _USUAL_TOLERANCE:
            yield f"Some optima are proved only to within {slack:.2%}, so true gaps may be that much larger."
        yield Table("gap", "Gap by solver.", analysis.gap_table(runs), _GAPS)
        for axis in self._problem_axes:
            table = analysis.gap_table(runs, axis)
            panels = {
                f"gap to {reference}": part.rename(columns={"mean": "y", "ci_low": "low", "ci_high": "high"})
                for reference, part in _fully_run(table, [axis, "reference"]).groupby("reference")
            }
            yield Picture(
                f"gap_by_{axis}", f"Mean gap by {self._named(axis)}.", self._painter.lines(panels, axis)
            )
            yield Table(f"gap_by_{axis}", f"Gap by {self._named(axis)}.", table, _GAPS)

    def runtime(self) -> Iterator[Block]:
        runs = self._runs
        if not (times := analysis.runtime_table(runs))["runs"].any():
            return
        yield (
            "Seconds of solving alone. `geomean` is shifted by 0.01 s. Seeds are averaged first, but for "
            "`longest_run`. A run that used up its time limit counts in `at_limit`, with the time that it "
            "took, which makes that row's means lower bounds."
        )
        yield Table("runtime", "Seconds by solver.", times)
        if 1 < runs["n_nodes"].nunique() <= 5 * _MOST_LEVELS:
            by_size = analysis.runtime_table(runs.dropna(subset=["n_nodes"]), "n_nodes")
            if (by_size["geomean"] > 0).any():
                yield Picture(
                    "runtime_by_size",
                    "Growth with size.",
                    self._painter.lines(
                        {"seconds": _fully_run(by_size, ["n_nodes"]).rename(columns={"geomean": "y"})},
                        "n_nodes",
                        log="xy",
                    ),
                )
            yield Table("runtime_by_size", "Seconds by size.", by_size)
            yield Table(
                "growth", "Time grows about as the number of nodes to this power.", analysis.growth(runs)
            )
        if self._several and len(profile := analysis.performance_profile(runs)):
            ends = profile.groupby("solver").tail(1).assign(ratio=1.2 * profile["ratio"].max())
            steps = pd.concat([profile, ends]).rename(columns={"share": "y"})
            caption = (
                "Performance profile: the share of problems solved to 0.01% within a ratio of the fastest "
                "solver's time."
            )
            yield Picture(
                "profile", caption, self._painter.lines({"share": steps}, "ratio", log="x", steps=True)
            )
        curves = analysis.convergence(runs, self._traces)
        if len(curves := curves[np.isfinite(curves["gap"].astype(float))]):
            reference = (
                "the optimum"
                if runs["gap_is_exact"][runs["gap"].notna()].all()
                else "the best known cost, proved or not"
            )
            figure = self._painter.lines(
                {"gap": curves.rename(columns={"gap": "y"})}, "seconds", log="x", steps=True
            )
            yield Picture("convergence", f"Best cost against time: the median gap to {reference}.", figure)
        if self._labels.nunique() > MOST_LINES:
            yield f"Figures show the first {MOST_LINES} solvers; the tables have them all."

    def duels(self) -> Iterator[Block]:
        if self._several and self._runs["gap"].notna().any():
            yield (
                "Paired on the problems that both have a value for; the lower wins. `difference` is "
                "relative to the larger value. The test is Wilcoxon's over instances, with Holm's "
                "correction in `p_holm`."
            )
            against = self._best if self._labels.nunique() > 5 else None
            for measure, name in (
                ("objective", "Cost"),
                ("seconds", "Time, with runs at a limit counted as they stood"),
            ):
                yield Table(f"compare_{measure}", f"{name}.", analysis.compare(self._runs, measure, against))

    def designs(self) -> Iterator[Block]:
        runs, settings = self._runs, problem_axes(self._runs)
        families = numbered(runs, [name for name in settings if name.startswith("instance")]).max()
        if runs["gap"].notna().any() and families < _MOST_ROWS / 4:
            table = analysis.design_table(runs)
            idle = [name for name in ("direct_share", "gap") if not (table[name] > 0).any()]
            yield (
                "Means over the instances with a valid design in every row that shares their instance "
                "settings. Tours are weighted by truckloads; `point_to_point` is the tour without relays."
            )
            yield Table("designs", "The designs, in the columns of the thesis.", table.drop(columns=idle))

    def effects(self) -> Iterator[Block]:
        best = self._runs[self._labels == self._best]
        if self._problem_axes and best["gap"].notna().any():
            yield (
                f"Designs are those of {self._best}. Each setting is compared on the problems with a valid "
                "design at all of its values, so that infeasible instances cannot pass for a fall in cost."
            )
            ranking = analysis.importance(best)
            if len(ranking := ranking[ranking["setting"].isin(self._axes)]) > 1:
                yield Table("importance", "What moves the cost most.", ranking)
        measures = _present(best, *_DESIGN_MEASURES, *_DRIVER_MEASURES)
        if self._problem_axes and _present(best, *_TIME_MEASURES):
            yield STEADY_STATE
        for axis in self._axes:
            yield from (
                self._effect(self._runs, axis, ["gap", "seconds"])
                if axis.startswith("solver.")
                else self._effect(best, axis, measures)
            )
        for rows, columns in itertools.islice(itertools.combinations(self._problem_axes, 2), 3):
            cells = _fully_run(analysis.two_way(best, rows, columns), ["solver"]).dropna(subset=["mean"])
            if len(cells) > max(cells[rows].nunique(), cells[columns].nunique()):
                square = cells.pivot(index=rows, columns=columns, values="mean").rename(
                    columns=lambda value, name=columns: f"{name.partition('.')[2] or name}={shown(value)}"
                )
                caption = (
                    f"Mean cost over {cells['problems'].iloc[0]} problems; "
                    f"{cells['why'].iloc[0] or 'none'} left out."
                )
                yield Table(
                    f"cost_by_{rows}_and_{columns}", caption, square.rename_axis(columns=None).reset_index()
                )

    def trade_offs(self) -> Iterator[Block]:
        fronts = {
            name: analysis.pareto_front(self._runs, name)
            for name in (
                "local_mean",
                "lane_mean",
                "circuity_mean",
                "imbalance_mean",
                *_present(self._runs, *_DRIVER_MEASURES),
            )
        }
        if fronts := {name: table for name, table in fronts.items() if len(table) > 1}:
            if any(axis.endswith("_weight") for axis in self._problem_axes):
                yield "Costs here leave out the charges for imbalance and circuity, so that weights compare."
            yield Picture(
                "pareto",
                "A point for each model; the filled ones are on the Pareto front.",
                self._painter.fronts(fronts),
            )
            for name, table in fronts.items():
                yield Table(
                    f"pareto_{name}",
                    f"The front of cost against {name}.",
                    table[table["on_front"]].drop(columns="on_front"),
                )

    def _effect(self, runs: pd.DataFrame, axis: str, measures: list[str]) -> Iterator[Block]:
        tables = {
            name: table
            for name in measures
            if (table := analysis.effect(runs, axis, name))["mean"].notna().any()
        }
        if tables:
            panels = {
                name: _fully_run(table, ["solver"]).rename(columns={"mean": "y"})
                for name, table in tables.items()
            }
            yield Picture(
                f"effect_of_{axis}",
                f"Paired means by {self._named(axis)}.",
                self._painter.lines(panels, axis),
            )
            name, table = next(iter(tables.items()))
            formats = (
                dict.fromkeys(("mean", "change", "ci_low", "ci_high"), PERCENT) if is_fraction(name) else {}
            )
            yield Table(
                f"effect_of_{axis}",
                f"Effect of {self._named(axis)} on {name}, with the change from its first value.",
                table,
                formats,
            )

    def _best_solver(self) -> str:
        """The one with a valid design for most problems, then with most proofs, then with the least gap."""
        runs = self._runs
        solved = runs["problem_id"].where(runs["status"].isin(VALID)).groupby(self._labels).nunique()
        proved = runs["status"].eq("optimal") & ~runs["refuted"]
        proofs = runs["problem_id"].where(proved).groupby(self._labels).nunique()
        gaps = runs["gap"].groupby(self._labels).mean().fillna(np.inf)
        return str(min(solved.index, key=lambda label: (-solved[label], -proofs[label], gaps[label])))

    def _leading_axes(self) -> list[str]:
        """The axes with few enough values to show, without those that only follow another."""
        runs, leading = self._runs, []
        followers: set[str] = set()
        for axis in sorted(analysis.axes(runs), key=lambda axis: -runs[axis].nunique(dropna=False)):
            if axis not in followers and runs[axis].nunique() <= _MOST_LEVELS:
                leading.append(axis)
                followers.update(companions(runs, [axis]))
        return leading[:_MOST_AXES]

    def _named(self, axis: str) -> str:
        others = companions(self._runs, [axis])
        return f"{axis} (and with it {', '.join(others)})" if others else axis


def _present(runs: pd.DataFrame, *measures: str) -> list[str]:
    return [name for name in measures if name in runs and (runs[name] > 0).any()]


def _fully_run(table: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Without the rows of trials on fewer problems, which a figure would show as comparable."""
    return table[table["problems"] == table["problems"].groupby(numbered(table, within)).transform("max")]
