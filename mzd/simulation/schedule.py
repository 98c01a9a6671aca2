"""A schedule: its loads, its drivers' homes, and their moves."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints

ACTIVITIES = ("drive", "dock", "handover")
DRIVE, DOCK, HANDOVER = range(3)
# In place of a load, and in place of a position that does not exist.
EMPTY = -1


class Loads(NamedTuple):
    """In order of time. `numbers` are the same in every design of an instance."""

    numbers: Ints
    pairs: Ints
    ready: Floats
    due: Floats

    def only(self, kept: Flags | Ints) -> "Loads":
        return Loads(self.numbers[kept], self.pairs[kept], self.ready[kept], self.due[kept])


class Moves(NamedTuple):
    """`activity` is a position in `ACTIVITIES`, and `load` one in the loads."""

    driver: Ints
    activity: Ints
    start: Floats
    end: Floats
    origin: Ints
    destination: Ints
    distance: Floats
    load: Ints

    @classmethod
    def blank(cls, counts: Ints) -> "Moves":
        """With so many rows for each driver."""
        drivers = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        kinds = (np.int8, float, float, np.int32, np.int32, float, np.int32)
        return cls(drivers, *(np.empty(len(drivers), kind) for kind in kinds))


class Schedule(NamedTuple):
    loads: Loads
    homes: Ints
    moves: Moves
