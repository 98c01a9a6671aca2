"""The section on the settings that a sample drew."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mzd import plots
from mzd.analysis.samples import Response
from mzd.analysis.wording import PERCENT, is_fraction, words_for
from mzd.report.blocks import Block, Picture, Table
from mzd.report.runs import StudyView

_MOST_PANELS = 12


def sampled_effects(view: StudyView) -> Iterator[Block]:
    """The section with the fitted curves and the shares of variance, for each measure."""
    if view.responses:
        yield (
            "Each curve is the mean over the other settings, from a surface fitted to the sample. Its band "
            "is the 95% interval of the change from its left end. Shares are of the variance between the "
            "points."
        )
    elif view.sampled:
        yield "The sample has too few points with a result to tell its settings apart. Raise `sample.size`."
    for measure, fitted in view.responses.items():
        yield from _blocks(view, measure, fitted)


def shares_of(response: Response) -> pd.DataFrame:
    """A table of each setting's and each interaction's share of the variance, the largest first."""
    surface = response.surface
    rows = [(response.solver, " with ".join(term), surface.share(term)) for term in surface.terms]
    return pd.DataFrame(rows, columns=["solver", "setting", "share"]).sort_values("share", ascending=False)


def _blocks(view: StudyView, measure: str, fitted: list[Response]) -> Iterator[Block]:
    name, shares = words_for(measure), pd.concat(map(shares_of, fitted))
    fits = (
        f"For {solver} the surface predicts {surface.explained:.0%} of the variance, from "
        f"{coverage.problems:,} results{f' (left out: {coverage.why})' if coverage.why else ''}."
        for solver, surface, coverage, _ in fitted
    )
    if shares["share"].isna().any():
        yield "Where shares are empty, the settings vary together too much among the points with a result."
    yield Table(f"shares_of_{measure}", f"What moves the {name}. {' '.join(fits)}", shares)
    curves = {
        setting: pd.concat(
            one.curve(setting).assign(solver=one.solver) for one in fitted if setting in one.surface.settings
        )
        for setting in shares["setting"].unique()
        if setting in view.sampled
    }
    shown = dict(list(curves.items())[:_MOST_PANELS])
    caption = f"The {name} by setting, the largest share first."
    if len(curves) > len(shown):
        caption += f" The first {_MOST_PANELS} are shown."
    panels = [
        (partial(plots.effect, setting=setting, measure=measure, scale=view.sampled[setting]), table)
        for setting, table in shown.items()
    ]
    yield Picture(f"curves_of_{measure}", caption, view.painter.figure(panels, shares_y=True))
    rows = [
        table.astype({setting: object}).rename(columns={setting: "value"}).assign(setting=setting)
        for setting, table in curves.items()
    ]
    figures = ["mean", "change", "ci_low", "ci_high"]
    table = pd.concat(rows)[["solver", "setting", "value", *figures, "ci_rough"]]
    formats = dict.fromkeys(figures, PERCENT) if is_fraction(measure) else {}
    yield Table(f"curves_of_{measure}", "The points of those curves.", table, formats, is_folded=True)
