"""Keeps as many jobs in the queue as the study has work for, and says what goes wrong with them."""

import contextlib
import math
import shlex
import threading
import time
import uuid
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from distributed import Security

from mzd.errors import InputError, StudyStoppedError, StudyWarning, counted
from mzd.study.workers.jobs.batch_system import (
    ENDED,
    RUNNING,
    STUCK,
    WAITING,
    BatchError,
    BatchSystem,
    JobState,
)
from mzd.study.workers.jobs.job import JobRequest, job_body, key_lines
from mzd.study.workers.provider import Demand, Provider

_MOST_FAILURES, _LOG_LINES = 3, 12
# Seconds until: a warning about queued jobs, a warning about a started job that has not connected, and
# giving up on that job.
_WAITING_NOTICE, _SILENCE_NOTICE, _SILENCE_LIMIT = 5, 15, 180
_LONGEST_PAUSE = 30
# Some reasons pass by themselves. Without accounting, Slurm 23.11 says InvalidAccount until backfill runs.
_STUCK_SECONDS = 60


@dataclass
class _Job:
    name: str
    job_id: str
    rows_before: int
    submitted: float = field(default_factory=time.monotonic)
    started: float = math.inf
    stuck_since: float = math.inf
    has_connected: bool = False
    explanation: str = ""  # Why the job does not start.
    state: JobState = JobState(WAITING, "")  # noqa: RUF009, since it cannot change

    @property
    def words(self) -> str:
        """The job's state and any explanation, as the batch system gives them."""
        return ". ".join(filter(None, [self.state.words, self.explanation]))


class JobManager(Provider):
    """Provides workers by submitting, replacing and cancelling batch jobs.

    The batch system's commands can hang for a minute, so they are called from a thread.
    """

    def __init__(
        self, request: JobRequest, system: BatchSystem, address: str, folder: Path, security: Security | None
    ) -> None:
        super().__init__()
        self._request, self._system, self._address, self._folder = request, system, address, folder
        self._keys, self._key_file = key_lines(security), folder / "key.sh"
        if not system.keeps_scripts_private:
            _write_privately(self._key_file, self._keys)
            self._keys = f". {shlex.quote(str(self._key_file))}\n"
        self._jobs: list[_Job] = []
        self._uncancelled: list[str] = []
        self._demand: Demand | None = None
        self._error: Exception | None = None
        self._failures = self._refusals = self._rows = 0
        self._has_submitted = False
        self._next_submission = self._next_poll = 0.0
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
        states = sorted({job.words for job in self._jobs} - {""})
        return (
            f"{self._system.name} says of the jobs: {'; '.join(states) or 'nothing'}. {self._hint()}"
            f"Their logs are in {self._folder}."
        )

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._cancel(list(self._jobs))
        self._cancel([])  # Tries again if the first attempt failed.
        self._key_file.unlink(missing_ok=True)
        if left := self._still_queued(self._uncancelled):
            message = f"{self._system.name} did not cancel these jobs, so please do: {' '.join(left)}"
            warnings.warn(message, StudyWarning, stacklevel=1)

    def _still_queued(self, job_ids: list[str]) -> list[str]:
        try:
            states = self._system.states(job_ids) if job_ids else {}
        except BatchError:
            return job_ids
        return [one for one in job_ids if one in states and states[one].phase != ENDED]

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
        """Update the states of the jobs that have no connected worker, and act on them.

        The longer nothing changes, the less often the queue is asked.
        """
        now = time.monotonic()
        for job in self._jobs:
            job.has_connected |= job.name in demand.connected
        if not (absent := [job for job in self._jobs if job.name not in demand.connected]):
            self._last_change = now
        elif now >= self._next_poll:
            self._next_poll = now + min(1 + (now - self._last_change) / 10, _LONGEST_PAUSE)
            try:
                states: dict[str, JobState] | None = self._system.states([job.job_id for job in absent])
            except BatchError as error:
                states = None
                self.mention(f"{self._system.name} does not list its jobs: {error}")
            for job in absent:
                if states is not None:
                    is_new = now - job.submitted < 3 and job.started == math.inf
                    job.state = states.get(job.job_id, job.state if is_new else JobState(ENDED, ""))
                elif self._log(job).exists():
                    job.state = JobState(ENDED if job.has_connected else RUNNING, "")
                self._act_on_state(job, demand)

    def _act_on_state(self, job: _Job, demand: Demand) -> None:
        """Act on the state of a job that has no worker."""
        now, name, phase = time.monotonic(), self._system.name, job.state.phase
        job.started = min(job.started, now) if phase == RUNNING else job.started
        job.stuck_since = min(job.stuck_since, now) if phase == STUCK else math.inf
        has_started = job.has_connected or job.started < math.inf
        if phase == ENDED or (phase == STUCK and has_started) or (phase == RUNNING and job.has_connected):
            self._replace(job, demand)
        elif now - job.stuck_since > _STUCK_SECONDS:
            self._explain(job)
            self._fail(job, f"will never start, since {name} says: {job.words}", not demand.connected)
        elif phase in (WAITING, STUCK):
            # It may have been sent back to the queue, and then starts anew.
            job.started, job.has_connected = math.inf, False
            is_overdue = now - job.submitted > _WAITING_NOTICE and not demand.connected
            if is_overdue and job.state.words and job is self._jobs[0]:
                self._explain(job)
                self.mention(f"The jobs are waiting in the queue. {name} says: {job.words}")
        elif now - job.started > _SILENCE_LIMIT:
            self._fail(job, "started, but did not connect", self._is_last_allowed_failure(demand))
        elif now - job.started > _SILENCE_NOTICE:
            self.mention(
                f"A job has started, but has not yet connected. {self._hint()}See the logs in {self._folder}."
            )

    def _explain(self, job: _Job) -> None:
        with contextlib.suppress(BatchError):
            job.explanation = self._system.explain(job.job_id)

    def _replace(self, job: _Job, demand: Demand) -> None:
        """Drop a job that has ended or lost its worker, so that `_resize` can submit another."""
        has_useful_state = job.state.phase != RUNNING and job.state.words
        state = f" ({self._system.name} says: {job.state.words})" if has_useful_state else ""
        if not job.has_connected:
            self._fail(job, f"ended before it connected{state}", self._is_last_allowed_failure(demand))
        elif job.rows_before == self._rows:
            is_final = self._failures + 1 >= _MOST_FAILURES * max(len(self._jobs), 1)
            cause = (
                f"ended{state}, and no run finished in its time. Is "
                f"cluster.walltime={self._request.walltime} too short?"
            )
            self._fail(job, cause, is_final)
        else:
            self._cancel([job])

    def _is_last_allowed_failure(self, demand: Demand) -> bool:
        return self._failures + 1 >= _MOST_FAILURES and not demand.connected

    def _fail(self, job: _Job, what: str, is_final: bool) -> None:
        """Cancel a failed job and warn with the end of its log. If `is_final`, stop the study instead."""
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
        sentence = what if what.endswith(("?", ".")) else f"{what}."
        hint = "" if job.has_connected or job.state.phase == STUCK else self._hint()
        message = f"Job {job.job_id} {sentence} {hint}{log}"
        if is_final:
            raise StudyStoppedError(
                f"The study is stopped after {counted(self._failures, 'failed job')}. {message}"
            )
        self.mention(f"A job is replaced. {message}", topic=what)

    def _resize(self, demand: Demand) -> None:
        """Submit or cancel jobs until their number suits the runs that are left."""
        wanted = min(self._request.most_jobs, math.ceil(demand.runs_left / self._request.cores))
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
        log = self._folder / f"{name}.err"
        body = job_body(self._request, self._system.memory, self._address, name, log, self._keys)
        _write_privately(script := self._folder / f"{name}.sh", self._system.script(body))
        try:
            self._jobs.append(_Job(name, self._system.submit(script), self._rows))
            self._has_submitted, self._refusals, self._last_change = True, 0, time.monotonic()
            self._next_poll = min(self._next_poll, time.monotonic() + 1)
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
        """Cancel these, even if they seem to have ended, and any that could not be cancelled before."""
        self._jobs = [job for job in self._jobs if job not in jobs]
        self._uncancelled += [job.job_id for job in jobs]
        if self._uncancelled:
            with contextlib.suppress(BatchError):
                self._system.cancel(self._uncancelled)
                self._uncancelled = []

    def _log(self, job: _Job) -> Path:
        return self._folder / f"{job.name}.err"

    def _hint(self) -> str:
        if self._request.interface:
            return ""
        return "Other nodes can reach this one only if cluster.interface is set. "


def _write_privately(path: Path, text: str) -> None:
    path.touch(mode=0o700)
    path.write_text(text, encoding="utf-8", newline="\n")
