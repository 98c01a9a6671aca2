"""The roles that a column can play, and the names that people give them."""

import functools
import re
from collections.abc import Mapping

from mzd.errors import InputError, suggestion

_ENDS = {
    "origin": "origin orig from source o pickup shipfrom start",
    "destination": "destination dest to target d delivery shipto end",
}
_COORDINATES = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x xcoord xcoordinate easting",
    "y": "y ycoord ycoordinate northing",
}


def _end_names(end: str, tails: str) -> str:
    return " ".join(f"{word}{tail} {tail}{word}" for word in _ENDS[end].split() for tail in tails.split())


# For each role, tiers of names: one in an earlier tier wins, and two in the same tier are ambiguous.
_NAMES = {
    "id": ("id", "node nodeid code locationid placeid siteid zoneid cityid", "location place site zone facility"),
    "name": ("name", "nodename locationname placename sitename cityname city", "label description"),
    "hub_cost": ("hubcost", "hubcosts fixedhubcost fixedcost", "cost"),
    "hub": ("hub", "hubrule hubstatus"),
    "loads": ("loads", "load truckloads truckload loadcount numloads nloads trucks", "shipments trips volume demand flow quantity qty count"),
    "distance": ("distance", "distances dist miles mileage km kilometers kilometres distancemiles distancekm"),
    **{role: (role, names) for role, names in _COORDINATES.items()},
    **{
        end: (end, _ENDS[end], _end_names(end, "id code node dms"), _end_names(end, "zone city state location place zip"), _end_names(end, "name"))
        for end in _ENDS
    },
    **{f"{end}_{role}": (_end_names(end, names),) for end in _ENDS for role, names in _COORDINATES.items()},
}  # fmt: skip
ROLES = tuple(_NAMES)
NODE_ROLES = ("id", "name", "lat", "lon", "x", "y", "hub_cost", "hub")
END_ROLES = tuple(role for role in ROLES if role.startswith(tuple(_ENDS)))


def plain(name: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@functools.cache
def _tiers(role: str) -> list[set[str]]:
    return [set(names.split()) for names in _NAMES[role]]


def checked_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The user's column for each role. The mapping may be written either way round."""
    chosen = {}
    for key, value in (columns or {}).items():
        role, name = (value, key) if key not in ROLES and value in ROLES else (key, value)
        if role not in ROLES:
            raise InputError(
                f"columns.{role} is not a role of a column.{suggestion(role, ROLES)} The roles are {', '.join(ROLES)}."
            )
        chosen[role] = name
    return chosen


def candidates(header: list[str], roles: tuple[str, ...], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each role that the header fills, the positions that fit it best."""
    found = {}
    for role in roles:
        if role in chosen:
            exact = [at for at, name in enumerate(header) if name == chosen[role].strip()]
            if positions := exact or [
                at for at, name in enumerate(header) if name and plain(name) == plain(chosen[role])
            ]:
                found[role] = positions
    taken = {at for positions in found.values() for at in positions}
    # A unit in brackets, as in "Distance (miles)", is no part of the name.
    names = {
        at: plain(re.sub(r"[(\[].*?[)\]]", "", name)) for at, name in enumerate(header) if at not in taken
    }
    for role in roles:
        for tier in () if role in found else _tiers(role):
            if positions := [at for at, name in names.items() if name in tier]:
                found[role] = positions
                break
    return found
