"""A place in a gazetteer, and the answer to a look-up."""

from typing import NamedTuple

from mzd.instances.gazetteer.address import Address

# Longitude and latitude.
Point = tuple[float, float]


class Entry(NamedTuple):
    """A town, ZIP code area or state, with its position.

    `id` is the same for all spellings. `size` ranks the towns of one country: it counts ZIP codes in the US,
    and people elsewhere.

    `number` is the GeoNames id of a town outside the US.
    """

    id: str
    name: str
    point: Point
    address: Address
    size: float = 1
    number: str = ""


class Answer(NamedTuple):
    """The places that an address may mean.

    `assumption` says what was assumed to find them, if anything. It is the start of a note to the user.
    """

    entries: tuple[Entry, ...] = ()
    assumption: str = ""
