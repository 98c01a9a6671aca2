"""A schedule: its loads, its drivers' homes, and their moves."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints

ACTIVITIES = ("drive", "dock", "handover")
DRIVE, DOCK, HANDOVER = range(3)
# The load of an empty drive. It also stands for any other missing index.
EMPTY = -1


class Loads(NamedTuple):
    """The loads, in the order in which they are ready. `numbers` are the same in every design."""

    numbers: Ints
    pairs: Ints
    ready: Floats
    due: Floats

    def only(self, kept: Flags | Ints) -> "Loads":
        return Loads(self.numbers[kept], self.pairs[kept], self.ready[kept], self.due[kept])


class Moves(NamedTuple):
    """The table of what drivers do. `activity` is an index into `ACTIVITIES`, and `load` into the loads."""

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
        """A table with `counts[d]` rows for driver `d`, in which only the driver column is filled in."""
        drivers = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        kinds = (np.int8, float, float, np.int32, np.int32, float, np.int32)
        return cls(drivers, *(np.empty(len(drivers), kind) for kind in kinds))


class Schedule(NamedTuple):
    loads: Loads
    homes: Ints
    moves: Moves
