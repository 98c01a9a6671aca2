"""Random numbers that stay the same in every release."""

import numpy as np
from numpy.typing import NDArray


class Draws:
    """NumPy keeps the raw bits of a seeded PCG64 stable, but not its distributions."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def uniform(self, *shape: int) -> NDArray[np.float64]:
        """From 0 up to, but without, 1."""
        return (self._bits.random_raw(shape) >> np.uint64(11)) * 2.0**-53

    def fraction(self) -> float:
        """One uniform number."""
        return (int(self._bits.random_raw()) >> 11) * 2.0**-53

    def below(self, count: int) -> int:
        return int(self._bits.random_raw()) % count

    def positions(self, weights: NDArray[np.float64], count: int) -> NDArray[np.intp]:
        """`count` positions in `weights`, each as likely as its weight."""
        sums = np.cumsum(weights)
        return np.searchsorted(sums, self.uniform(count) * sums[-1], side="right")

    def order(self, count: int) -> NDArray[np.intp]:
        return np.argsort(self.uniform(count), kind="stable")
