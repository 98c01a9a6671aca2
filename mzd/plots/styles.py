"""Gives each solver a colour, a marker and a dash of its own, so that it can be told apart in grey too."""

from collections.abc import Iterable
from typing import Any

Style = dict[str, Any]

# The palette of Okabe and Ito, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_BUILT_IN = ("exact", "tabu", "thesis_tabu", "milp", "construction")
_MARKERS = "os^Dv<>Px"
_DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 3)), (0, (9, 2, 2, 2)))


class Styles:
    """Keeps each solver's style from one figure to the next. A built-in one has the same in any study."""

    def __init__(self, labels: Iterable[str]) -> None:
        labels = sorted(labels)
        self._numbers = {name: number for number, name in enumerate(_BUILT_IN) if name in labels}
        for label in labels:
            self.of(label)

    def of(self, label: str) -> Style:
        """The keywords for a solver's line. A new solver gets the first style that is free."""
        if label not in self._numbers:
            self._numbers[label] = min(set(range(len(self._numbers) + 1)) - set(self._numbers.values()))
        number = self._numbers[label]
        return {
            "color": COLOURS[number % len(COLOURS)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "linestyle": _DASHES[number % len(_DASHES)],
            "fillstyle": "none",  # Solvers that tie must not hide each other.
        }
