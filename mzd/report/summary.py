"""The findings that a report opens with. Each is computed from a table further down, and links to it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd import analysis
from mzd.analysis.comparison import mean_difference
from mzd.analysis.gaps import REFERENCES
from mzd.analysis.grouping import shown
from mzd.analysis.runs import FAILURES, TIE, is_at_limit, is_fraction
from mzd.errors import counted, listing
from mzd.report.blocks import Block, Finding
from mzd.report.cells import number, percent
from mzd.report.headings import words_for
from mzd.report.samples import shares_of
from mzd.report.view import StudyView, fully_run

_MOST_SETTINGS = 3


def findings(view: StudyView, omissions: Sequence[str]) -> Iterator[Block]:
    runs = view.runs
    if runs["gap"].isna().all():
        yield Finding("No run found a valid design.", "statuses")
    elif view.several:
        yield from _quality(view)
    else:
        counts = runs["status"].value_counts()
        yield Finding(
            f"`{view.best}` made {counted(len(runs), 'run')}: "
            f"{listing(f'{n:,} {status}' for status, n in counts.items())}.",
            "statuses",
        )
    if view.several:
        yield from _speed(view)
    yield from _grid_settings(view)
    yield from _sampled_settings(view)
    yield from (Finding(text, "refuted" if "refuted" in text else "") for text in analysis.cautions(runs))
    yield from _left_out(view)
    yield from (Finding(text, "") for text in omissions)


def _interval(bounds: Mapping[Any, Any], show: Any) -> str:
    if pd.isna(bounds["ci_low"]):
        return "one instance, so no interval"
    return (
        f"{'rough ' * bool(bounds['ci_rough'])}95% interval {show(bounds['ci_low'])} to "
        f"{show(bounds['ci_high'])}"
    )


def _quality(view: StudyView) -> Iterator[Finding]:
    for reference, table in view.gap_table.groupby("reference", sort=False):
        table = fully_run(table.dropna(subset=["mean"]), [])
        # A tie goes to the solver that proves.
        table = table.assign(rank=table["solver"].map(view.ranking.index), gap=(table["mean"] / TIE).round())
        rows = table.sort_values(["no_design", "gap", "rank"]).to_dict("records")
        if len(rows) < 2:
            continue
        best, second, last = rows[0], rows[1], rows[-1]
        own = view.runs[
            view.runs["problem_id"].isin(
                view.runs["problem_id"][view.runs["gap_is_exact"] == (reference == "optimum")]
            )
        ]
        lead = mean_difference(own, "gap", second["solver"], best["solver"])
        if abs(best["worst"]) <= TIE:
            lead = second  # Its own interval knows that a gap to the best is never negative.
        has_lead = lead["ci_low"] > TIE or second["no_design"] > best["no_design"]
        text = (
            f"`{best['solver']}` {'finds the best designs' if has_lead else 'is first, but not clearly'}: "
            f"its mean gap to {REFERENCES[str(reference)]} is {percent(best['mean'])} "
            f"({_interval(best, percent)}), over {counted(best['problems'], 'problem')}. "
        )
        if abs(lead["mean"]) <= TIE:
            text += f"`{second['solver']}` reaches the same costs."
        else:
            text += (
                f"The gap of `{second['solver']}` differs by {_signed(lead['mean'])} "
                f"({_interval(lead, _signed)})."
            )
        if last is not second:
            text += (
                f" The last of {len(rows)}, `{last['solver']}`, has {percent(last['mean'])} "
                f"({_interval(last, percent)})."
            )
        if lacking := [
            f"`{row['solver']}` in {counted(row['no_design'], 'run')}" for row in rows if row["no_design"]
        ]:
            text += f" No valid design was found by {listing(lacking, 3)}."
        yield Finding(text, "gap")


def _speed(view: StudyView) -> Iterator[Finding]:
    has_designs = view.runtime_table["solver"].isin(view.labels[view.runs["gap"].notna()])
    times = fully_run(view.runtime_table[has_designs].dropna(subset=["geomean"]), []).sort_values("geomean")
    if len(times) < 2:
        return
    fastest, *others = times.to_dict("records")
    rivals = [row for row in others if row is others[0] or row["solver"] in view.ranking[:2]]
    parts, has_lead = [], True
    for rival in rivals:
        ratio = mean_difference(view.runs, "seconds", rival["solver"], fastest["solver"], log=True)
        has_lead &= bool(ratio["ci_low"] > 0)
        if pd.notna(ratio["mean"]):
            parts.append(
                f"`{rival['solver']}` takes {_factor(ratio['mean'])} times as long "
                f"({_interval(ratio, _factor)})"
            )
    text = (
        f"`{fastest['solver']}` is {'the' if has_lead else 'among the'} fastest, at "
        f"{number(fastest['geomean'])} s a run (geometric mean)"
    )
    limited = is_at_limit(view.runs) & view.labels.isin([row["solver"] for row in (fastest, *rivals)])
    note = f" That counts {counted(int(limited.sum()), 'run')} as the time limit left them." * bool(
        limited.any()
    )
    yield Finding(f"{'; '.join([text, *parts])}.{note}", "runtime")


def _grid_settings(view: StudyView) -> Iterator[Finding]:
    """For each axis, its largest change from the first value."""
    changes = []
    for axis in view.axes:
        runs, measure = (view.runs, "gap") if axis.startswith("solver.") else (view.best_runs, "objective")
        table = analysis.effect(runs, axis, measure).dropna(subset=["change"])
        if len(table) > 1:
            table = fully_run(table[table["solver"] == table["solver"].iloc[0]], [])
        if len(table) > 1:
            changes.append((*_largest_change(table, axis, measure, view.named(axis)), f"effect_of_{axis}"))
    ranked = sorted(changes, key=lambda change: -change[0])
    yield from (Finding(text, evidence) for _, text, evidence in ranked[:_MOST_SETTINGS])


def _largest_change(table: pd.DataFrame, setting: str, measure: str, name: str) -> tuple[float, str]:
    """Its size, and a sentence. A cost or a time changes by a share of its first value."""
    first, *others = table.to_dict("records")
    row = max(others, key=lambda one: abs(one["change"]))
    is_relative = measure in ("objective", "seconds") and first["mean"] > 0
    scale = first["mean"] if is_relative else 1

    def show(change: float) -> str:
        return (
            _signed(change / scale)
            if is_relative or is_fraction(measure)
            else "+" * bool(change > 0) + number(change)
        )

    step = f"`{name}` from {shown(first[setting])} to {shown(row[setting])}"
    is_clear = not row["ci_low"] <= 0 <= row["ci_high"] and row["change"] != 0
    verb = "changes" if is_clear else "has no clear effect on"
    amount = f" by {show(row['change'])}" if is_clear else f": {show(row['change'])}"
    text = (
        f"Taking {step} {verb} the {words_for(measure)} of `{row['solver']}`{amount} "
        f"({_interval(row, show)})."
    )
    return abs(row["change"] / scale), text


def _sampled_settings(view: StudyView) -> Iterator[Finding]:
    measures = [name for name in view.responses if name in ("objective", "gap", "seconds", *view.metrics)]
    for measure in measures:
        response = min(view.responses[measure], key=lambda one: view.ranking.index(one.solver))
        surface, shares, name = response.surface, shares_of(response), words_for(measure)
        if surface.explained < 0.1:
            yield Finding(
                f"The sampled settings explain little of the {name} of `{response.solver}`.",
                f"shares_of_{measure}",
            )
            continue
        large = shares[shares["share"] >= 0.02].head(_MOST_SETTINGS + 2)
        parts = (
            f"`{setting}` ({share:.0%})"
            for setting, share in zip(large["setting"], large["share"], strict=True)
        )
        yield Finding(
            f"The variance of the {name} of `{response.solver}` comes from {', '.join(parts)}.",
            f"shares_of_{measure}",
        )
        setting = next(one for one in shares["setting"] if one in view.sampled)
        curve = surface.curve(setting).assign(solver=response.solver)
        yield Finding(_largest_change(curve, setting, measure, setting)[1], f"curves_of_{measure}")


def _left_out(view: StudyView) -> Iterator[Finding]:
    runs = view.runs
    if len(failed := view.labels[runs["status"].isin(FAILURES)]):
        counts = (f"{count:,} of {label}" for label, count in failed.value_counts().items())
        yield Finding(f"{counted(len(failed), 'run')} failed: {listing(counts, 3)}.", "failures")
    shares = analysis.feasible_share(runs, []).iloc[0]
    if shares["feasible"] and (
        lacking := [f"{shares[kind]:,.0f} {kind}" for kind in ("infeasible", "undecided") if shares[kind]]
    ):
        yield Finding(
            f"Of {counted(shares['problems'], 'problem')}, those without a valid design are left out of all "
            f"costs and gaps: {', '.join(lacking)}.",
            "feasibility",
        )


def _signed(share: float) -> str:
    return "+" * bool(share > 0) + percent(share)


def _factor(logarithm: float) -> str:
    return number(math.exp(np.minimum(logarithm, 50)))
