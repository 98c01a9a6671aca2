"""Whatever provides a study's workers, as the driver sees it."""

import queue
import warnings
from typing import NamedTuple

from mzd.errors import StudyWarning


class Demand(NamedTuple):
    """`rows` counts those finished so far. `connected` and `busy` hold the names of workers."""

    runs_left: int
    rows: int
    connected: frozenset[str]
    busy: frozenset[str]


class Provider:
    """This one leaves the workers to others. `advice` is what to check if none comes."""

    def __init__(self, advice: str = "") -> None:
        self._advice = advice
        self._topics: set[str] = set()
        self._news: queue.SimpleQueue[str] = queue.SimpleQueue()

    def update(self, demand: Demand) -> None:
        """Called about once a second. Raises what must stop the study."""
        self.pass_on_news()

    def advice(self) -> str:
        return self._advice

    def mention(self, message: str, topic: str | None = None) -> None:
        """From any thread, and once for each topic."""
        if (topic or message) not in self._topics:
            self._topics.add(topic or message)
            self._news.put(message)

    def pass_on_news(self) -> None:
        while not self._news.empty():
            warnings.warn(self._news.get(), StudyWarning, stacklevel=1)

    def close(self) -> None:
        """Release the workers."""
