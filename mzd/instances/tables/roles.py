"""The roles that a column can have, such as origin or hub cost, and the titles that people use for them."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from mzd.errors import InputError, suggestion

ENDS = ("origin", "destination")
_END_WORDS = {
    "origin": "origin orig from source o pickup shipfrom start",
    "destination": "destination dest to target d delivery shipto end finaldestination",
}
# These name an end less surely: Org may be an organisation.
_RARER_END_WORDS = {
    "origin": "org ori src pu pick shipper sender loading departure",
    "destination": "des dst del drop dropoff consignee receiver unloading arrival",
}
_COORDINATES = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x xcoord xcoordinate easting",
    "y": "y ycoord ycoordinate northing",
}
_ZIP = "zip zipcode zip5 zip3 3zip 3digitzip 5digitzip zip3digit zipprefix postcode postalcode postal"
# The parts of an address that may have their own columns beside the name of a place.
_PARTS = {
    "city": "city cityname town",
    "state": (
        "state st statecode stcode statecd stcd statename stateabbr stabbr stateabbrev stateabbreviation "
        "provincecode stateprovince stateprov stprov province prov"
    ),
    "zip": _ZIP,
    "country": "country countrycode ctry",
    "position": (
        "latlon latlng latlong lonlat lnglat longlat coordinates coords position gps geometry geo wkt"
    ),
}
_MILEAGE = {"miles", "mileage", "distance", "dist", "km", "kms", "kilometers", "kilometres"}
_OTHER_MILEAGE = re.compile(
    "per|rate|cost|price|usd|eur|gbp|percent|empty|deadhead|dh|odo(meter)?|remaining|left|covered|toll|band|"
    "radius|start|end|annual"
)
TRUCKLOADS = {"loads", "truckloads", "truckload", "shipments", "trips", "moves", "trucks"}
AMOUNTS = {"volume", "vol", "demand", "flow", "quantity", "qty", "count", "frequency", "load", "shipment"}
PERIOD = re.compile(
    r"annual\w*|(year|quarter|month|week)(ly)?|daily|day|yr|wk|mo|ytd|(fy)?(20)?\d\d|est|estimated|forecast\w*|"
    r"projected|expected|historical|awarded|lane"
)
_FILLERS = {"total", "per", "a", "of", "no", "number", "num", "avg", "average", "ftl", "tl", "truck", "last"}
_END_TAILS = ("id code node dms", "city", "location place", "zone", "zip", "state", "name")
# Signs become words, so that "Load #" and "$/Load" are not read as "Load".
_SIGNS = str.maketrans({"#": "number", "%": "percent", "$": "usd", "€": "eur", "£": "gbp"})


def _joined(words: str, tails: str) -> str:
    """Each word joined to each tail in both orders, as in "origincity cityorigin"."""
    return " ".join(f"{word}{tail} {tail}{word}" for word in words.split() for tail in tails.split())


def _end_tiers(end: str, *tails: str) -> tuple[str, ...]:
    """Tiers of titles that join a word for this end to a tail. The rarer words come last."""
    return tuple(_joined(words[end], own) for words in (_END_WORDS, _RARER_END_WORDS) for own in tails)


# For each role, tiers of names: one in an earlier tier wins, and two in the same tier are ambiguous.
_NAMES = {
    "id": (
        "id",
        "node nodeid code locationid placeid siteid zoneid cityid",
        "location place site zone facility",
        "zip zipcode postcode postalcode",
    ),
    "name": ("name", "nodename locationname placename sitename cityname city", "label description town"),
    "hub_cost": ("hubcost", "hubcosts hubcostusd fixedhubcost fixedcost", "cost"),
    "hub": ("hub", "hubrule hubstatus"),
    "terminal": ("terminal terminals terminalid terminalname depot yard hubs hubid hubname sites",),
    "is_hub": ("ishub hashub isterminal hasterminal isdepot hasdepot",),
    "zone_capacity": ("zonecapacity",),  # A column called just Capacity could mean anything.
    "same_as": ("sameas",),
    "lane": ("lane", "lanename lanedescription route odpair od corridor origindestination fromto"),
    "loads": (
        "loads truckloads truckload loadcount numloads nloads numberofloads numberloads noofloads totalloads",
        "trucks",
        "load shipments trips volume demand flow quantity qty count",
    ),
    "distance": (
        "distance",
        "distances dist miles mileage km kilometers kilometres distancemiles distancekm",
        "loadedmiles lanemiles roadmiles drivingmiles distancemi distmi distkm kms mi lengthofhaul loh",
    ),
    "date": (),  # It is found by its contents too, in `layout.date_column`.
    "unit": ("unit units uom unitofmeasure",),
    **{role: (role, names) for role, names in (_COORDINATES | _PARTS).items()},
    **{
        end: (
            end,
            _END_WORDS[end],
            *(_joined(_END_WORDS[end], tails) for tails in _END_TAILS),
            *_end_tiers(end, "citystate cityst " + _PARTS["city"], _ZIP, _PARTS["state"]),
        )
        for end in ENDS
    },
    **{
        f"{end}_{role}": _end_tiers(end, names)
        for end in ENDS
        for role, names in (_COORDINATES | _PARTS).items()
    },
}
# The roles that a user may name. The others may be titles in a mapping such as {"is_hub": "hub"}.
ROLES = tuple(role for role in _NAMES if role not in ("terminal", "is_hub"))
PART_ROLES = (*_COORDINATES, *_PARTS)
END_ROLES = tuple(role for role in ROLES if role.startswith(ENDS))
KIND_ROLES = {
    "nodes": ("id", "name", *PART_ROLES, "hub_cost", "hub", "zone_capacity", "same_as"),
    "corrections": ("id", "name", "lat", "lon", "position", "same_as"),
    "loads": (*END_ROLES, "lane", "loads", "distance", "unit", "date"),
    **dict.fromkeys(("hubs", "sites"), ("id", "name", *PART_ROLES, "hub", "terminal", "is_hub", "hub_cost")),
    "distances": (
        *(role for role in END_ROLES if role.rpartition("_")[2] not in _COORDINATES),
        "lane",
        "distance",
        "unit",
    ),
}


def plain(name: str) -> str:
    """A column title in lower case, without spaces and punctuation. Signs such as # and $ become words."""
    return re.sub(r"[\W_]+", "", name.casefold().translate(_SIGNS))


def words(name: str) -> list[str]:
    """The words of a column title, in lower case. A title in camel case is split too."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=[#%$€£])|(?<=[#%$€£])", " ", name)
    return re.findall(r"[^\W_]+", spaced.casefold().translate(_SIGNS))


def end_of(title: str) -> str | None:
    """The one end that a title has a word for, even in an unusual form such as `startloc` or `Origin_PS`."""
    ends = [
        end
        for end in ENDS
        for known in [f"{_END_WORDS[end]} {_RARER_END_WORDS[end]}".split()]
        if any(
            word == own or (len(own) > 2 and word.startswith(own)) for word in words(title) for own in known
        )
    ]
    return ends[0] if len(ends) == 1 else None


@functools.cache
def _tiers(role: str) -> list[set[str]]:
    return [set(names.split()) for names in _NAMES[role]]


@functools.lru_cache(maxsize=100_000)
def _rank(title: str, role: str) -> float | None:
    """How well a title fits a role: 0 is best, and None is not at all."""
    # A unit in brackets, as in "Distance (miles)", is no part of the name.
    name, own = plain(re.sub(r"[(\[].*?[)\]]", "", title)), set(words(title))
    ranks: list[float] = [rank for rank, tier in enumerate(_tiers(role)) if name in tier]
    if role == "loads":
        # Annual Volume and Trips 2025 count truckloads, and Pallet Count does not.
        periods = set(filter(PERIOD.fullmatch, own))
        nouns = own - _FILLERS - periods
        is_sure = nouns & TRUCKLOADS or {"shipment", "count"} <= nouns
        if nouns <= TRUCKLOADS | AMOUNTS and (is_sure or (periods and nouns - {"load", "shipment"})):
            is_period = re.search(r"(?i)\b(week|wk|month|quarter) ?\d\d?\b", title)
            ranks += [] if is_period else [0 if "loads" in name else 3]
    elif role == "distance" and own & _MILEAGE and "/" not in title:
        # Trip Miles is the length of a load's trip, and Empty Miles is not.
        ranks += [] if any(map(_OTHER_MILEAGE.fullmatch, own)) else [3.5 if "total" in own else 3]
    return min(ranks, default=None)


def _unwrapped(header: list[str]) -> list[str]:
    """The titles without the keys that JSON wraps around the ends, as `shipment.` in `shipment.to.city`."""
    paths = [title.split(".") for title in header]
    ends = [(path, at) for path in paths if path[1:] for at, key in enumerate(path) if end_of(key)]
    wrappers = sorted({".".join(path[:at]) + "." for path, at in ends if at}, key=len)
    shortened = {".".join(path): f"{path[at]}.{path[-1]}" for path, at in ends if path[at + 2 :]}
    return [
        shortened.get(title) or min([title, *map(title.removeprefix, wrappers)], key=len) for title in header
    ]


def is_in_thousands(title: str) -> bool:
    """Whether a title says that its numbers are thousands, as Loads (000s) does."""
    return bool(re.search(r"(?i)\b'?000'?s?\b|thousand|\(\$?k\)", title))


def checked_columns(columns: Mapping[str, Any] | None, setting: str = "columns") -> dict[str, Any]:
    """Check the user's column for each role, and return a mapping from role to title.

    The user may write the mapping either way round.
    """
    chosen = {}
    for key, value in (columns or {}).items():
        role, name = (value, key) if key not in ROLES and value in ROLES else (key, value)
        if role not in ROLES:
            raise InputError(
                f"{setting}.{role} is not a role of a column.{suggestion(role, ROLES)} The roles are "
                f"{', '.join(ROLES)}."
            )
        if isinstance(name, list) and (role != "loads" or not name):
            raise InputError(f"{setting}.{role} must name a column. Only loads may be a list of several.")
        chosen[role] = name
    return chosen


def titled(header: list[str], name: str) -> list[int]:
    """The columns with this title. If none has it exactly, case, spaces and punctuation are ignored.

    A column whose title is missing or repeated goes by its number, as "column 3".
    """
    exact = [at for at, title in enumerate(header) if title == name.strip()]
    alike = [at for at, title in enumerate(header) if title and plain(title) == plain(name)]
    return exact or alike or [at for at in range(len(header)) if name == f"column {at + 1}"]


def ranked(
    header: list[str], roles: tuple[str, ...], chosen: Mapping[str, str]
) -> dict[str, list[list[int]]]:
    """For each role, the columns whose titles fit it, in tiers with the best first.

    `chosen` has the titles that the user gave, which take precedence. A role that no title fits is left out.
    """
    typed = {role: titled(header, chosen[role]) for role in roles if role in chosen}
    # A column may name a place and also be, say, its ZIP code.
    taken = {at for role, own in typed.items() if role not in (*ENDS, "id", "name") for at in own}
    naming = {at for own in typed.values() for at in own}
    titles, found = _unwrapped(header), {}
    for role in roles:
        barred = taken if role.rpartition("_")[2] in _PARTS else naming
        ranks = {at: rank for at, title in enumerate(titles) if (rank := _rank(title, role)) is not None}
        tiers = [
            [at for at in ranks if ranks[at] == one and at not in barred] for one in sorted({*ranks.values()})
        ]
        if tiers := [typed[role]] if typed.get(role) else list(filter(None, tiers)):
            found[role] = tiers
    return found


def header_fit(row: list[str], kind: str, chosen: Mapping[str, str]) -> int:
    """Score a row as a header: the number of its cells that are titles of this kind of table's main roles."""
    titles = {role: name for role, name in chosen.items() if not re.fullmatch(r"column \d+", name)}
    found = ranked(row[:200], KIND_ROLES[kind], titles)
    minor = ("unit", "distance", "date") if kind == "loads" else ("unit",)
    return len({tiers[0][0] for role, tiers in found.items() if role not in minor})
