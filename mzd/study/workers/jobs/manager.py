"""Keeps as many jobs in the queue as the study has work for, and says what goes wrong with them."""

import contextlib
import math
import shlex
import threading
import time
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from distributed import Security

from mzd.errors import InputError, StudyStoppedError, counted
from mzd.study.workers.jobs.script import job_body, key_lines
from mzd.study.workers.jobs.systems import ENDED, RUNNING, STUCK, WAITING, BatchError, BatchSystem, JobState
from mzd.study.workers.provider import Demand, Provider

if TYPE_CHECKING:
    from mzd.study.workers.clusters import JobQueue

_MOST_FAILURES, _LOG_LINES = 3, 12
# In seconds: before a wait is mentioned, before a silent job is, and before that is given up.
_WAITING_NOTICE, _SILENCE_NOTICE, _SILENCE_LIMIT = 5, 15, 180
_LONGEST_PAUSE = 30


@dataclass
class _Job:
    name: str
    job_id: str
    rows_before: int
    submitted: float = field(default_factory=time.monotonic)
    started: float = math.inf
    has_connected: bool = False
    state: JobState = JobState(WAITING, "")  # noqa: RUF009, since it cannot change


class JobManager(Provider):
    """The system's commands can hang for a minute, so they are called from a thread."""

    def __init__(
        self, settings: "JobQueue", system: BatchSystem, address: str, folder: Path, security: Security | None
    ) -> None:
        super().__init__()
        self._settings, self._system, self._address, self._folder = settings, system, address, folder
        self._keys, self._key_file = key_lines(security), folder / "key.sh"
        if not system.keeps_scripts_private:
            _write_privately(self._key_file, self._keys)
            self._keys = f". {shlex.quote(str(self._key_file))}\n"
        self._jobs: list[_Job] = []
        self._demand: Demand | None = None
        self._error: Exception | None = None
        self._failures = self._refusals = self._rows = 0
        self._has_submitted = False
        self._next_submission = self._next_look = 0.0
        self._last_change = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_managing, daemon=True)
        self._thread.start()

    def update(self, demand: Demand) -> None:
        self._demand = demand
        super().update(demand)
        if self._error:
            raise self._error

    def advice(self) -> str:
        states = sorted({job.state.words for job in self._jobs} - {""})
        return (
            f"{self._system.name} says of the jobs: {'; '.join(states) or 'nothing'}. {self._hint()}"
            f"Their logs are in {self._folder}."
        )

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._cancel(list(self._jobs))
        self._key_file.unlink(missing_ok=True)

    def _keep_managing(self) -> None:
        try:
            while not self._closing.wait(0.3):
                if demand := self._demand:
                    if demand.rows > self._rows:
                        self._rows, self._failures = demand.rows, 0
                    self._follow(demand)
                    self._resize(demand)
        except Exception as error:
            self._error = error

    def _follow(self, demand: Demand) -> None:
        """The queue is asked only about jobs without a worker, and less often the longer nothing changes."""
        now = time.monotonic()
        for job in self._jobs:
            job.has_connected |= job.name in demand.connected
        if not (absent := [job for job in self._jobs if job.name not in demand.connected]):
            self._last_change = now
        elif now >= self._next_look:
            self._next_look = now + min(1 + (now - self._last_change) / 10, _LONGEST_PAUSE)
            try:
                states: dict[str, JobState] | None = self._system.states()
            except BatchError as error:
                states = None
                self.mention(f"{self._system.name} does not list its jobs: {error}")
            for job in absent:
                if states is not None:
                    is_new = now - job.submitted < 3 and job.started == math.inf
                    job.state = states.get(job.job_id, job.state if is_new else JobState(ENDED, ""))
                elif self._log(job).exists():
                    job.state = JobState(ENDED if job.has_connected else RUNNING, "")
                self._judge(job, demand)

    def _judge(self, job: _Job, demand: Demand) -> None:
        now, name, (phase, words) = time.monotonic(), self._system.name, job.state
        job.started = min(job.started, now) if phase == RUNNING else job.started
        if phase == STUCK:
            with contextlib.suppress(BatchError):
                words = f"{words} {self._system.explain(job.job_id)}".strip()
            self._fail(job, f"will never start, since {name} says: {words}", is_final=not demand.connected)
        elif phase == WAITING and now - job.submitted > _WAITING_NOTICE and words and not demand.connected:
            self.mention(f"The jobs are waiting in the queue. {name} says: {words}")
        elif phase == ENDED or (phase == RUNNING and job.has_connected):
            self._replace(job, demand)
        elif now - job.started > _SILENCE_LIMIT:
            self._fail(job, "started, but did not connect", self._is_hopeless(demand))
        elif now - job.started > _SILENCE_NOTICE:
            self.mention(
                f"A job has started, but has not yet connected. {self._hint()}See the logs in {self._folder}."
            )

    def _replace(self, job: _Job, demand: Demand) -> None:
        state = f" ({self._system.name} says: {job.state.words})" * (
            job.state.phase == ENDED and bool(job.state.words)
        )
        if not job.has_connected:
            self._fail(job, f"ended before it connected{state}", self._is_hopeless(demand))
        elif job.rows_before == self._rows:
            is_final = self._failures + 1 >= _MOST_FAILURES * max(len(self._jobs), 1)
            cause = (
                f"ended{state}, and no run finished in its time. Is "
                f"cluster.walltime={self._settings.walltime} too short?"
            )
            self._fail(job, cause, is_final)
        else:
            self._cancel([job])

    def _is_hopeless(self, demand: Demand) -> bool:
        return self._failures + 1 >= _MOST_FAILURES and not demand.connected

    def _fail(self, job: _Job, what: str, is_final: bool) -> None:
        self._cancel([job])
        self._failures += 1
        self._next_submission = time.monotonic() + min(2.0 ** min(self._failures - 3, 9), _LONGEST_PAUSE)
        try:
            lines = self._log(job).read_text(encoding="utf-8", errors="replace").strip().splitlines()
            log = f"The end of its log, {self._log(job)}:\n" + "\n".join(lines[-_LOG_LINES:] or ["(empty)"])
        except OSError:
            log = (
                f"It left no log in {self._folder}. A node that cannot see that folder keeps it as "
                "/tmp/mzd-job-*."
            )
        message = (
            f"Job {job.job_id} {what}{'.' * (not what.endswith('?'))} "
            f"{self._hint() * (not job.has_connected)}{log}"
        )
        if is_final:
            raise StudyStoppedError(
                f"The study is stopped after {counted(self._failures, 'failed job')}. {message}"
            )
        self.mention(f"A job is replaced. {message}", topic=what)

    def _resize(self, demand: Demand) -> None:
        wanted = min(self._settings.workers, math.ceil(demand.runs_left / self._settings.cores))
        if (surplus := len(self._jobs) - wanted) > 0:
            spare = [job for job in reversed(self._jobs) if job.name not in demand.busy]
            self._cancel(sorted(spare, key=lambda job: job.has_connected)[:surplus])
        while (
            len(self._jobs) < wanted
            and time.monotonic() >= self._next_submission
            and not self._closing.is_set()
        ):
            self._submit()

    def _submit(self) -> None:
        name = f"mzd-{uuid.uuid4().hex[:8]}"
        body = job_body(self._settings, self._address, name, self._folder / f"{name}.err", self._keys)
        _write_privately(script := self._folder / f"{name}.sh", self._system.script(body))
        try:
            self._jobs.append(_Job(name, self._system.submit(script), self._rows))
            self._has_submitted, self._refusals, self._last_change = True, 0, time.monotonic()
            self._next_look = min(self._next_look, time.monotonic() + 1)
        except BatchError as error:
            self._refusals += 1
            message = f"{self._system.submit_command} refused a job: {error}"
            if not self._has_submitted:
                raise InputError(message) from None
            if not self._jobs and self._refusals >= _MOST_FAILURES:
                raise StudyStoppedError(message) from None
            self.mention(f"{message}\nIt is tried again from time to time.")
            self._next_submission = time.monotonic() + min(2.0 ** min(self._refusals, 9), _LONGEST_PAUSE)
        finally:
            if self._system.keeps_scripts_private:
                script.unlink()  # It holds the key.

    def _cancel(self, jobs: list[_Job]) -> None:
        self._jobs = [job for job in self._jobs if job not in jobs]
        if live := [job.job_id for job in jobs if job.state.phase != ENDED]:
            with contextlib.suppress(BatchError):  # Some may have ended by themselves.
                self._system.cancel(live)

    def _log(self, job: _Job) -> Path:
        return self._folder / f"{job.name}.err"

    def _hint(self) -> str:
        return (
            ""
            if self._settings.interface
            else "Other nodes can reach this one only if cluster.interface is set. "
        )


def _write_privately(path: Path, text: str) -> None:
    path.touch(mode=0o700)
    path.write_text(text, encoding="utf-8", newline="\n")
