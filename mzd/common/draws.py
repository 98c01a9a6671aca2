"""Random numbers that stay the same in every release."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

# Longer lists of weights are summed in blocks, to save memory.
_BLOCK = 100_000


class Draws:
    """A seeded source of random numbers, built on the raw bits of PCG64.

    NumPy keeps those bits the same across its releases, but not the output of its distributions.
    """

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def uniform(self, *shape: int) -> NDArray[np.float64]:
        """An array of this shape, with uniform numbers that are at least 0 and below 1."""
        return (self._bits.random_raw(shape) >> np.uint64(11)) * 2.0**-53

    def fraction(self) -> float:
        """One uniform number that is at least 0 and below 1."""
        return (int(self._bits.random_raw()) >> 11) * 2.0**-53

    def below(self, count: int) -> int:
        """A random whole number from 0 to `count - 1`."""
        return int(self._bits.random_raw()) % count

    def positions(self, weights: NDArray[np.float64], count: int) -> NDArray[np.intp]:
        """Draw `count` indices into `weights`, with replacement and in proportion to the weights."""
        if len(weights) <= _BLOCK:
            sums = np.cumsum(weights)
            return np.searchsorted(sums, self.uniform(count) * sums[-1], side="right")
        targets = self.uniform(count) * [sums[-1] for sums in _running_sums(weights)][-1]
        return sum(
            (np.searchsorted(sums, targets, side="right") for sums in _running_sums(weights)),
            np.zeros(count, np.intp),
        )

    def order(self, count: int) -> NDArray[np.intp]:
        """A random permutation of the numbers from 0 to `count - 1`."""
        return np.argsort(self.uniform(count), kind="stable")


def _running_sums(weights: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """The values of `np.cumsum`, a block at a time."""
    sums = np.zeros(1)
    for start in range(0, len(weights), _BLOCK):
        yield (sums := np.cumsum(np.append(sums[-1], weights[start : start + _BLOCK]))[1:])
