"""Finds the drivers' slots at a place by their times, so that a load meets only its likely drivers.

The index is one sorted array. Each key holds, from its high bits down, a list, an hour and a slot. A place
has two lists: one of the slots after a job, and one of those in place of a job.
"""

from mzd.compiled import inline_kernel, inner_kernel, signed, unsigned
from mzd.simulation.direct_fleet import IN_PLACE, Fleet
from mzd.simulation.schedule import EMPTY

_SLOT_BITS, _HOUR_BITS = 25, 21
_LAST_HOUR = 2**_HOUR_BITS - 2


@inline_kernel
def list_of(place: int, slot: int) -> int:
    return 2 * place + (slot & IN_PLACE > 0)


@inline_kernel
def _first_key(list_: int, time: float) -> int:
    return ((list_ << _HOUR_BITS) + int(min(max(time, 0.0), _LAST_HOUR))) << _SLOT_BITS


@inline_kernel
def _position(fleet: Fleet, key: int, low: int, high: int) -> int:
    """The first position from `low` up to `high` whose key is not less than this one."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if fleet.keys[unsigned(middle)] < key else (low, middle)
    return low


@inline_kernel
def slot_at(fleet: Fleet, position: int) -> int:
    slot: int = fleet.keys[position] & (2**_SLOT_BITS - 1)
    return slot


@inner_kernel
def free_by(fleet: Fleet, list_: int, time: float) -> tuple[int, int]:
    """The range of positions of a list's slots that are free by the end of this time's hour."""
    first = _position(fleet, _first_key(list_, 0.0), signed(0), fleet.n_keys)
    return first, _position(
        fleet, _first_key(list_, time) + 2**_SLOT_BITS, first, first + fleet.counts[list_]
    )


@inner_kernel
def add_slot(fleet: Fleet, slot: int) -> None:
    own, keys = fleet.slots[slot], fleet.keys
    list_ = list_of(own.place, slot)
    own.key = _first_key(list_, own.clock.time) + slot
    position = _position(fleet, own.key, signed(0), fleet.n_keys)
    for at in range(fleet.n_keys, position, -1):
        keys[unsigned(at)] = keys[unsigned(at - 1)]
    keys[position] = own.key
    fleet.n_keys += 1
    fleet.counts[list_] += 1


@inner_kernel
def remove_slot(fleet: Fleet, slot: int) -> None:
    """Take a slot out of the index, if it is there."""
    own, keys = fleet.slots[slot], fleet.keys
    if own.key != EMPTY:
        fleet.n_keys -= 1
        for at in range(_position(fleet, own.key, signed(0), fleet.n_keys), fleet.n_keys):
            keys[unsigned(at)] = keys[unsigned(at + 1)]
        fleet.counts[own.key >> (_SLOT_BITS + _HOUR_BITS)] -= 1
        own.key = EMPTY
