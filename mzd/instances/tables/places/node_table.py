"""Reads the table of nodes."""

import numpy as np
import pandas as pd

from mzd.errors import InputError
from mzd.instances.gazetteer.address import Address
from mzd.instances.gazetteer.entry import Point
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.places.matching import Node
from mzd.instances.tables.roles import is_in_thousands, plain, words
from mzd.instances.tables.rows.addresses import place_columns, read_addresses
from mzd.instances.tables.rows.coordinates import read_points
from mzd.instances.tables.table import Table, error_advice
from mzd.network.arrays import Flags, Floats


def read_nodes(
    table: Table, hub_cost: float | None, cost_is_typed: bool, gazetteer: Gazetteer
) -> tuple[list[Node], bool | None]:
    """The nodes, and whether their coordinates are degrees (None if the table has no coordinates).

    `hub_cost` is the default cost. `cost_is_typed` says that the user named the column of hub costs.
    """
    if table.rows.empty:
        raise InputError(f"{table.name} has a header but no places.")
    described = {
        role: addresses_in(table, role, gazetteer) for role in ("city", "id", "name") if role in table.roles
    }
    ids = _ids(table, described["id"])
    names = table.text(table.roles.get("name", table.roles["id"]))
    names = ids if table.roles.get("name") == table.roles["id"] else names.where(names != "", ids)
    rules = _rules(table)
    costs = _hub_costs(table, hub_cost, cost_is_typed, (rules == "never").to_numpy())
    points, geographic = read_points(table, [""])
    addresses = [
        tuple(dict.fromkeys(one for one in own if one.text)) for own in zip(*described.values(), strict=True)
    ]
    columns = (
        ids.tolist(),
        names.tolist(),
        addresses,
        as_points(points, len(ids)),
        costs.tolist(),
        rules.tolist(),
        _zone_capacities(table).tolist(),
    )
    return [Node(*row) for row in zip(*columns, strict=True)], None if points is None else geographic


def addresses_in(table: Table, role: str, gazetteer: Gazetteer) -> list[Address]:
    """The address in each row, read from the column with this role and the columns that complete it."""
    codes, addresses = read_addresses(table.rows, table.header, place_columns(table, role, ""), gazetteer)
    return [addresses[code] for code in codes.tolist()]


def as_points(points: Floats | None, count: int) -> list[Point | None]:
    """A tuple for each point, or None where it is NaN. If `points` is None, a list of `count` Nones."""
    if points is None:
        return [None] * count
    return [None if np.isnan(x + y) else (x, y) for x, y in points.reshape(-1, 2).tolist()]


def _ids(table: Table, addresses: list[Address]) -> pd.Series:
    column = table.roles["id"]
    ids = table.text(column)
    # A town's name alone could merge the Springfields of two states.
    if "state" in table.roles and (column == table.roles.get("city") or ids.duplicated().any()):
        titles = table.header[column], table.header[table.roles["state"]]
        table.messages.note(f"{table.name}: {' and '.join(titles)} together name a place.")
        ids = pd.Series([address.label for address in addresses], ids.index, "str")
    table.complain(
        (ids == "").to_numpy(), column, lambda _: "the id is missing. Fill it in, or remove the row."
    )
    table.complain(ids.map(error_advice).notna().to_numpy(), column, lambda text: error_advice(text) or "")
    first_rows = ids.index.to_series().groupby(ids).transform("first")
    repeated = ids[ids.duplicated() & (ids != "")]
    table.messages.faults(
        (
            f"{table.where(row, column)}: the id {text!r} is also in row {first_rows[row]}. Give each place "
            "its own."
            for row, text in zip(repeated.index, repeated, strict=True)
        ),
        len(repeated),
    )
    return ids


def _rules(table: Table) -> pd.Series:
    if "hub" not in table.roles:
        return pd.Series("", table.rows.index)
    rules = table.text(table.roles["hub"]).str.casefold()
    table.complain(
        ~rules.isin(["", "required", "never"]).to_numpy(),
        table.roles["hub"],
        lambda text: f"{text!r} is not a rule. Write required, never or nothing.",
    )
    return rules


def _hub_costs(table: Table, default: float | None, is_typed: bool, barred: Flags) -> Floats:
    if "hub_cost" in table.roles and not is_typed:
        _check_guessed_cost_column(table, default)
    if "hub_cost" not in table.roles:
        if default is None:
            table.messages.fault(
                f"{table.name} has no hub_cost column, and instance.hub_cost is not set. Give one of the two."
            )
        return np.full(len(barred), default or 0.0)
    column = table.roles["hub_cost"]
    mention_thousands(table, column)
    if default is None:
        empty = table.rows[column].isin(["", "-"]).to_numpy() & ~barred
        table.complain(
            empty, column, lambda _: "the hub cost is missing. Fill it in, or set instance.hub_cost."
        )
    return table.numbers(column, blank=default or 0.0)


def mention_thousands(table: Table, column: int) -> None:
    """Add a note if the title of a column of hub costs says that they are in thousands."""
    if is_in_thousands(title := table.header[column]):
        table.messages.note(
            f"{table.name}: the column {title} may be in thousands, but its numbers were taken as they stand."
        )


def _zone_capacities(table: Table) -> Floats:
    if "zone_capacity" not in table.roles:
        return np.full(len(table.rows), np.inf)
    return table.numbers(table.roles["zone_capacity"], blank=np.inf)


def _check_guessed_cost_column(table: Table, default: float | None) -> None:
    """Keep or drop the column that was guessed to hold hub costs.

    A column that is called just Cost may be the cost of anything. It is kept, with a note, only if there is
    no default cost and its title does not name a rate.
    """
    title = table.header[table.roles["hub_cost"]]
    if "hub" in plain(title) or "fixed" in plain(title):
        return
    is_rate = ("/" in title or "per" in words(title)) and not {"year", "yr", "month", "week"} & set(
        words(title)
    )
    if default is None and not is_rate:
        table.messages.note(f"{table.name}: the column {title} was taken for the cost of a hub.")
    else:
        del table.roles["hub_cost"]
        table.messages.note(
            f"{table.name}: the column {title} was not used. If it is the cost of a hub, set "
            "instance.columns.hub_cost."
        )
