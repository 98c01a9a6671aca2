"""Reads the places of `instance.hubs` and `instance.sites`."""

import numpy as np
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
    roles = [role for role in ("id", "city", "zip", "name") if role in table.roles]
    described = [addresses_in(table, role, gazetteer) for role in roles]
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
        Node(own, name or own, _locating_addresses(dict(zip(roles, addresses, strict=True))), point)
        for own, name, addresses, point in rows
    ]
    hubs += [Node(name, name, (Address(name),)) for name in without_row]
    return hubs, None if points is None else geographic


def _locating_addresses(addresses: dict[str, Address]) -> tuple[Address, ...]:
    """Those of a hub's addresses, by role, that say where it is.

    Beside a city, its id and its name do not: the terminal "Chicago" may stand in Joliet.
    """
    filled = {role: address for role, address in addresses.items() if address.text}
    roles = ("city", "zip") if "city" in filled else filled
    return tuple(dict.fromkeys(filled[role] for role in roles if role in filled))


def apply_hub_costs(table: Table, hubs: list[Node]) -> None:
    """Give the nodes of the hubs that `read_hubs` kept the costs in the table, where it has any.

    A plan's costs are scaled by its model, and a column called Cost may be anything. Those are only compared.
    """
    if (column := table.roles.get("hub_cost")) is None:
        return
    title = table.header[column]
    if "handled" in table.header or plain(title).startswith("cost"):
        del table.roles["hub_cost"]
        stated = np.nansum(table.readable_numbers(column))
        used = sum(hub.hub_cost for hub in hubs[: len(table.rows)])
        if not np.isclose(stated, used):
            table.messages.note(
                f"The hubs of {table.name} cost {used:,.10g} here, before model.hub_cost_scale, and not the "
                f"{stated:,.10g} of its column {title}. To set their costs, list them in a table of your own "
                "with a column hub_cost."
            )
        return
    for hub, cost in zip(hubs, table.numbers(column, blank=np.nan).tolist(), strict=False):
        if not np.isnan(cost):
            hub.hub_cost = cost
            table.messages.note(f"The hub costs in {table.name} were used for its places.")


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
