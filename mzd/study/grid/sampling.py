"""Draws points from the intervals and choices of a study."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.common.draws import Draws
from mzd.common.settings import Count, PositiveCount, Settings
from mzd.network.arrays import Floats

_DIGITS = 6


@dataclass(frozen=True)
class Interval:
    """The numbers from `low` to `high`, both included. With `whole`, only the whole numbers."""

    low: float
    high: float
    log: bool = False
    whole: bool = False

    def __str__(self) -> str:
        text = f"interval({self.low:.12g},{self.high:.12g})"
        text = f"int({text})" if self.whole else text
        return f"tag(log,{text})" if self.log else text

    @property
    def scale(self) -> str:
        return "log" if self.log else "linear"

    def at(self, share: float) -> float:
        """The value at `share` (0 to 1) of the way from `low` to `high`.

        A real value is rounded to six significant digits, or to more if the interval is narrow.
        """
        low, high = self._ends
        value = low * (high / low) ** share if self.log else low + share * (high - low)
        if self.whole:
            value = math.floor(value + 0.5)
        else:
            narrowness = math.floor(math.log10(max(abs(low), abs(high)) / (high - low)))
            value = float(f"{value:.{_DIGITS + max(narrowness, 0)}g}")
        return min(max(value, self.low), self.high)

    def share_of(self, value: Any) -> float:
        """The inverse of `at`. A value outside counts as the nearer end, and null as the upper one."""
        low, high = self._ends
        value = min(max(value, self.low), self.high) if isinstance(value, int | float) else self.high
        return math.log(value / low) / math.log(high / low) if self.log else (value - low) / (high - low)

    @property
    def _ends(self) -> tuple[float, float]:
        """The ends to draw between. Whole ones move out by 0.5, since the value is then rounded."""
        return self.low - 0.5 * self.whole, self.high + 0.5 * self.whole


class Choices(list[Any]):
    """The values of `choice(…)`, which a sample draws from and a grid takes in turn."""

    scale = "choice"

    def at(self, share: float) -> Any:
        """The value at `share` (0 to 1) of the way through the list."""
        return self[min(int(share * len(self)), len(self) - 1)]

    def share_of(self, value: Any) -> float:
        """The inverse of `at`. A value that is not in the list counts as the first."""
        return ((self.index(value) if value in self else 0) + 0.5) / len(self)


Dimension = Interval | Choices


def interval_in(values: Sequence[Any]) -> Interval | None:
    """The interval that an axis holds, or None if it holds ordinary values."""
    return values[0] if isinstance(values[0], Interval) else None


@dataclass(frozen=True, kw_only=True)
class Sample(Settings):
    """The `sample.*` settings: how many points to draw, and how."""

    size: PositiveCount
    method: Literal["sobol", "lhs", "random"] = "sobol"
    seed: Count = 0

    def shares(self, dimensions: int) -> Floats:
        """Draw `size` points in the unit cube.

        A larger sample starts with the points of a smaller one, unless the method is `lhs`.
        """
        if self.method == "random":
            return Draws(self.seed).uniform(self.size, dimensions)
        kind = scipy.stats.qmc.Sobol if self.method == "sobol" else scipy.stats.qmc.LatinHypercube
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            return kind(dimensions, rng=np.random.default_rng(self.seed)).random(self.size)

    def points(self, dimensions: Mapping[str, Dimension]) -> list[dict[str, Any]]:
        """Draw `size` points, each with a value for every setting. The settings' order has no effect."""
        keys = sorted(dimensions)
        return [
            {key: dimensions[key].at(share) for key, share in zip(keys, shares, strict=True)}
            for shares in self.shares(len(keys)).tolist()
        ]
