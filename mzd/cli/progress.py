"""Shows how far a study or a search is: one changing line on a terminal, and plain lines elsewhere."""

import contextlib
import datetime
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator

from mzd.cli.terminal import amount, tell
from mzd.compiled import has_cache
from mzd.solvers import Incumbent

_BAR_WIDTH, _REDRAW_SECONDS = 24, 0.1


def mention_compiling(package: str = "solvers") -> None:
    if not has_cache(package):
        tell(f"Compiling the {package}. That takes up to a minute, once for each installation.")


class StatusLine:
    """A line on standard error. Outside a terminal it is printed ever less often, to keep a log short."""

    def __init__(self) -> None:
        self.is_live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._when, self._is_open = 0.0, False

    def show(self, text: Callable[[], str], seconds: float, is_news: bool = False) -> None:
        """Show the text if it is time to, or if it `is_news`. `seconds` count from the start of the work."""
        pause = _REDRAW_SECONDS if self.is_live else min(3 + seconds / 10, 300)
        if not is_news and seconds - self._when < pause:
            return
        self._when, self._is_open = seconds, self.is_live
        if self.is_live:
            # A line that wraps could not be written over.
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            tell(f"\r{text()[: width - 1]}\x1b[K", end="")
        else:
            tell(text())

    def close(self) -> None:
        if self._is_open:
            tell("")


@contextlib.contextmanager
def progress_display(
    announce: Callable[[int], None] = lambda total: None,
) -> Iterator[Callable[[Counter[str], int], None]]:
    """Yield a function that shows a study's progress, given the counts by status and the total.

    `announce` is called once, with the first total.
    """
    announcements, start = [announce], time.monotonic()
    # The time left is estimated from the first finished run on, so that starting up does not count.
    first: tuple[float, int] | None = None

    def describe_counts(counts: Counter[str], total: int) -> str:
        done = counts.total()
        parts = [f"{done:,}/{total:,} runs", *(f"{n:,} {status}" for status, n in sorted(counts.items()))]
        if first and first[1] < done < total:
            left = (time.monotonic() - first[0]) / (done - first[1]) * (total - done)
            parts.append(f"{datetime.timedelta(seconds=round(left))} left")
        bar = f"[{'#' * (_BAR_WIDTH * done // total):<{_BAR_WIDTH}}] " if line.is_live else ""
        return bar + ", ".join(parts)

    def show(counts: Counter[str], total: int) -> None:
        nonlocal first
        while announcements:
            announcements.pop()(total)
        now, done = time.monotonic(), counts.total()
        first = first or ((now, done) if done else None)
        if total:
            line.show(lambda: describe_counts(counts, total), now - start, is_news=done == total)

    with contextlib.closing(StatusLine()) as line:
        yield show


@contextlib.contextmanager
def search_display() -> Iterator[Callable[[Incumbent, float], None]]:
    """Yield a function that shows a search's progress. Its first design and bound are shown at once."""
    had = False, False

    def show(incumbent: Incumbent, seconds: float) -> None:
        nonlocal had
        has, elapsed = (incumbent.design is not None, incumbent.bound > -math.inf), int(seconds)
        line.show(
            lambda: f"{datetime.timedelta(seconds=elapsed)}  {describe(incumbent)}", seconds, has != had
        )
        had = has

    with contextlib.closing(StatusLine()) as line:
        yield show


def describe(incumbent: Incumbent) -> str:
    """The cost, bound and gap of a search so far, as one line."""
    cost, bound = incumbent.cost, min(incumbent.bound, incumbent.cost)
    if bound == math.inf:
        return "proved infeasible"
    parts = ["no design yet" if incumbent.design is None else f"cost {amount(cost, cost)}"]
    if bound > -math.inf:
        parts.append(f"bound {amount(bound, bound)}")
        if incumbent.design is not None:
            parts.append(f"gap {(cost - bound) / abs(cost) if cost else 0:.3%}")
    return "  ".join(parts)
