"""The `threads` setting, and the team of threads that shares the work of one solve."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator

from mzd.common.settings import PositiveCount
from mzd.system.resources import usable_cores

Result = TypeVar("Result")
_MOST_THREADS = 1024


def _count_or_all(value: object) -> object:
    if value != "all" and not (str(value).isdecimal() and 1 <= int(str(value)) <= _MOST_THREADS):
        raise ValueError(f"write a whole number from 1 to {_MOST_THREADS}, or all")
    return value


Threads = Annotated[PositiveCount | Literal["all"], BeforeValidator(_count_or_all)]


def thread_metrics(threads: int | Literal["all"]) -> dict[str, float]:
    """The metric that records how many threads "all" stood for, since the design depends on that."""
    return {"threads": usable_cores()} if threads == "all" else {}


class Team:
    """Runs the `size` parts of a job in parallel, with no more threads than there are cores.

    Results depend on the size alone, so the parts must not depend on the order in which they run.
    """

    def __init__(self, threads: int | Literal["all"] = 1) -> None:
        self.size = usable_cores() if threads == "all" else threads
        # The caller does a part too. The threads end when the team is no longer used.
        helpers = min(self.size, usable_cores()) - 1
        self._pool = ThreadPoolExecutor(helpers, "mzd-solve") if helpers else None

    def each(self, work: Callable[[int], Result], parts: int | None = None) -> list[Result]:
        """The results of `work` for each number from 0 up to `parts`, which is by default the size."""
        numbers = range(self.size if parts is None else parts)
        if self._pool is None:
            return [work(number) for number in numbers]
        futures = {number: self._pool.submit(work, number) for number in numbers[1:]}
        results = {number: work(number) for number in numbers[:1]}
        for number in reversed(futures):
            if futures[number].cancel():  # No helper has got to it yet.
                results[number] = work(number)
        return [results[number] if number in results else futures[number].result() for number in numbers]
