"""Keeps count of the workers that can take runs, and says why if there are none."""

from collections.abc import Collection
from typing import Any

from distributed import Client

from mzd.errors import InputError
from mzd.study.workers import on_worker
from mzd.study.workers.batch import build_id
from mzd.study.workers.clusters import Cluster, Local
from mzd.study.workers.provider import Demand, Provider
from mzd.system.clock import AwakeClock

# In seconds: how long a call to the scheduler or a worker may take, and how long workers may be silent or
# absent before the user is warned.
PATIENCE, _NOTICE = 5, 10


class WorkerCount:
    """Polls the scheduler for usable workers. `slots` is the number of runs that they can make at once."""

    def __init__(self, cluster: Cluster, client: Client, provider: Provider) -> None:
        self._cluster, self._client, self._provider = cluster, client, provider
        self._approved: set[str] = set()
        self._heartbeats: dict[str, tuple[float, float]] = {}
        self._clock = AwakeClock()
        self._next_poll = self._last_had_workers = 0.0
        self._timeouts = 0
        self._unreachable: set[str] = set()
        self.slots = 0

    @property
    def batches_wanted(self) -> int:
        """How many batches should be with the scheduler."""
        return self._cluster.batches_in_flight(self.slots)

    def update(self, runs_left: int, rows: int) -> None:
        """Count the workers again if that is due, and tell the provider. Raises if none comes in time."""
        if (now := self._clock.now()) < self._next_poll:
            return
        if self._client.status != "running":
            raise OSError("it does not answer")
        try:
            workers = self._ask(self._client.scheduler.identity, n_workers=-1)["workers"]
            tasks = (
                self._ask(self._client.scheduler.processing) if runs_left < self._cluster.most_runs else None
            )
        except TimeoutError:
            self._note_scheduler_timeout()
            return
        self._timeouts = 0
        names = {address: str(worker["name"]) for address, worker in workers.items()}
        busy = (name for address, name in names.items() if tasks is None or tasks.get(address))
        self._provider.update(Demand(runs_left, rows, frozenset(names.values()), frozenset(busy)))
        self._approve(workers.keys() - self._approved)
        self._note_silent_workers(workers, now)
        self.slots = self._cluster.slots(
            sum(one["nthreads"] for at, one in workers.items() if at in self._approved)
        )
        self._next_poll = now + (1 if self.slots else 0.2)
        if self.slots:
            self._last_had_workers = now
        elif now - self._last_had_workers > self._cluster.wait:
            raise InputError(
                f"There has been no worker for {self._cluster.wait:g} s (cluster.wait). "
                f"{self._provider.advice()}"
            )
        elif now - self._last_had_workers > _NOTICE:
            self._provider.mention(f"There is no worker. {self._provider.advice()}", topic="no worker")

    def _ask(self, call: Any, **arguments: Any) -> Any:
        return self._client.sync(call, callback_timeout=PATIENCE, **arguments)

    def _note_scheduler_timeout(self) -> None:
        self._timeouts += 1
        if self._timeouts > 1:  # One may be due to a pause of this process.
            if self._timeouts * PATIENCE > self._cluster.wait:
                raise OSError(f"it has not answered for {self._cluster.wait:g} s (cluster.wait)")
            self._provider.mention("The Dask scheduler does not answer. The study waits for it.")
            self._provider.pass_on_news()

    def _note_silent_workers(self, workers: dict[str, Any], now: float) -> None:
        for address, worker in workers.items():
            seen, since = self._heartbeats.get(address, (None, now))
            self._heartbeats[address] = worker["last_seen"], since if worker["last_seen"] == seen else now
            if now - self._heartbeats[address][1] > _NOTICE:
                self._provider.mention(
                    f"The worker {address} is silent. If it stays so, its runs are made elsewhere."
                )

    def _approve(self, workers: Collection[str]) -> None:
        """Accept the workers that have the same build of mzd as the driver. Raises if one differs."""

        def their_build() -> str:
            # A nested function is pickled with its code, so a worker without mzd can answer too.
            try:
                from mzd.study.workers.batch import build_id
            except ImportError:
                return "missing"
            return build_id()

        if isinstance(self._cluster, Local) or not workers:
            self._approved.update(workers)
            return
        try:
            builds = self._client.run(
                their_build, workers=list(workers), on_error="ignore", callback_timeout=4 * PATIENCE
            )
        except TimeoutError:
            builds = {}
        # Warn only at the second failure in a row, since a worker that fails once may be shutting down.
        for address in (unreachable := set(workers) - builds.keys()) & self._unreachable:
            self._provider.mention(
                f"The scheduler cannot call the worker {address}. Is a firewall between them?"
            )
        self._unreachable = unreachable
        for address, build in builds.items():
            if build != build_id():
                raise InputError(on_worker.other_build(address, build, build_id()))
            self._approved.add(address)
