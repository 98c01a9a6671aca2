"""Reads a design back from a plan's folder, or from a table of zones."""

import contextlib
import json
from collections.abc import Container
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mzd.common.spreadsheets import unguarded
from mzd.errors import InputError, listing
from mzd.instances import Address, Messages, Node, Opener, Places, Table, header_row, plain
from mzd.network.arrays import Flags, Ints
from mzd.network.design import NO_HUB, Design
from mzd.network.evaluation import evaluate
from mzd.network.instance import Instance
from mzd.network.model import Model
from mzd.network.problem import Problem

# The ends of the settings whose value may be a list or a mapping, which a summary records as text.
_MAY_BE_JSON = ("columns", "filter", "exclude", "loads", "loads_sheet", "sites")

# Stands between the hubs of a route, in the column `via`.
VIA = " > "
_ZONES = {"node": ("node", "id", "place"), "hub": ("hub", "zone")}
_ROUTES: dict[str, tuple[str, ...]] = {
    "origin": ("origin",),
    "destination": ("destination",),
    "mode": ("mode",),
}
_ENDS: dict[str, tuple[str, ...]] = {"first_hub": ("firsthub",), "last_hub": ("lasthub",)}
_VIA: dict[str, tuple[str, ...]] = {"via": ("via",)}
_POSITION: dict[str, tuple[str, ...]] = {"lon": ("lon",), "lat": ("lat",)}


class Routes(NamedTuple):
    """The rows of routes.csv. `ends` has each one's first and last hub, or NO_HUB where it gives none."""

    origins: Ints
    destinations: Ints
    is_direct: Flags
    ends: Ints


def read_design(path: Path, instance: Instance, with_ends: bool = False) -> tuple[Design, list[str]]:
    """Read a design from a plan's folder or a table of zones. Returns it with notes on the reading.

    Without routes.csv, a load is direct only if one of its ends has no zone. If `with_ends` is set, each pair
    gets the first and last hub that the routes give it, or else those of its zones.
    """
    messages = Messages()
    places = Places.of_instance(instance, messages)
    hub_of = _zones(_table(path / "zones.csv" if path.is_dir() else path, "zones", _ZONES, messages), places)
    ends = hub_of[np.stack([instance.origins, instance.destinations])]
    direct = (ends == NO_HUB).any(axis=0)
    if not (file := path / "routes.csv").is_file():
        return Design(hub_of, np.flatnonzero(direct)), messages.notes
    routes = read_routes(file, places, messages, with_ends)
    pairs = pair_numbers(instance, routes.origins, routes.destinations)
    known = pairs >= 0
    direct[pairs[known]] = routes.is_direct[known]
    design = Design(hub_of, np.flatnonzero(direct))
    if with_ends:
        given = routes.ends[:, known]
        ends[:, pairs[known]] = np.where(given == NO_HUB, ends[:, pairs[known]], given)
        if (lacking := np.flatnonzero(~direct & (ends == NO_HUB).any(axis=0))).size:
            raise InputError(
                f"{file}: the loads from {listing(map(instance.pair_label, lacking), 3)} are relayed, "
                "but lack a first_hub or a last_hub."
            )
        design = Design.routed(design.hubs, *np.where(direct, NO_HUB, ends))
    return design, messages.notes


def with_stated_routes(file: Path, problem: Problem, design: Design) -> Design:
    """Give the design the routes in the column `via` of routes.csv. A pair without any keeps its own."""
    messages, instance = Messages(), problem.instance
    places, table = Places.of_instance(instance, messages), _table(file, "routes", _ROUTES | _VIA, messages)
    pairs = pair_numbers(
        instance, *places.nodes_of(table, [table.roles["origin"], table.roles["destination"]])
    )
    flows, numbers = evaluate(problem, design).flows, {name: node for node, name in enumerate(instance.ids)}
    routes = [flows.route(pair) for pair in range(instance.n_pairs)]
    for pair, text in zip(pairs.tolist(), table.text(table.roles["via"]).tolist(), strict=True):
        if pair >= 0 and text and not flows.is_direct[pair]:
            names = _stops_of(text, numbers)
            for name in (name for name in names if name not in numbers):
                raise InputError(f"{file}: the route {text!r} has {name!r}, which is not a place's id.")
            routes[pair] = [numbers[name] for name in names]
    return Design.with_routes(problem, design.hubs, routes)


def _stops_of(route: str, ids: Container[str]) -> list[str]:
    """Split a route into its places. An id may itself hold the mark that separates them."""
    mark, names = VIA.strip(), []
    pieces = route.split(mark)
    while pieces:
        count = next((n for n in range(len(pieces), 1, -1) if mark.join(pieces[:n]).strip() in ids), 1)
        names.append(mark.join(pieces[:count]).strip())
        del pieces[:count]
    return names


def read_zones_alone(path: Path, messages: Messages) -> tuple[Places, Ints]:
    """Read a table of zones without an instance. Returns the places that it names, and the hub of each."""
    table = _table(path, "zones", _ZONES | _POSITION, messages)
    points = np.full((len(table.rows), 2), np.nan)
    if _POSITION.keys() <= table.roles.keys():
        points = np.column_stack([table.readable_numbers(table.roles[axis]) for axis in _POSITION])
    given = zip(table.text(table.roles["node"]).tolist(), points.tolist(), strict=True)
    positions = {name: None if np.isnan(point).any() else tuple(point) for name, point in given}
    names = dict.fromkeys(filter(None, [*positions, *table.text(table.roles["hub"]).tolist()]))
    nodes = [Node(name, name, (Address(name),), positions.get(name)) for name in names]
    places = Places(table.name, nodes, messages, mend="Correct it.")
    return places, _zones(table, places)


def read_routes(path: Path, places: Places, messages: Messages, with_ends: bool = True) -> Routes:
    table = _table(path, "routes", _ROUTES | _ENDS, messages)
    origins, destinations = places.nodes_of(table, [table.roles["origin"], table.roles["destination"]])
    modes = table.text(table.roles["mode"]).str.casefold()
    table.complain(
        ~modes.isin(["relay", "direct"]).to_numpy(),
        table.roles["mode"],
        lambda text: f"{text!r} must be relay or direct.",
    )
    rows, ends = table.rows, np.full((2, len(table.rows)), NO_HUB)
    for hubs, role in zip(ends, _ENDS, strict=True):
        if with_ends and role in table.roles:
            given = (rows[table.roles[role]] != "").to_numpy()
            table.rows = rows[given]
            (hubs[given],) = places.nodes_of(table, [table.roles[role]])
    messages.stop_on_faults()
    return Routes(origins, destinations, (modes == "direct").to_numpy(), ends)


def pair_numbers(instance: Instance, origins: Ints, destinations: Ints) -> Ints:
    """The number of each pair in the instance, or -1 if the instance lacks the pair or an end is -1."""
    codes = instance.origins * instance.n_nodes + instance.destinations
    wanted = np.where((origins < 0) | (destinations < 0), -1, origins * instance.n_nodes + destinations)
    return np.where(np.isin(wanted, codes), np.searchsorted(codes, wanted), -1)


def _table(path: Path, kind: str, roles: dict[str, tuple[str, ...]], messages: Messages) -> Table:
    """Open a table and find its columns. `roles` maps each role to the titles that its column may have."""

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

    (grid,) = Opener(kind, fit, messages).open(path)
    table = Table(kind, grid, header_row(grid, fit), messages, None)
    table.roles = positions(table.header)
    if (needed := [role for role in roles if role not in _ENDS | _POSITION]) and set(
        needed
    ) - table.roles.keys():
        raise InputError(f"{path} needs the columns {', '.join(needed)}. It has {', '.join(table.header)}.")
    for column in table.roles.values():
        table.rows[column] = table.rows[column].map(unguarded).astype("str")
    return table


def _zones(table: Table, places: Places) -> Ints:
    """The hub of each place, from a table of zones. A hub that has no zone is put in its own."""
    node, hub = table.roles["node"], table.roles["hub"]
    table.drop_non_data_rows([node], places.__contains__)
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


def planned_settings(summary: dict[str, Any]) -> dict[str, Any]:
    """The settings of the instance and the model that a plan's summary records."""
    settings = {
        key: value
        for key, value in summary.items()
        if key == "instance" or key.startswith(("instance.", "model."))
    }
    # A plain model needs no name, so its plan can be checked without the folder of its config.
    is_plain = {key for key in settings if key.startswith("model.")} <= {
        f"model.{name}" for name in vars(Model())
    }
    if "model" in summary and not (is_plain and not summary.get("added_columns")):
        settings["model"] = summary["model"]
    for key, value in settings.items():
        if key.endswith(_MAY_BE_JSON) and str(value).startswith(("[", "{")):
            with contextlib.suppress(ValueError):
                settings[key] = json.loads(value)
    return settings
