"""Reads the nodes, from their own table or from the ends of the lanes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.errors import InputError
from mzd.instances.tables.places import Places
from mzd.instances.tables.table import Table
from mzd.network.arrays import Flags, Floats

# Nothing is trucked south of this, but North America's longitudes all lie below it.
_SOUTHMOST = -60


class Nodes(NamedTuple):
    places: Places
    points: Floats | None
    geographic: bool
    hub_costs: Floats
    required: Flags
    barred: Flags


def read_nodes(table: Table, hub_cost: float | None) -> Nodes:
    roles = table.roles
    if table.rows.empty:
        raise InputError(f"{table.name} has a header but no places.")
    ids = table.text(roles["id"])
    table.complain(
        (ids == "").to_numpy(), roles["id"], lambda _: "the id is missing. Fill it in, or remove the row."
    )
    table.complain(
        (ids.duplicated() & (ids != "")).to_numpy(),
        roles["id"],
        lambda text: f"the id {text!r} is also in row {ids.index[ids == text][0]}. Give each place its own.",
    )
    names = table.text(roles.get("name", roles["id"]))
    places = Places(table.name, ids.tolist(), names.where(names != "", ids).tolist(), table.findings)
    rules = pd.Series("", ids.index)
    if "hub" in roles:
        rules = table.text(roles["hub"]).str.casefold()
        unknown = ~rules.isin(["", "required", "never"]).to_numpy()
        table.complain(
            unknown, roles["hub"], lambda text: f"{text!r} is not a rule. Write required, never or nothing."
        )
    required, barred = (rules == "required").to_numpy(), (rules == "never").to_numpy()
    return Nodes(places, *_points(table, ""), _hub_costs(table, hub_cost, barred), required, barred)


def nodes_from_lanes(table: Table, hub_cost: float | None, more_ids: list[str]) -> Nodes:
    """The places at the ends of the lanes, in order of appearance, and those of `more_ids`."""
    if hub_cost is None:
        table.findings.fault(
            "There is no hub cost anywhere. Set instance.hub_cost, or give a node table with a hub_cost "
            "column."
        )
    ends = ("origin", "destination")
    texts = np.column_stack([table.text(table.roles[end]).to_numpy() for end in ends])
    codes, labels = pd.factorize(texts.ravel())
    ids = [text for text in dict.fromkeys([*labels.tolist(), *more_ids]) if text]
    places = Places(table.name, ids, ids, table.findings)
    (starts, geographic), (finishes, _) = (_points(table, f"{end}_") for end in ends)
    points = None
    if starts is not None and finishes is not None and len(ids) == (labels != "").sum():
        given = np.stack([starts, finishes], axis=1).reshape(-1, 2)
        first_seen = np.unique(codes, return_index=True)[1]
        moved = (np.abs(given - given[first_seen[codes]]) > 1e-4).any(axis=1).reshape(-1, 2)
        rows = dict(zip(labels, table.rows.index[first_seen // 2], strict=True))
        for side, end in enumerate(ends):
            table.complain(moved[:, side], table.roles[end], _moved_advice(rows))
        points = given[first_seen[labels != ""]]
    none = np.zeros(len(ids), dtype=bool)
    return Nodes(places, points, geographic, np.full(len(ids), hub_cost or 0.0), none, none)


def _moved_advice(first_rows: dict[str, int]) -> Callable[[str], str]:
    return lambda text: (
        f"{text!r} has other coordinates in row {first_rows[text]}. Make them agree, or use two ids."
    )


def _points(table: Table, prefix: str) -> tuple[Floats | None, bool]:
    """The coordinates in each row, and whether they are longitudes and latitudes."""
    for across, up in ((f"{prefix}lon", f"{prefix}lat"), (f"{prefix}x", f"{prefix}y")):
        if across in table.roles and up in table.roles:
            points = np.column_stack([table.numbers(table.roles[role], signed=True) for role in (across, up)])
            geographic = up.endswith("lat")
            if geographic:
                _check_degrees(table, points, table.roles[across], table.roles[up])
            elif ((points > (-180, 10)) & (points < (-50, 75))).all():
                table.findings.note(
                    f"{table.name}: x and y were read as points on a plane. If they are degrees, set "
                    f"instance.columns.{prefix}lon={table.header[table.roles[across]]} and "
                    f"instance.columns.{prefix}lat={table.header[table.roles[up]]}."
                )
            return points, geographic
    return None, False


def _check_degrees(table: Table, points: Floats, lon_column: int, lat_column: int) -> None:
    longitudes, latitudes = points.T
    implausible = (latitudes > 90) | (latitudes < _SOUTHMOST)
    swapped = implausible & (np.abs(longitudes) <= 90) & (np.abs(latitudes) <= 180)
    table.complain(
        swapped,
        lat_column,
        lambda text: (
            f"{text} is no latitude for a truck. Latitude and longitude look swapped; exchange them."
        ),
    )
    table.complain(
        ~swapped & (np.abs(latitudes) > 90),
        lat_column,
        lambda text: f"{text} is not a latitude from -90 to 90.",
    )
    table.complain(
        np.abs(longitudes) > 360, lon_column, lambda text: f"{text} is not a longitude in degrees."
    )
    longitudes[longitudes > 180] -= 360


def _hub_costs(table: Table, default: float | None, barred: Flags) -> Floats:
    if "hub_cost" not in table.roles:
        if default is None:
            table.findings.fault(
                f"{table.name} has no hub_cost column, and instance.hub_cost is not set. Give one of the two."
            )
        return np.full(len(barred), default or 0.0)
    column = table.roles["hub_cost"]
    if default is None:
        empty = table.rows[column].isin(["", "-"]).to_numpy() & ~barred
        table.complain(
            empty, column, lambda _: "the hub cost is missing. Fill it in, or set instance.hub_cost."
        )
    return table.numbers(column, blank=default or 0.0)
