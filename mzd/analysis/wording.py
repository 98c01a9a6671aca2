"""Numbers and the names of columns, as findings and reports write them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from mzd.analysis.contrasts import FEWEST_INSTANCES, Contrast
from mzd.analysis.grouping import shown
from mzd.analysis.runs import STATUSES
from mzd.common import columns
from mzd.errors import counted, listing

PERCENT = "percent"
# The columns that analyses make, as opposed to those of results.
_FRACTIONS = ("spread", "difference", "at_best", "with_design")
_WORDS = {
    "no_design_share": "share of runs without a design",
    "ci_low": "95% interval from",
    "ci_high": "to",
    "ci_rough": "rough interval",
    "worst": "worst problem",
    "at_best": "runs at the reference",
    "no_design": "runs without a design",
    "own_best": "problems where it alone set the best",
    "no_result": "runs without a result",
    "geomean": "geometric mean",
    "longest": "longest problem",
    "at_limit": "at the time limit",
    "p_value": "p",
    "p_holm": "p after Holm",
    "spread": "range over mean",
    "behind": "behind the winner",
}
# An interval of log ratios that is wider than this is too vague to show.
_WIDEST_RATIO = math.log(30)


class Finding(NamedTuple):
    """A row of `findings`. `evidence` names the report's table or figure that shows more."""

    kind: str
    subject: str
    is_clear: bool
    text: str
    evidence: str = ""


def number(value: float, digits: int = 3) -> str:
    """Format a number with so many significant digits, or with all the digits before the point if more.

    Very large and very small numbers get two digits and an exponent.
    """
    if not math.isfinite(value) or 0 < abs(value) < 1e-4 or abs(value) >= 1e15:
        return f"{value:.2g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    return f"{value:,.{decimals}f}"


def percent(share: float) -> str:
    value = round(100 * share, 3) + 0.0
    return f"{value:.3f}%" if 0 < abs(value) < 0.1 else f"{number(value)}%"


def signed_percent(share: float) -> str:
    return f"+{percent(share)}" if share > 0 else percent(share)


def signed_points(share: float) -> str:
    """Format a change in a share, such as 0.05 as "+5.00 percentage points"."""
    return f"{signed_percent(share).removesuffix('%')} percentage points"


def signed_number(value: float) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def percent_change(log_ratio: float) -> str:
    """Format the log of a ratio as a change, such as log(1.1) as "+10.0%"."""
    if log_ratio == math.inf:
        return "an infinite percentage"
    return signed_percent(math.expm1(min(log_ratio, 50)))


def factor(log_ratio: float) -> str:
    """Format the log of a ratio as the ratio itself."""
    return number(math.exp(min(log_ratio, 50)))


def named(names: list[str], most: int = 4) -> str:
    """List names in backticks, as in "`a`, `b` and `c`". A list of more than `most` is cut short."""
    quoted = [f"`{name}`" for name in names]
    if 1 < len(quoted) <= most:
        return f"{', '.join(quoted[:-1])} and {quoted[-1]}"
    return listing(quoted, most)


def uncertainty(contrast: Contrast, show: Callable[[float], str], is_ratio: bool = True) -> str:
    """Words for a contrast's interval and its number of instances, or for why it has no interval."""
    instances = counted(contrast.instances, "instance")
    if math.isinf(contrast.mean):
        return f"{instances}, with values of 0 on one side"
    if contrast.instances < FEWEST_INSTANCES:
        return f"{instances}, too few to generalise from"
    if pd.isna(contrast.low) or (is_ratio and contrast.high - contrast.low > _WIDEST_RATIO):
        return f"{instances}, which vary too much for an interval"
    if show(contrast.low) == show(contrast.high):
        return f"the same on all {instances}"
    return f"95% interval {show(contrast.low)} to {show(contrast.high)}, from {instances}"


def words_for(column: str) -> str:
    """A column's name in plain words. Settings, metrics and statuses keep the names that one types."""
    is_typed = "." in column or "=" in column or column in STATUSES
    return column if is_typed else _WORDS.get(column) or columns.column(column).title


def is_fraction(column: str) -> bool:
    """Whether a column holds fractions, which are shown as percentages."""
    return column in _FRACTIONS or columns.column(column).is_percentage


def heading(column: str) -> str:
    """A column's name in plain words, with its unit, for a table or an axis."""
    unit = columns.column(column).unit
    words = words_for(column) + (f" ({unit})" if unit in ("s", "h") else "")
    is_literal = "." in column or "=" in column or column in ("ci_high", "p_value", "p_holm", *STATUSES)
    return words if is_literal else words[:1].upper() + words[1:]


def cell_text(value: Any, column: str, kind: str | None = None) -> str:
    """Format a value as suits its column. A `kind` of `PERCENT` shows a float as a percentage."""
    if column.startswith(("instance.", "model.", "solver.", "simulation.")) or column == "value":
        return shown(value)
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and (kind == PERCENT or (kind is None and is_fraction(column))):
        return percent(value)
    return (
        number(value) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
    )
