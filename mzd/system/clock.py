"""A clock that stands still while the machine sleeps, or the process is stopped."""

import time

_LONGEST_STEP = 2.0


class AwakeClock:
    """It must be read several times a second, since any longer silence counts as a pause."""

    def __init__(self) -> None:
        self._last, self._awake = time.monotonic(), 0.0
        self.paused = 0.0

    def now(self) -> float:
        step, self._last = (moment := time.monotonic()) - self._last, moment
        if step > _LONGEST_STEP:
            self.paused += step
        else:
            self._awake += step
        return self._awake
