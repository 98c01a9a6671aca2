"""Towns, ZIP codes and states of the US, from the package zipcodes."""

import functools
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mzd.instances.gazetteer.address import Address, town_key
from mzd.instances.gazetteer.entry import Answer, Entry, Point
from mzd.instances.gazetteer.regions import is_state_name, state_code
from mzd.instances.geometry import miles_between

# The postal service files most townships under the town beside them.
_KIND_OF_TOWN = re.compile(
    r"^(?:(?:charter )?township|city|town|village|borough) of |"
    r" (?:(?:charter )?(?:township|twp\.?)|city|town|village|borough|boro)$",
    re.IGNORECASE,
)
# ZIP codes that share a second name are one place if they lie this close together.
_ONE_PLACE_MILES = 20
# A town with at least this many ZIP codes counts as a city.
_ZIPS_OF_A_CITY = 10
_ANOTHER_NAME = "Some places were found under another name"


class _Zip(NamedTuple):
    code: str
    town: str
    state: str
    point: Point


class UnitedStates:
    """The gazetteer of the US. A town's position is the median of those of its ZIP codes."""

    def __init__(self) -> None:
        import zipcodes

        self._zips: dict[str, list[_Zip]] = defaultdict(list)
        # Three indexes by town key and state: postal names, names that the postal service accepts, others.
        self._names: list[dict[str, dict[str, list[_Zip]]]] = [{}, {}, {}]
        self._spellings: dict[tuple[str, str], str] = {}
        for record in zipcodes.list_all():
            point = float(record["long"] or 0), float(record["lat"] or 0)
            if point[1] == 0:
                continue  # Mostly military codes.
            own = _Zip(record["zip_code"], record["city"], record["state"], point)
            for area in (own.code, own.code[:3], own.state):
                self._zips[area].append(own)
            tiers = [own.town], record["acceptable_cities"], record["unacceptable_cities"]
            for index, names in zip(self._names, tiers, strict=True):
                for name in names:
                    index.setdefault(key := town_key(name), {}).setdefault(own.state, []).append(own)
                    self._spellings.setdefault((key, own.state), name)

    def find(self, town: str, state: str, zips: tuple[str, ...]) -> Answer:
        """The places that a town, a state code and ZIP codes may mean together. Any of them may be empty."""
        areas = [code for code in zips if any(state in ("", own.state) for own in self._zips.get(code, ()))]
        if not town:
            if zips:
                return Answer(tuple(map(self._area, areas)))
            return Answer((self._area(state),)) if state in self._zips else Answer()
        found = self._named(town, state)
        served = [entry for entry in found if self._is_near_zips(entry, areas)]
        if not state:
            return Answer(tuple(served)) if zips else self._without_state(town, found)
        if len(served) == 1 or (len(found) == 1 and not areas):
            (entry,) = served or found
            if not served and any(code in self._zips for code in zips):
                return Answer((entry,), "ZIP codes of another state were passed over")
            if not served and zips:
                return Answer((entry,), "ZIP codes that do not exist were passed over")
            has_other_name = town_key(entry.address.text) != town_key(town)
            return Answer((entry,), _ANOTHER_NAME if has_other_name else "")
        if len(areas) == 1 and len(areas[0]) == 5:
            by_zip = self._named(self._zips[areas[0]][0].town, state)
            if len(found) != 1 or self._zip_has_name(areas[0], town, state):
                return Answer(tuple(by_zip), "Some names were placed by their ZIP code")
            return Answer((*found, *by_zip))
        if len(found) == 1:
            return Answer((*found, *map(self._area, areas)))
        return Answer(
            tuple(served or found or self._named(_KIND_OF_TOWN.sub("", town), state)), _ANOTHER_NAME
        )

    def towns(self, state: str = "") -> list[Entry]:
        return [town for town in self._towns if state in ("", town.address.state)]

    @functools.cached_property
    def _towns(self) -> list[Entry]:
        return [self._town(key, own) for key, states in self._names[0].items() for own in states.values()]

    def _named(self, town: str, state: str) -> list[Entry]:
        """The towns of this name, in the state if given. Other names count only if no postal name fits."""
        key = town_key(town)
        for tier, index in enumerate(self._names):
            groups = [own for code, own in index.get(key, {}).items() if state in ("", code)]
            if groups and tier == 0:
                return [self._town(key, own) for own in groups]
            if groups:
                return [entry for own in groups for entry in self._by_second_name(key, own)]
        return []

    def _by_second_name(self, key: str, zips: list[_Zip]) -> list[Entry]:
        """The places meant by a name that these ZIP codes have besides their postal name.

        These are their postal towns if the codes are at least half of one town, or lie far apart in several.
        Otherwise the codes form a place of their own.
        """
        state, towns = zips[0].state, dict.fromkeys(town_key(own.town) for own in zips)
        whole = [self._names[0][town][state] for town in towns]
        spread = miles_between(np.array([own.point for own in zips]), np.array(_median_point(zips))).max()
        is_whole_town = len(whole) == 1 and 2 * len(zips) >= len(whole[0])
        if is_whole_town or (len(whole) > 1 and spread > _ONE_PLACE_MILES):
            return [self._town(town, own) for town, own in zip(towns, whole, strict=True)]
        return [self._town(key, zips)]

    def _town(self, key: str, zips: list[_Zip]) -> Entry:
        state = zips[0].state
        name = zips[0].town if town_key(zips[0].town) == key else self._spellings[key, state]
        return Entry(
            f"{name}, {state}", f"{name}, {state}", _median_point(zips), Address(name, state), len(zips)
        )

    def _area(self, code: str) -> Entry:
        """The entry for a ZIP code of three or five digits, or for a state's code."""
        zips = self._zips[code]
        if not code.isdigit():
            return Entry(code, code, _median_point(zips), Address(code, code))
        town, state = statistics.mode((own.town, own.state) for own in zips)
        return Entry(code, f"{town}, {state} {code}", _median_point(zips), Address(code, zips=(code,)))

    def _is_near_zips(self, town: Entry, areas: list[str]) -> bool:
        """Whether a ZIP code in one of the `areas` belongs to the town or lies near it."""
        zips = [own for code in areas for own in self._zips[code]]
        if not zips or any(f"{own.town}, {own.state}" == town.id for own in zips):
            return bool(zips)
        miles = miles_between(np.array([own.point for own in zips]), np.array(town.point))
        return bool(miles.min() < 2 * _ONE_PLACE_MILES)

    def _zip_has_name(self, code: str, town: str, state: str) -> bool:
        """Whether `town` is one of the names, postal or other, of this ZIP code."""
        named = (index.get(town_key(town), {}).get(state, ()) for index in self._names)
        return any(own.code == code for zips in named for own in zips)

    def _without_state(self, town: str, found: list[Entry]) -> Answer:
        """Decide what a name without a state or ZIP code means, given the towns `found` under it.

        A state's name means that state unless a city has the name too. A doubtful name, such as a very short
        one or one that is not a postal name, is not taken for a single small town.
        So words such as Texas, Plant or Ord do not find a hamlet.
        """
        key = town_key(town)
        is_doubtful = state_code(town) or len(key) <= 3 or key not in self._names[0]
        if is_state_name(town) and all(entry.size < _ZIPS_OF_A_CITY for entry in found):
            return Answer((self._area(state_code(town) or ""),))
        if len(found) == 1 and is_doubtful and found[0].size < _ZIPS_OF_A_CITY:
            return Answer()
        return Answer(tuple(found), "Names without a state were taken for the only US town of that name")


def _median_point(zips: Iterable[_Zip]) -> Point:
    longitudes, latitudes = zip(*(own.point for own in zips), strict=True)
    return statistics.median(longitudes), statistics.median(latitudes)
