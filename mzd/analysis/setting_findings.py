"""Findings on what the settings of a grid or a sample do.

Each test is corrected for the number of all these tests together.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from mzd.analysis.contrasts import FEWEST_INSTANCES, LEVEL, Comparison, Contrast
from mzd.analysis.effects import blocks_and_levels
from mzd.analysis.grouping import axes, companions, focused, numbered, shown, solver_labels
from mzd.analysis.independence import HAULS
from mzd.analysis.overview import Overview
from mzd.analysis.pairing import measured
from mzd.analysis.runs import COST_RATIO, NO_DESIGN
from mzd.analysis.samples import Response
from mzd.analysis.solver_findings import on_one_processor, solving_times
from mzd.analysis.wording import (
    Finding,
    is_fraction,
    named,
    percent_change,
    signed_number,
    signed_percent,
    signed_points,
    uncertainty,
    words_for,
)
from mzd.errors import counted

_RATIOS = ("objective", "seconds", COST_RATIO)
_MOST_SOLVERS, _MOST_SHARES, _LEAST_SHARE = 3, 5, 0.02


class _Step(NamedTuple):
    """The change in one solver's measure between two values of a setting."""

    setting: str
    solver: str
    measure: str
    start: Any
    end: Any
    contrast: Contrast


def effects(overview: Overview) -> Iterator[Finding]:
    """Yield the findings on the effects of settings, the clear ones first."""
    steps = [step for axis in overview.axes for step in _steps_of_axis(overview, axis)]
    surfaces = {
        measure: min(fitted, key=lambda one: overview.ranking.index(one.solver))
        for measure, fitted in overview.responses.items()
        if measure in ("objective", "gap", "seconds", NO_DESIGN, *overview.metrics)
    }
    simulated = overview.simulated
    simulated_steps = list(_simulated_steps(simulated)) if simulated else []
    n_tests = (
        len(steps) + len(simulated_steps) + sum(len(response.surface.terms) for response in surfaces.values())
    )
    found = [one for axis in overview.axes for one in _of_axis(overview, axis, steps, n_tests)]
    found += [one for measure, fit in surfaces.items() for one in _of_sample(fit, measure, n_tests)]
    if simulated:
        found += [
            one._replace(evidence=f"simulated_by_{axis}")
            for axis in simulated.axes
            for one in _of_axis(simulated, axis, simulated_steps, n_tests)
        ]
    yield from sorted(found, key=lambda finding: not finding.is_clear)


def _steps_of_axis(overview: Overview, axis: str) -> Iterator[_Step]:
    """Yield the changes along an axis, for the solvers and measures that suit that kind of axis."""
    runs = focused(overview.runs, *overview.metrics).assign(cost=overview.costs)
    if axis.startswith("solver."):
        # Each value is compared over all values of the solver's other settings.
        varied = [name for name in axes(runs) if name.startswith("solver.") and name not in overview.sampled]
        for solver, own in runs.groupby(solver_labels(runs, ignore=varied), sort=False):
            others = [name for name in varied if name not in (axis, *companions(own, [axis]))]
            yield from _steps(own, axis, str(solver), ["objective", "seconds", *overview.metrics], others)
    elif any(_changes_the_network(overview.runs, name) for name in (axis, *companions(runs, [axis]))):
        # Cost and time are expected to differ between networks, so only the gap is compared.
        for solver in overview.ranking[:_MOST_SOLVERS]:
            yield from _steps(runs[runs["label"] == solver], axis, solver, ["gap"], [])
    else:
        best = overview.ranking[0]
        yield from _steps(
            runs[runs["label"] == best], axis, best, ["objective", *overview.added, *overview.metrics], []
        )


def _simulated_steps(simulated: Overview) -> Iterator[_Step]:
    for axis in (axis for axis in simulated.axes if not axis.startswith("solver.")):
        yield from _steps(simulated.best_runs, axis, simulated.ranking[0], [COST_RATIO], [])


def _changes_the_network(runs: pd.DataFrame, axis: str) -> bool:
    """Whether each value of the axis has networks of its own, which no other value shares."""
    if not axis.startswith("instance") or not set(HAULS) <= set(runs.columns):
        return axis in ("instance", "instance.n_nodes", "instance.path")
    hauls = runs[HAULS].astype(float).round(6).dropna()
    levels = numbered(runs, [axis])[hauls.index]
    return bool(levels.groupby(numbered(hauls, HAULS)).nunique().max() == 1)


def _steps(
    runs: pd.DataFrame, axis: str, solver: str, measures: list[str], equal: list[str]
) -> Iterator[_Step]:
    """Yield the change in each measure from the axis's first well covered value to each other value."""
    blocks, levels = blocks_and_levels(runs, [axis], equal)
    values = runs[axis].groupby(levels).first(skipna=False)
    may_fail = [NO_DESIGN] if runs[NO_DESIGN].nunique() > 1 else []
    for measure in [*measures, *may_fail] if len(values) > 1 else ():
        if measure == "seconds":
            comparison = Comparison(
                runs, solving_times(runs), on_one_processor(runs, blocks), levels, log=True
            )
        elif measure == "objective":  # A negative cost has no ratio.
            comparison = Comparison(runs, runs["cost"].mask(runs["objective"] < 0), blocks, levels, log=True)
        else:
            comparison = Comparison(
                runs, measured(runs, measure).round(12), blocks, levels, measure in _RATIOS
            )
        for start in comparison.well_covered[:1]:
            for end in comparison.table.columns.drop(start):
                if (contrast := comparison.contrast(end, start)).blocks:
                    yield _Step(axis, solver, measure, values[start], values[end], contrast)


def _of_axis(overview: Overview, axis: str, steps: list[_Step], n_tests: int) -> Iterator[Finding]:
    """Yield a finding on the largest clear change of each measure along an axis.

    The cost and the simulated cost ratio get a finding even if no change is clear.
    """
    for measure in dict.fromkeys(step.measure for step in steps if step.setting == axis):
        own = [step for step in steps if (step.setting, step.measure) == (axis, measure)]
        clear = [step for step in own if step.contrast.is_clear(n_tests)]
        if not clear and measure not in ("objective", COST_RATIO):
            continue
        step = max(
            clear or own,
            key=lambda one: (
                one.contrast.instances >= FEWEST_INSTANCES and not one.contrast.is_tie,
                abs(one.contrast.mean),
            ),
        )
        show = (
            percent_change if measure in _RATIOS else signed_points if is_fraction(measure) else signed_number
        )
        setting, whose = f"`{axis}`{overview.companions_of(axis)}", f"the {_name(measure)} of `{step.solver}`"
        span = f"from {shown(step.start)} to {shown(step.end)}"
        amount = f"{show(step.contrast.mean)} ({uncertainty(step.contrast, show, measure in _RATIOS)})"
        others = [
            name
            for name in overview.axes
            if name != axis and name.split(".")[0] in ("model", "simulation", axis.split(".")[0])
        ]
        on_average = (
            f", on average over the values of {named(others)} that both were run with" if others else ""
        )
        if all(one.contrast.is_tie for one in own):
            text = f"{setting} leaves {whose} the same, wherever two of its values have a design."
        elif clear or step.contrast.instances < FEWEST_INSTANCES:
            text = f"Taking {setting} {span} changes {whose} by {amount}{on_average}."
        else:
            text = (
                f"{setting} has no clear effect on {whose}{on_average}, allowing for "
                f"{counted(n_tests, 'test')}. The largest change, {span}, is {amount}."
            )
        yield _finding(measure, axis, bool(clear), text, f"effect_of_{axis}")


def _of_sample(response: Response, measure: str, n_tests: int) -> Iterator[Finding]:
    """Yield findings on the sampled settings that clearly change a measure, and their shares of variance."""
    surface, whose = response.surface, f"the {_name(measure)} of `{response.solver}`"
    # An interaction needs no test here: it passed one, corrected for all pairs, to enter the surface.
    clear = [term for term in surface.terms if len(term) > 1 or surface.p_value(term) * n_tests < LEVEL]
    scope = f"on {counted(surface.n_networks, 'instance')}"
    if why := response.coverage.why:
        scope += f", and only where the runs have a value (left out: {why})"
    if not any(len(term) == 1 for term in clear) and surface.explained < 0.1:
        text = f"No sampled setting has a clear effect on {whose}, {scope}."
        if measure != NO_DESIGN:
            yield Finding("effect", "", False, text, f"shares_of_{measure}")
        return
    curves = {name: response.curve(name) for name, *others in clear if not others}
    for name, curve in sorted(curves.items(), key=lambda item: -item[1]["change"].abs().max()):
        lowest, highest = (curve.loc[at] for at in (curve["mean"].idxmin(), curve["mean"].idxmax()))
        start, end = sorted((lowest, highest), key=lambda point: point.name)
        change = end["mean"] - start["mean"]
        if measure in _RATIOS and lowest["mean"] > 0:
            amount = signed_percent(change / start["mean"])
        elif is_fraction(measure):
            amount = signed_points(max(min(change, 1), -1) if measure.endswith("share") else change)
        else:
            amount = signed_number(change)
        span = f"from {shown(curve[name][start.name])} to {shown(curve[name][end.name])}"
        text = f"Taking `{name}` {span} changes {whose} by about {amount}, {scope}."
        yield _finding(measure, name, True, text, f"curves_of_{measure}")
    shares = sorted(((surface.share(term), term) for term in clear), reverse=True)
    if measure != NO_DESIGN and len(
        large := [(share, term) for share, term in shares if share >= _LEAST_SHARE][:_MOST_SHARES]
    ):
        parts = ", ".join(f"`{' with '.join(term)}` ({share:.0%})" for share, term in large)
        text = f"Among those points, the variance of {whose} comes from {parts}."
        yield Finding("effect", large[0][1][0], True, text, f"shares_of_{measure}")


def _finding(measure: str, setting: str, is_clear: bool, text: str, evidence: str) -> Finding:
    """Make a finding on an effect, or a caution if the measure is the share of runs without a design.

    That is a caution because the setting's other effects leave those runs out.
    """
    if measure == NO_DESIGN:
        return Finding("caution", setting, False, text, evidence)
    return Finding("effect", setting, is_clear, text, evidence)


def _name(measure: str) -> str:
    return f"`{measure}`" if "." in measure else words_for(measure)
