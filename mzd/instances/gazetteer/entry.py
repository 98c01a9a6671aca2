"""A place of a gazetteer."""

from typing import NamedTuple

from mzd.instances.gazetteer.address import Address

# Longitude and latitude.
Point = tuple[float, float]


class Entry(NamedTuple):
    """`id` is the same for all spellings. `size` ranks the towns of one country.

    `number` is that of GeoNames, for a town outside the US.
    """

    id: str
    name: str
    point: Point
    address: Address
    size: float = 1
    number: str = ""


class Answer(NamedTuple):
    """The places that an address may mean, and what was assumed to find them, as a note would start."""

    entries: tuple[Entry, ...] = ()
    assumption: str = ""
