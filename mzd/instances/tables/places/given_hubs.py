"""Reads the places of `instance.hubs` and `instance.sites`."""

import numpy as np
import pandas as pd

from mzd.common.spreadsheets import unguarded
from mzd.errors import counted
from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.entry import Point
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.places.matching import Node
from mzd.instances.tables.places.node_table import addresses_in, as_points, mention_thousands
from mzd.instances.tables.roles import plain
from mzd.instances.tables.rows.coordinates import read_points
from mzd.instances.tables.table import Table

_YES, _NO = {"required", "yes", "y", "true", "x", "1"}, {"never", "no", "n", "false", "-", "0", ""}


def settle_hub_columns(table: Table) -> None:
    """Work out what a column called Hub or Terminal holds, if another column can name the rows.

    One that says yes or no gets the role `is_hub`. If it names the hub of each row, the other column gets the
    role `id`.
    """
    roles = table.roles
    for role in (role for role in ("hub", "terminal") if role in roles):
        naming = ("id", "name", "zip", "hub", "terminal", "state")
        if (other := next((own for own in naming if own in roles and own != role), None)) is None:
            continue
        cells, places = table.text(roles[role]), table.text(roles[other])
        if _are_marks(cells, places):
            roles["is_hub"] = roles.pop(role)
        elif role == "hub" and other != "state" and (places.groupby(cells[cells != ""]).nunique() > 1).any():
            roles.setdefault("id", roles[other])


def _are_marks(cells: pd.Series, places: pd.Series) -> bool:
    """Whether most cells are words such as yes and no. They are not if they name places, as 0 and 1 may."""
    filled = cells[cells != ""]
    if filled.empty:
        return not cells.empty
    marks = filled.str.casefold()
    are_words = marks.isin(_YES | _NO).mean() > 0.5 or marks.isin({"yes", "no"}).any()
    return bool(are_words and not filled.isin(places).all())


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
        _hub_node(own, name or own, dict(zip(roles, addresses, strict=True)), point)
        for own, name, addresses, point in rows
    ]
    hubs += [Node(name, name, (Address(name),)) for name in without_row]
    return hubs, None if points is None else geographic


def _hub_node(hub_id: str, name: str, addresses: dict[str, Address], point: Point | None) -> Node:
    """Make the node of one row, whose `addresses` are given by role.

    If the row has a city, the hub stands there whatever it is called: the terminal "Chicago, IL" may be in
    Joliet.
    """
    filled = {role: address for role, address in addresses.items() if address.text}
    if "city" not in filled:
        return Node(hub_id, name, tuple(dict.fromkeys(filled.values())), point)
    called, city = split(Address(hub_id)), filled["city"]
    if called.state and not point and called.text.casefold() != split(city).text.casefold():
        hub_id = city.label
    return Node(
        hub_id, name, tuple(dict.fromkeys(filled[role] for role in ("city", "zip") if role in filled)), point
    )


def apply_hub_costs(table: Table, hubs: list[Node], typed_title: str | None) -> None:
    """Give the hubs their costs from the table, if it has any. `hubs` has the node of each row.

    Two kinds of column are not used: that of a plan, whose costs its model has scaled, and one called just
    Cost, unless the user named it. A note then says so if its sum differs from what the hubs cost here.
    """
    if (column := table.roles.get("hub_cost")) is None:
        return
    title = table.header[column]
    is_plan = "handled" in table.header
    if is_plan or (plain(title).startswith("cost") and plain(title) != plain(typed_title or "")):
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
    mention_thousands(table, column)
    costs: dict[str, float] = {}
    for hub, cost in zip(hubs, table.numbers(column, blank=np.nan).tolist(), strict=False):
        if np.isnan(cost):
            continue
        if costs.setdefault(hub.id, cost) != cost:
            table.messages.fault(
                f"{table.name} gives {hub.id} the hub costs {costs[hub.id]:,.10g} and {cost:,.10g}. A place "
                "has one hub at most, so keep one of its rows."
            )
        hub.hub_cost = cost
        table.messages.note(f"The hub costs in {table.name} were used for its places.")


def _keep_rows_of_hubs(table: Table) -> list[str]:
    """If a column marks or names the hubs, keep only their rows. Returns the hubs that have no row."""
    if (column := table.roles.get("is_hub")) is not None:
        marks = table.text(column).str.casefold()
        table.complain(
            ~marks.isin(_YES | _NO).to_numpy(), column, lambda text: f"{text!r} is neither yes nor no."
        )
        table.rows = table.rows[marks.isin(_YES)]
        table.messages.note(
            f"{table.name}: the column {table.header[column]} marks {len(table.rows):,} of "
            f"{counted(len(marks), 'row')}. The others were left out."
        )
    if table.roles.get("hub", table.roles["id"]) == table.roles["id"]:
        return []
    ids, hubs = table.text(table.roles["id"]), table.text(table.roles["hub"])
    if not hubs.isin(ids).any() and hubs.is_unique:  # Each row is a hub, with an id and a name.
        table.roles.setdefault("name", table.roles["hub"])
        return []
    table.rows = table.rows[ids.isin(hubs)]
    return list(hubs[~hubs.isin(ids) & (hubs != "")].unique())
