"""Reads the places of `instance.hubs` and `instance.sites`."""

import math

import pandas as pd

from mzd.common.spreadsheets import unguarded
from mzd.instances.gazetteer.address import Address
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.places.matching import Node
from mzd.instances.tables.places.node_table import addresses_in, as_points
from mzd.instances.tables.roles import plain
from mzd.instances.tables.rows.coordinates import read_points
from mzd.instances.tables.table import Table

_YES, _NO = {"required", "yes", "y", "true", "x"}, {"never", "no", "n", "false", ""}


def read_hubs(table: Table, gazetteer: Gazetteer) -> tuple[list[Node], bool | None]:
    """The hubs in a table, and whether their coordinates are degrees (None if it has no coordinates).

    The table may list the hubs, name the hub of each zone, or mark the rows that are hubs.
    """
    for role in {"id", "name", "hub"} & table.roles.keys():
        table.rows[table.roles[role]] = table.rows[table.roles[role]].map(unguarded).astype("str")
    without_row = _keep_rows_of_hubs(table)
    table.complain(
        (table.text(table.roles["id"]) == "").to_numpy(),
        table.roles["id"],
        lambda _: "the place is missing. Fill it in, or remove the row.",
    )
    described = [
        addresses_in(table, role, gazetteer) for role in ("id", "city", "zip", "name") if role in table.roles
    ]
    points, geographic = read_points(table, [""])
    ids = [
        address.label if table.roles["id"] == table.roles.get("city") else address.text
        for address in described[0]
    ]
    names = table.text(table.roles["name"]).tolist() if "name" in table.roles else ids
    if table.roles.get("name") == table.roles["id"]:
        names = ids
    rows = zip(ids, names, zip(*described, strict=True), as_points(points, len(ids)), strict=True)
    hubs = [
        Node(own, name or own, tuple(dict.fromkeys(one for one in addresses if one.text)), point)
        for own, name, addresses, point in rows
    ]
    hubs += [Node(name, name, (Address(name),)) for name in without_row]
    return hubs, None if points is None else geographic


def own_hub_costs(table: Table) -> list[float]:
    """The cost of each hub that `read_hubs` kept, or NaN where its cell is empty.

    The list is empty if the table has no hub costs. The costs in a plan are scaled, so they are not used.
    """
    column = table.roles.get("hub_cost")
    if column is None or "handled" in table.header or plain(table.header[column]).startswith("cost"):
        table.roles.pop("hub_cost", None)
        return []
    return list(table.numbers(column, blank=math.nan).tolist())


def marks_hubs(cells: pd.Series) -> bool:
    """Whether a column says which rows are hubs, in words such as yes and no."""
    return len(cells) > 0 and set(cells.str.casefold()) <= _YES | _NO


def _keep_rows_of_hubs(table: Table) -> list[str]:
    """If a column marks or names the hubs, keep only their rows. Returns the hubs that have no row."""
    if table.roles.get("hub", table.roles["id"]) == table.roles["id"]:
        return []
    ids, hubs = table.text(table.roles["id"]), table.text(table.roles["hub"])
    marks = hubs.str.casefold()
    if marks_hubs(hubs) or (set(marks) <= {"0", "1", ""} and not set(marks) - {""} <= set(ids)):
        table.rows = table.rows[marks.isin(_YES | {"1"})]
        return []
    if not hubs.isin(ids).any() and hubs.is_unique:  # Each row is a hub, with an id and a name.
        table.roles.setdefault("name", table.roles["hub"])
        return []
    table.rows = table.rows[ids.isin(hubs)]
    return list(hubs[~hubs.isin(ids) & (hubs != "")].unique())
