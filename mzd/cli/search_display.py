"""Shows a search's cost, bound and gap: one changing line on a terminal, plain lines elsewhere."""

import datetime
import math
import os
import sys
from typing import Self

from mzd.cli.printing import amount
from mzd.cli.terminal import tell
from mzd.solvers import Incumbent


def describe(incumbent: Incumbent) -> str:
    """The cost, bound and gap of a search so far, as one line."""
    cost, bound = incumbent.cost, min(incumbent.bound, incumbent.cost)
    if bound == math.inf:
        return "proved infeasible"
    parts = ["no design yet" if incumbent.design is None else f"cost {amount(cost, cost)}"]
    if bound > -math.inf:
        parts.append(f"bound {amount(bound, bound)}")
        if incumbent.design is not None:
            parts.append(f"gap {1 - bound / cost if cost else 0:.3%}")
    return "  ".join(parts)


def _line(incumbent: Incumbent, seconds: float) -> str:
    return f"{datetime.timedelta(seconds=int(seconds))}  {describe(incumbent)}"


class PlainLines:
    """Shows a search as separate lines, ever less often, so that the log of a long search stays short.

    The first design and the first bound are shown at once.
    """

    def __init__(self) -> None:
        self._shown, self._when = Incumbent(), 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def show(self, incumbent: Incumbent, seconds: float) -> None:
        shown, pause = self._shown, min(2 + seconds / 10, 300)
        first_design = shown.design is None and incumbent.design is not None
        first_bound = shown.bound == -math.inf < incumbent.bound
        if self._when and describe(incumbent) == describe(shown):
            pause *= 4
        if first_design or first_bound or seconds - self._when >= pause:
            self._shown, self._when = incumbent, seconds
            tell(_line(incumbent, seconds))


class LiveLine:
    """Shows a search as one line on a terminal, which is overwritten as it changes."""

    def __init__(self) -> None:
        self._shown = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            tell("")

    def show(self, incumbent: Incumbent, seconds: float) -> None:
        # A line that wraps could not be written over.
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        if (line := _line(incumbent, seconds)[: width - 1]) != self._shown:
            self._shown = line
            tell(f"\r{line}\x1b[K", end="")


def search_display() -> LiveLine | PlainLines:
    return LiveLine() if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else PlainLines()
