"""What the search remembers: priced moves, tabu tenures, frequencies and its own improvements."""

import time
from typing import Any, NamedTuple

import numpy as np
from numba import types

from mzd.compiled import inline_kernel, signed, unsigned
from mzd.network.arrays import Floats, Ints
from mzd.solvers.tabu.state import N_TOTALS

# The moves that each site offers.
FLIP, SWAP_NEAREST, SWAP_SECOND, SWAP_ANY, REASSIGN, SWITCH_MODE = range(6)
N_OFFERS = 6

# The entries of `counts`, and the values of `priced_at` that are not iterations.
ITERATION, IMPROVEMENTS = range(2)
STALE = -1

_MONOTONIC = time.CLOCK_MONOTONIC
_clock_gettime: Any = types.ExternalFunction("clock_gettime", types.intc(types.intc, types.uintp))


class Tactics(NamedTuple):
    """The solver's settings as the kernels read them."""

    tenure: int
    dynamic_tenure: bool
    aspiration: bool
    adaptive_penalties: bool
    offers: Ints
    base_weight: float
    deadline: float


class Memory(NamedTuple):
    nearest: Ints  # for each site, all sites by distance
    moves: Ints  # for each site and offer: the move, its change to the totals, and when that was priced
    changes: Floats
    priced_at: Ints
    tabu_until: Ints  # for each kind of move and node
    frequency: Ints  # of changes at each site
    counts: Ints
    best_cost: Floats
    improvements: Floats  # (clock, cost) since the caller last read them
    random: Ints
    clock: Ints


def new_memory(distances: Floats, seed: int, walk_length: int) -> Memory:
    n = len(distances)
    return Memory(
        nearest=np.argsort(distances + distances.T - np.eye(n), axis=1, kind="stable"),
        moves=np.zeros((n, N_OFFERS, 3), np.int64),
        changes=np.zeros((n, N_OFFERS, N_TOTALS)),
        priced_at=np.full((n, N_OFFERS), STALE),
        tabu_until=np.zeros((3, n), np.int64),
        frequency=np.zeros(n, np.int64),
        counts=np.zeros(2, np.int64),
        best_cost=np.full(1, np.inf),
        improvements=np.zeros((walk_length + 2, 2)),
        random=np.random.PCG64(seed).random_raw(1),
        clock=np.zeros(2, np.int64),
    )


@inline_kernel
def draw(memory: Memory, count: int) -> int:
    """A number below `count`, by SplitMix64, whose state is the run's own."""
    memory.random[0] += unsigned(0x9E3779B97F4A7C15)
    bits = memory.random[0]
    bits = (bits ^ (bits >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return signed((bits ^ (bits >> unsigned(31))) % unsigned(count))


def clock() -> float:
    return time.clock_gettime(_MONOTONIC)


@inline_kernel
def now(memory: Memory) -> float:
    """`clock`, for kernels."""
    _clock_gettime(_MONOTONIC, memory.clock.ctypes.data)
    return memory.clock[0] + 1e-9 * memory.clock[1]
