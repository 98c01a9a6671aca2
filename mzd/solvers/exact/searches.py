"""The tabu searches that give `exact` its designs."""

from typing import Literal

import numpy as np

from mzd.network.design import Design
from mzd.solvers.solution import Progress
from mzd.solvers.tabu.solver import Tabu
from mzd.solvers.tabu.start import mended

# The effort by the number of nodes. On a small network, the cuts soon lead to a better design than more
# search would.
_SHORT_EFFORTS = {100: 0.01, 400: 0.1}


class ShortSearch:
    """A tabu search of low effort. The constructor runs it for a first design, in at most half the time."""

    def __init__(self, progress: Progress, threads: int | Literal["all"]) -> None:
        sizes, efforts = zip(*_SHORT_EFFORTS.items(), strict=True)
        self._progress = progress
        self.effort = float(np.interp(progress.problem.instance.n_nodes, sizes, efforts))
        self._search = Tabu(effort=self.effort, threads=threads).search(progress, share_of_time=0.5)
        progress.reprice()

    def again(self, start: Design, effort: float, share_of_time: float = 1.0) -> None:
        """Search again from `start`, which need not be a valid design."""
        start = mended(self._progress.problem, start)
        self._search.improve(start, keep_modes=True, effort=effort, share_of_time=share_of_time)
        self._progress.reprice()


class FullSearch:
    """A callable that runs `tabu` with its defaults. Only the first call searches."""

    def __init__(self, progress: Progress, threads: int | Literal["all"]) -> None:
        self._progress, self._tabu, self.is_done = progress, Tabu(threads=threads), False

    def __call__(self) -> None:
        if self.is_done or self._progress.expired:
            return
        # It gets a `Progress` of its own, so that it ends at the same design as `tabu` would.
        self.is_done, own = True, Progress(self._progress.problem, max(self._progress.remaining, 1e-9))
        self._tabu.search(own)
        if own.design is not None:
            self._progress.offer(own.design)
