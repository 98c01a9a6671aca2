"""Sets up axes: their ticks, titles, scales and legend."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from mzd.analysis.grouping import shown
from mzd.analysis.wording import heading, is_fraction


def given_or_new(axes: Axes | None) -> Axes:
    """The axes that were given, or those of a new figure, which a notebook then shows."""
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def add_legend(axes: Axes, handles: Mapping[str, Any], **options: Any) -> None:
    """Name the lines. A name stays as it was typed, even with a dollar sign."""
    if handles:
        for text in axes.legend(list(handles.values()), list(handles), **options).get_texts():
            text.set_parse_math(False)


def places_of(axes: Axes, values: pd.Series) -> Any:
    """The x position of each value. Also sets the ticks.

    Numbers stand at their value. Other levels, and numbers that are mixed with nulls, are evenly spaced.
    """
    if (
        pd.api.types.is_numeric_dtype(values)
        and not pd.api.types.is_bool_dtype(values)
        and values.notna().all()
    ):
        if values.nunique() <= 6 and values.name not in ("seconds", "ratio"):
            axes.set_xticks(np.unique(values.astype(float)))
        return values.astype(float)
    codes, levels = pd.factorize(values, sort=True, use_na_sentinel=False)
    names = [name if len(name) <= 20 else f"...{name[-17:]}" for name in map(shown, levels)]
    crowded = sum(map(len, names)) > 24
    axes.set_xticks(
        range(len(names)), names, rotation=30 * crowded, ha="right" if crowded else "center", parse_math=False
    )
    return codes


def label_axes(axes: Axes, x: str, y: str, log: str = "") -> None:
    """Set the titles, scales and number formats of both axes."""
    for letter, axis, name in (("x", axes.xaxis, x), ("y", axes.yaxis, y)):
        axis.set_label_text(heading(name), parse_math=False)
        if letter in log:
            axes.set(**{f"{letter}scale": "log"})
            low, high = axis.get_view_interval()
            axis.set_major_locator(
                LogLocator(
                    subs=(1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
                )
            )
            axis.set_minor_formatter(NullFormatter())
        if is_fraction(name):
            axis.set_major_formatter(PercentFormatter(1))
        elif letter in log or letter == "y" or name.endswith("_mean"):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
