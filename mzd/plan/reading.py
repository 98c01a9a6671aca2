"""Reads a design back from a plan's folder, or from a table of zones."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mzd.errors import InputError, listing
from mzd.instances import Address, Messages, Node, Opener, Places, Table, header_row, plain
from mzd.network.arrays import Flags, Ints
from mzd.network.design import NO_HUB, Design
from mzd.network.instance import Instance
from mzd.spreadsheets import unguarded

_ZONES = {"node": ("node", "id", "place"), "hub": ("hub", "zone")}
_ROUTES: dict[str, tuple[str, ...]] = {
    "origin": ("origin",),
    "destination": ("destination",),
    "mode": ("mode",),
}
_ENDS: dict[str, tuple[str, ...]] = {"first_hub": ("firsthub",), "last_hub": ("lasthub",)}


def read_design(path: Path, instance: Instance, with_ends: bool = False) -> tuple[Design, list[str]]:
    """The design, and notes on reading it. Without routes, a load is direct only if an end has no zone.

    `with_ends`, each pair has the first and last hub that the routes give it, or else those of its zones.
    """
    messages = Messages()
    nodes = [Node(*own, (Address(own[0]),)) for own in zip(instance.ids, instance.names, strict=True)]
    places = Places("the instance", nodes, messages, mend="Correct it.")
    hub_of = _zones(_table(path / "zones.csv" if path.is_dir() else path, "zones", _ZONES, messages), places)
    direct = (hub_of[instance.origins] == NO_HUB) | (hub_of[instance.destinations] == NO_HUB)
    if not (path / "routes.csv").is_file():
        return Design(hub_of, np.flatnonzero(direct)), messages.notes
    routes = _table(path / "routes.csv", "routes", _ROUTES | _ENDS, messages)
    pairs = _pairs(routes, places, instance)
    _apply_modes(routes, pairs, direct)
    design = Design(hub_of, np.flatnonzero(direct))
    if with_ends and _ENDS.keys() <= routes.roles.keys():
        ends = hub_of[np.stack([instance.origins, instance.destinations])]
        _apply_ends(routes, places, pairs, ends)
        if (lacking := np.flatnonzero(~direct & (ends == NO_HUB).any(axis=0))).size:
            raise InputError(
                f"{routes.name}: the loads from {listing(map(instance.pair_label, lacking), 3)} are relayed, "
                "but lack a first_hub or a last_hub."
            )
        design = Design.routed(design.hubs, *np.where(direct, NO_HUB, ends))
    return design, messages.notes


def _table(path: Path, kind: str, roles: dict[str, tuple[str, ...]], messages: Messages) -> Table:
    def positions(row: list[str]) -> dict[str, int]:
        titles = list(map(plain, row))
        return {
            role: titles.index(name)
            for role, names in roles.items()
            for name in reversed(names)
            if name in titles
        }

    def fit(row: list[str]) -> int:
        return len(positions(row))

    grid = Opener(kind, fit, None, None, messages).open(path)
    table = Table(kind, grid, header_row(grid, fit), messages, None)
    table.roles = positions(table.header)
    if (needed := [role for role in roles if role not in _ENDS]) and set(needed) - table.roles.keys():
        raise InputError(f"{path} needs the columns {', '.join(needed)}. It has {', '.join(table.header)}.")
    for column in table.roles.values():
        table.rows[column] = table.rows[column].map(unguarded).astype("str")
    return table


def _zones(table: Table, places: Places) -> Ints:
    node, hub = table.roles["node"], table.roles["hub"]
    table.drop_furniture([node], places.__contains__)
    table.complain(
        table.rows[node].duplicated().to_numpy(),
        node,
        lambda text: f"{text!r} is listed twice. Keep one row.",
    )
    table.rows = table.rows[table.rows[hub] != ""]
    nodes, hubs = places.nodes_of(table, [node, hub])
    table.messages.stop_on_faults()
    hub_of = np.full(len(places.ids), NO_HUB)
    hub_of[nodes] = hubs
    if (implied := np.unique(hubs[hub_of[hubs] == NO_HUB])).size:
        table.messages.note(
            f"{table.name}: hubs without a zone, such as {places.ids[implied[0]]!r}, were put in their own."
        )
        hub_of[implied] = implied
    return hub_of


def _pairs(table: Table, places: Places, instance: Instance) -> Ints:
    """The pair of each row; -1 if the instance has no such loads."""
    origins, destinations = places.nodes_of(table, [table.roles["origin"], table.roles["destination"]])
    numbers = np.full(instance.loads.shape, -1, dtype=np.int32)
    numbers[instance.origins, instance.destinations] = np.arange(instance.n_pairs)
    return numbers[origins, destinations]


def _apply_ends(table: Table, places: Places, pairs: Ints, ends: Ints) -> None:
    rows = table.rows
    for hubs, role in zip(ends, _ENDS, strict=True):
        given = (rows[table.roles[role]] != "").to_numpy() & (pairs >= 0)
        table.rows = rows[given]
        (hubs[pairs[given]],) = places.nodes_of(table, [table.roles[role]])
    table.messages.stop_on_faults()


def _apply_modes(table: Table, pairs: Ints, direct: Flags) -> None:
    modes = table.text(table.roles["mode"]).str.casefold()
    table.complain(
        ~modes.isin(["relay", "direct"]).to_numpy(),
        table.roles["mode"],
        lambda text: f"{text!r} must be relay or direct.",
    )
    table.messages.stop_on_faults()
    direct[pairs[pairs >= 0]] = (modes == "direct").to_numpy()[pairs >= 0]


def planned_settings(summary: Path) -> dict[str, Any]:
    """The instance and model that a plan's summary records, if it can be read."""
    try:
        row = json.loads(summary.read_bytes())
        settings = {
            key: value
            for key, value in row.items()
            if key == "instance" or key.startswith(("instance.", "model."))
        }
        for key in settings:
            if key.endswith(("columns", ".filter", ".exclude")) and str(settings[key]).startswith(("[", "{")):
                settings[key] = json.loads(settings[key])
    except (OSError, ValueError, AttributeError):
        return {}
    return settings


def planned_simulation(summary: Path) -> dict[str, Any]:
    """The values of each `simulation` setting that a plan was solved with."""
    try:
        return dict(json.loads(summary.read_bytes()).get("simulation_settings", {}))
    except (OSError, ValueError, AttributeError, TypeError):
        return {}
