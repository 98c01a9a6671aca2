"""Shows how far a study is: a bar on a terminal, plain lines elsewhere."""

import contextlib
import datetime
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from mzd.compiled import has_cache

Display = Callable[[Counter[str], int], None]


def mention_compiling(package: str = "solvers") -> None:
    if not has_cache(package):
        print(
            f"Compiling the {package}. That takes up to a minute, once for each installation.",
            file=sys.stderr,
        )


class _ProgressText:
    """Builds the line with the counts of runs and the time left.

    The time left is estimated from the first finished run on, so that starting up does not count.
    """

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def line(self, counts: Counter[str], total: int) -> str:
        done, now = counts.total(), time.monotonic()
        if done and self._first is None:
            self._first = now, done
        parts = [
            f"{done:,}/{total:,} runs",
            *(f"{count:,} {status}" for status, count in sorted(counts.items())),
        ]
        if self._first and self._first[1] < done < total:
            left = (now - self._first[0]) / (done - self._first[1]) * (total - done)
            parts.append(f"{datetime.timedelta(seconds=round(left))} left")
        return ", ".join(parts)


@contextlib.contextmanager
def progress_display(announce: Callable[[int], None] = lambda total: None) -> Iterator[Display]:
    """Yield a function that shows progress, given the counts by status and the total.

    `announce` is called once, with the first total.
    """
    announcements = [announce]
    with _display() as display:

        def show(counts: Counter[str], total: int) -> None:
            while announcements:
                announcements.pop()(total)
            display(counts, total)

        yield show


@contextlib.contextmanager
def _display() -> Iterator[Display]:
    progress_text = _ProgressText()
    if sys.stderr.isatty():
        with Progress(
            BarColumn(bar_width=24), TextColumn("{task.description}"), console=Console(stderr=True)
        ) as bar:
            task = bar.add_task("")
            yield lambda counts, total: bar.update(
                task, total=total, completed=counts.total(), description=progress_text.line(counts, total)
            )
        return
    start = last = time.monotonic()

    def print_line(counts: Counter[str], total: int) -> None:
        nonlocal last
        now, line = time.monotonic(), progress_text.line(counts, total)
        # Lines come ever less often, so that the log of a long study stays short.
        if total and (counts.total() == total or now - last > min(5 + (now - start) / 20, 300)):
            last = now
            print(line, file=sys.stderr)

    yield print_line
