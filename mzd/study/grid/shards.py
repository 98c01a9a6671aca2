"""Divides a grid among the jobs of an array, so that the jobs need not communicate."""

import functools
import hashlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mzd.errors import InputError
from mzd.network.arrays import Ints
from mzd.study.grid.run import Component, Run

_MOST_SHARDS = 1_000_000


class Shard(NamedTuple):
    """One of `total` shares of a grid. `number` counts from 1."""

    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


def read_shard(given: Any) -> Shard | None:
    """Parse a text such as 3/20. Returns None if `given` is None."""
    if given is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(given))):
        raise InputError(f"shard={given} is not valid. Write shard=3/20 for the third of twenty shares.")
    shard = Shard(int(found[1]), int(found[2]))
    if not 1 <= shard.total <= _MOST_SHARDS:
        raise InputError(f"shard={shard}: the number of shards must be from 1 to {_MOST_SHARDS:,}.")
    if not 1 <= shard.number <= shard.total:
        raise InputError(f"shard={shard} does not exist. Shards count from 1 to {shard.total}.")
    return shard


def in_dealing_order(runs: Sequence[Run]) -> list[Run]:
    """Sort the runs for `shard_numbers`, so that those which should take equally long are together.

    The order does not depend on the order of the settings, nor on where the input files are.
    """

    @functools.lru_cache(maxsize=10_000)
    def without_seed(entries: tuple[str, ...]) -> str:
        return ",".join(sorted(entries))

    def kind(part: Component) -> str:
        if part.files:
            return part.identity
        return without_seed(tuple(one for one in part.entries if not one.startswith('"seed"')))

    return sorted(runs, key=lambda run: (kind(run.solver), kind(run.instance), run.run_id))


def shard_numbers(ids: NDArray[np.uint64], total: int) -> Ints:
    """The shard number of each run. `ids` must be sorted as `in_dealing_order` sorts their runs.

    Each block of `total` runs gives one to every shard, by the rank of its id within the block. Assigning
    them by position would give a shard the same solver or size in every block.
    """
    positions = np.arange(len(ids))
    numbers = np.empty(len(ids), dtype=np.int64)
    numbers[np.lexsort((ids, positions // total))] = positions % total + 1
    return numbers


def grid_digest(ids: NDArray[np.uint64]) -> str:
    """A name for the grid whose runs have these ids."""
    return hashlib.sha256(ids.astype(">u8").tobytes()).hexdigest()[:8]
