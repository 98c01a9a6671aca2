"""Splits the cells that hold two things: the ends of a lane, or a latitude and a longitude."""

import functools
import re
from collections.abc import Callable

import pandas as pd

from mzd.instances.tables.roles import ENDS, plain
from mzd.instances.tables.table import Table
from mzd.instances.tables.values.numbers import TYPED
from mzd.instances.tables.values.samples import filled, mostly

Splitter = Callable[[str], tuple[str, str] | None]

_ARROW = r"\s*(?:[-=]*>+|[\u2192\u21d2\u2794\u279c\u27a1\u2194\u21d4\u21c4])\s*"
_BACK_ARROW = r"\s*(?:<+[-=]*|[\u2190\u21d0])\s*"
_TWO_WAY_ARROW = "<[-=]*>|[\u2194\u21d4\u21c4]"
# The surest separators come first, since a town's name may have a hyphen.
_LANE_SEPARATORS = (
    *(_ARROW, r"\s+(?:to|TO|To)\s+", r"\s*[|\u2013\u2014]\s*", r"\s+-+\s+", r"\s*/\s*", r"\s*;\s*"),
    *(r"(?<=[, ][A-Z]{2})\s*[-_]\s*", r"(?<=\d)\s*-\s*(?=\d{5}|\d{3}(?!\d))", "-", "_"),
)
_SURE_SEPARATORS = 4
_DEGREES = r"([-+]?\d{{1,3}}(?:[{mark}]\d+)?)\s*°?\s*([NSEW]?)"
_POSITIONS = [
    re.compile(
        rf"(?:POINT)?\W*?{_DEGREES.format(mark=mark)}{gap}{_DEGREES.format(mark=mark)}\W*", re.IGNORECASE
    )
    for mark, gap in ((".", r"[\s,;/|]+"), (",", r"(?:\s*[;/|]\s*|,?\s+)"))
]


def lane_splitter(texts: list[str], is_titled: bool) -> Splitter | None:
    """A function that splits most of these texts into an origin and a destination, or None.

    Unless `is_titled` says that the column's title names lanes, only an arrow or "to" counts as a separator.
    """
    separators = _LANE_SEPARATORS if is_titled else _LANE_SEPARATORS[:2]
    # A file that several people have filled may mix the surer separators.
    mixed = separators[:_SURE_SEPARATORS]
    for order in ([separator, *mixed] for separator in separators):
        if mostly(texts, splitter := functools.partial(_ends, order)):
            return splitter
    return None


def _ends(separators: list[str], text: str) -> tuple[str, str] | None:
    """The first and last place of a lane, or None. Only a lane with arrows may have more than two places."""
    if re.search(_BACK_ARROW, text) and not re.search(_TWO_WAY_ARROW, text):
        parts = re.split(_BACK_ARROW, text)
        return (parts[-1], parts[0]) if all(parts) and not re.search(_ARROW, text) else None
    for separator in separators:
        parts = re.split(separator, text)
        if all(parts) and (len(parts) == 2 or (len(parts) > 2 and separator == _ARROW)):
            return parts[0], parts[-1]
    return None


def split_lanes(table: Table, splitter: Splitter) -> None:
    """Split the column of lanes into an origin column and a destination column."""
    column = table.roles["lane"]
    lanes = table.text(column)
    distinct = lanes.drop_duplicates()
    two_way = lanes.isin(distinct[distinct.str.contains(_TWO_WAY_ARROW)]).to_numpy()
    table.complain(two_way, column, lambda text: f"{text!r} runs both ways. Give each direction a row.")
    table.leave_out(two_way, "a fault")
    if longer := [lane for lane in distinct.tolist() if len(re.findall(f"{_ARROW}|{_BACK_ARROW}", lane)) > 1]:
        table.messages.note(
            f"{table.name}: a lane with more than two stops, such as {longer[0]!r}, goes from its first to "
            "its last."
        )
    split_column(table, column, splitter, ENDS, "is not a lane between two places.")


def position(text: str, lon_first: bool = False) -> tuple[str, str] | None:
    """The latitude and longitude in a cell, as texts with the `TYPED` mark. None if it holds no position."""
    if not (
        match := next(
            filter(None, (form.fullmatch(text.replace("\u2212", "-")) for form in _POSITIONS)), None
        )
    ):
        return None
    sides = match[2].upper(), match[4].upper()
    first, second = (
        f"{TYPED}{'-' if side in ('S', 'W') else ''}{value.replace(',', '.')}"
        for value, side in zip((match[1], match[3]), sides, strict=True)
    )
    is_reversed = sides[0] in ("E", "W") if sides[0] else lon_first or text[:5].upper() == "POINT"
    return (second, first) if is_reversed else (first, second)


def holds_positions(column: pd.Series) -> bool:
    return mostly(filled(column), lambda text: re.search(r"\d[.,]\d.*\d[.,]\d", text) and position(text))


def split_position(table: Table, prefix: str) -> None:
    """Split the column of positions into a latitude column and a longitude column."""
    column = table.roles[f"{prefix}position"]
    lon_first = bool(re.search("(lon|lng).*lat", plain(table.header[column])))
    advice = "is not a latitude and a longitude in degrees, such as 36.15,-95.99."
    split_column(
        table, column, lambda text: position(text, lon_first), (f"{prefix}lat", f"{prefix}lon"), advice
    )


def split_column(table: Table, column: int, splitter: Splitter, roles: tuple[str, str], advice: str) -> None:
    """Add a column for each of the two roles, by splitting the cells of a column.

    A cell that cannot be split is a fault, with `advice` as its message, and its row is dropped.
    """
    codes, texts = pd.factorize(table.text(column))
    halves = [splitter(text) if text else ("", "") for text in texts.tolist()]
    unsplit = pd.array([own is None for own in halves], dtype=bool).take(codes).to_numpy()
    table.complain(unsplit, column, lambda text: f"{text!r} {advice}")
    for side, role in enumerate(roles):
        cells = pd.array([own[side] if own else "" for own in halves], dtype="str").take(codes)
        table.add_column(role, cells, [column])
    table.leave_out(unsplit, "a fault")
