"""What the search remembers: priced moves, tabu tenures, frequencies and its own improvements."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numpy.typing import NDArray

from mzd.compiled import inline_kernel, signed, unsigned
from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats, Ints
from mzd.solvers.tabu.costs import Totals
from mzd.solvers.tabu.moves import Move
from mzd.system.clock import NATIVE_CLOCK, clock_addresses

# The kinds of move that each site offers. CLOSING is only priced, to tell SWAP_ANY which hubs can be spared.
KINDS = FLIP, SWAP_NEAREST, SWAP_SECOND, SWAP_ANY, REASSIGN, SWITCH_MODE, CLOSING = range(7)

# A move, its change to the totals, and the iteration in which it was priced.
CANDIDATE = np.dtype(
    [
        *((name, np.int64) for name in (*Move._fields, "priced_at")),
        *((name, float) for name in Totals._fields),
    ]
)
STALE = -1

for _name, _address in zip(("mzd_native_clock", "mzd_python_clock"), clock_addresses(), strict=True):
    add_symbol(_name, _address)
_native_clock: Any = types.ExternalFunction("mzd_native_clock", types.intc(types.intc, types.uintp))
_python_clock: Any = types.ExternalFunction("mzd_python_clock", types.float64())


class Memory(Struct):
    """What one walker keeps from move to move, with its random state and its clock."""

    candidates: NDArray[Any]  # for each site and kind
    # For each site, the iteration until which its hub, and its zone or its pairs' modes, may not change.
    hub_tabu_until: Ints
    node_tabu_until: Ints
    frequency: Ints  # of changes at each site
    iteration: int
    best_cost: float
    n_improvements: int
    improvements: Floats  # (clock, cost) since the caller last read them
    deadline: float
    random: Ints
    clock: Ints
    native_clock: int


def new_memory(n_nodes: int, seed: int, walk_length: int) -> Memory:
    return Memory(
        candidates=np.zeros((n_nodes, len(KINDS)), CANDIDATE),
        hub_tabu_until=np.zeros(n_nodes, np.int64),
        node_tabu_until=np.zeros(n_nodes, np.int64),
        frequency=np.zeros(n_nodes, np.int64),
        iteration=0,
        best_cost=np.inf,
        n_improvements=0,
        improvements=np.zeros((walk_length + 2, 2)),
        deadline=np.inf,
        random=np.random.PCG64(seed).random_raw(1),
        clock=np.zeros(2, np.int64),
        native_clock=NATIVE_CLOCK,
    )


@inline_kernel
def draw(memory: Memory, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1 by SplitMix64. Each memory has its own random state."""
    memory.random[0] += unsigned(0x9E3779B97F4A7C15)
    bits = memory.random[0]
    bits = (bits ^ (bits >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return signed((bits ^ (bits >> unsigned(31))) % unsigned(count))


@inline_kernel
def now(memory: Memory) -> float:
    """Read `mzd.system.clock.clock` from inside a kernel."""
    if memory.native_clock < 0:
        return _python_clock()
    _native_clock(memory.native_clock, memory.clock.ctypes.data)
    return memory.clock[0] + 1e-9 * memory.clock[1]
