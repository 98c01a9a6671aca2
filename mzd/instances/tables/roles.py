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
_END_TAILS = ("id code node dms", "zone city state location place zip", "name")
# "Load #" and "$/Load" are not "Load".
_SIGNS = str.maketrans({"#": "number", "%": "percent", "$": "usd", "€": "eur", "£": "gbp"})


def _end_names(end: str, tails: str) -> str:
    return " ".join(f"{word}{tail} {tail}{word}" for word in _ENDS[end].split() for tail in tails.split())


# For each role, tiers of names: one in an earlier tier wins, and two in the same tier are ambiguous.
_NAMES = {
    "id": (
        "id",
        "node nodeid code locationid placeid siteid zoneid cityid",
        "location place site zone facility",
        "zip zipcode postcode postalcode",
    ),
    "name": ("name", "nodename locationname placename sitename cityname city", "label description"),
    "hub_cost": ("hubcost", "hubcosts hubcostusd fixedhubcost fixedcost", "cost"),
    "hub": ("hub", "hubrule hubstatus"),
    "loads": (
        "loads",
        "truckloads truckload loadcount numloads nloads numberofloads numberloads noofloads totalloads",
        "weeklyloads annualloads loadsperweek loadsperyear loadswk loadsweek loadsyr loadsyear trucks",
        "load shipments trips volume demand flow quantity qty count",
    ),
    "distance": (
        "distance",
        "distances dist miles mileage km kilometers kilometres distancemiles distancekm",
    ),
    **{role: (role, names) for role, names in _COORDINATES.items()},
    **{end: (end, _ENDS[end], *(_end_names(end, tails) for tails in _END_TAILS)) for end in _ENDS},
    **{f"{end}_{role}": (_end_names(end, names),) for end in _ENDS for role, names in _COORDINATES.items()},
}
ROLES = tuple(_NAMES)
NODE_ROLES = ("id", "name", "lat", "lon", "x", "y", "hub_cost", "hub")
END_ROLES = tuple(role for role in ROLES if role.startswith(tuple(_ENDS)))


def plain(name: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold().translate(_SIGNS))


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
                f"columns.{role} is not a role of a column.{suggestion(role, ROLES)} The roles are "
                f"{', '.join(ROLES)}."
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


def city_and_state(header: list[str], role: str) -> tuple[int, int] | None:
    """The two columns that together name the place in `role`, if the header has both."""
    names = [set(_end_names(role, tail).split()) if role in _ENDS else {tail} for tail in ("city", "state")]
    cities, states = ([at for at, title in enumerate(header) if plain(title) in known] for known in names)
    return (cities[0], states[0]) if cities and states else None
