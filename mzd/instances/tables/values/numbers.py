"""Reads numbers written with either decimal mark, and with or without thousands separators."""

import math
import re
from collections.abc import Iterable

# This mark starts a cell that was stored as a number, so a point in that cell is a decimal point.
TYPED = "\x01"
_DECORATION = re.compile(r"^[$€£]\s*|\s*[$€£°]$|(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:(?:[{other}]\d{{2}})*(?:[{other}]\d{{3}})+)|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def _bare(text: str) -> str:
    """The text without a currency or degree sign, or spaces and apostrophes between thousands."""
    return _DECORATION.sub("", text.replace("\u2212", "-"))


def parse(text: str, decimal: str) -> float:
    """The number in a text that has this decimal mark. NaN for anything but a finite number."""
    if text.startswith(TYPED):
        text, decimal = text[1:], "."
    if not _FORMS[decimal].fullmatch(text := _bare(text)):
        return math.nan
    try:
        value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def reads_both_ways(text: str) -> bool:
    """Whether the point or comma could be a decimal mark or a thousands separator, as in 1,234."""
    return bool(_EITHER_WAY.fullmatch(_bare(text)))


def evident_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark under which more of the texts are numbers, if there is one."""
    lead = 0
    for text in texts:
        if "." in text or "," in text:
            lead += math.isnan(parse(text, ",")) - math.isnan(parse(text, "."))
            if abs(lead) > 100:
                break
    return "." if lead > 0 else "," if lead < 0 else None
