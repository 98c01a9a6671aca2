"""The interface between the driver and whatever starts a study's workers."""

import queue
import warnings
from typing import NamedTuple

from mzd.errors import StudyWarning


class Demand(NamedTuple):
    """The state of a study, from which a provider decides how many workers it needs.

    `rows` counts the rows finished so far. `connected` and `busy` hold the names of workers.
    """

    runs_left: int
    rows: int
    connected: frozenset[str]
    busy: frozenset[str]


class Provider:
    """Supplies workers, and warns the user of trouble with them.

    This base class starts no workers itself. `advice` tells the user what to check if none connects.
    """

    def __init__(self, advice: str = "") -> None:
        self._advice = advice
        self._topics: set[str] = set()
        self._pending_warnings: queue.SimpleQueue[str] = queue.SimpleQueue()

    def update(self, demand: Demand) -> None:
        """Adjust the workers to the demand. Called about once a second; raises if the study must stop."""
        self.pass_on_news()

    def advice(self) -> str:
        return self._advice

    def mention(self, message: str, topic: str | None = None) -> None:
        """Queue a warning for the user, only once for each topic. Any thread may call this."""
        if (topic or message) not in self._topics:
            self._topics.add(topic or message)
            self._pending_warnings.put(message)

    def pass_on_news(self) -> None:
        """Issue the warnings that `mention` has queued."""
        while not self._pending_warnings.empty():
            warnings.warn(self._pending_warnings.get(), StudyWarning, stacklevel=1)

    def close(self) -> None:
        """Release the workers."""
