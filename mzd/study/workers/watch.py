"""Follows a batch through a child process, and turns a run that breaks a limit or dies into a row."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from mzd.errors import OUTPUT_FOLLOWS
from mzd.solvers import Incumbent, Result
from mzd.study.store.rows import Row, row_of
from mzd.study.workers.batch import BATCH_SECONDS, Batch
from mzd.study.workers.child import DONE, IDLE_EXIT, INCUMBENT, ROW
from mzd.study.workers.execution import PREPARED, SOLVING
from mzd.study.workers.process import ChildProcess
from mzd.system.clock import AwakeClock
from mzd.system.processes import describe_exit, was_killed

_TICK = 0.05
# Importing, compiling and building the instance are not under a run's time limit.
_SET_UP_SECONDS = 900
# A run that was paused is made again, unless it worked for longer than this and ended before its time limit.
_WORTH_KEEPING_SECONDS = 60


def grace(limit: float) -> float:
    """How long a run may overrun its time limit before it is ended."""
    return 5 + 0.1 * limit


@dataclass
class Report:
    """What became of a batch: the rows made so far, and the ids of the runs handed back unstarted.

    `suspect` is the row of a run whose process was killed from outside. The driver stores it only if that
    happens to the same run repeatedly.
    """

    rows: list[Row] = field(default_factory=list)
    returned: list[str] = field(default_factory=list)
    suspect: Row | None = None
    seconds: float = 0.0


class Watch:
    """Sends a batch to a child process, enforces the limits of time and memory, and fills in `report`.

    `tell` is called with an interim report if a long run would hold up the others. `abandoned` is called
    often, and returns whether to stop.
    """

    def __init__(
        self, child: ChildProcess, batch: Batch, tell: Callable[[Report], None], abandoned: Callable[[], bool]
    ) -> None:
        self._child, self._batch, self._tell, self._abandoned = child, batch, tell, abandoned
        self.report = Report()
        self.incumbent = Incumbent()  # The latest best design and bound, if the batch is streamed.
        self._clock = AwakeClock()
        self._start = self._run_start = self._clock.now()
        self._has_handed_back = len(batch.runs) == 1
        self._instance_facts: Row = {}  # Stays empty until the current run starts solving.
        self._base_memory: int | None = None

    @property
    def solving_seconds(self) -> float | None:
        """How long the current run has been solving, or None if no run is solving."""
        return self._clock.now() - self._run_start if self._instance_facts else None

    def follow(self) -> bool:
        """Send the batch and collect its rows. Returns whether the child can be used again."""
        try:
            self._child.connection.send(self._batch)
            while (alive := self._step()) is None:
                pass
        except (EOFError, OSError):
            alive = self._died()
        self.report.seconds = self._clock.now() - self._start
        return alive

    def _step(self) -> bool | None:
        """Handle one event or check the limits. Returns None to go on, else whether the child is usable."""
        has_event = self._child.has_message(_TICK)
        self._clock.now()
        if has_event:
            event, detail = self._child.connection.recv()
            if event == DONE:
                return True
            if event == ROW:
                if self._is_spoilt_by_pause(detail):
                    return False
                self._add(detail)
            elif event == PREPARED:
                self._base_memory = detail
            elif event == SOLVING:
                self._instance_facts, self._run_start = detail, self._clock.now()
            elif event == INCUMBENT:
                self.incumbent = detail
            if event != INCUMBENT:  # Frequent incumbents must not delay the checks below.
                return None
        if self._child.exit_code() is not None and not self._child.has_message():
            return self._died()  # The pipe can stay open if a process of the child's holds it.
        if self._abandoned():
            return False
        if len(self.report.rows) < len(self._batch.runs):
            self._hand_back()
            if failure := self._broken_limit():
                self.report.rows.append(self._failure(*failure))
                return False
        return None

    def _is_spoilt_by_pause(self, row: Row) -> bool:
        """Whether the run must be made again because the process was paused during it.

        A run's own clock keeps counting through a pause, so this also takes the pause off the row's seconds.
        """
        paused, self._clock.paused = self._clock.paused, 0.0
        idle = (row["seconds"] or 0) - (row["cpu_seconds"] or 0)
        if not paused or idle < paused / 2:
            return False
        row["seconds"] -= min(paused, idle)
        is_cut_short = row["stopped_by"] == "time_limit"
        return not self._batch.streamed and (is_cut_short or row["seconds"] < _WORTH_KEEPING_SECONDS)

    def _add(self, row: Row) -> None:
        limit = self._batch.memory_limit
        if limit and (row["peak_memory"] or 0) > limit:  # The peak may come between two checks.
            row = self._failure("out_of_memory", _over_memory(limit)) | {"peak_memory": row["peak_memory"]}
        self.report.rows.append(row)
        self._instance_facts, self._run_start, self._base_memory = {}, self._clock.now(), None

    def _hand_back(self) -> None:
        """If the batch is overdue, report its finished rows and give its unstarted runs back, once."""
        if not self._has_handed_back and self._clock.now() - self._start > 1.4 * BATCH_SECONDS:
            self._has_handed_back, rows = True, self.report.rows
            self._tell(Report(rows, [run.run_id for run in self._batch.runs[len(rows) + 1 :]]))

    def _broken_limit(self) -> tuple[str, str] | None:
        limit, memory = self._batch.runs[len(self.report.rows)].limits.time_limit, self._batch.memory_limit
        allowed = (
            math.inf if limit is None else limit + (grace(limit) if self._instance_facts else _SET_UP_SECONDS)
        )
        if self._clock.now() - self._run_start > allowed:
            return "timeout", f"Ended after {allowed:g} s, with time_limit={limit:g}."
        if memory and self._base_memory and self._child.resident_memory() - self._base_memory > memory:
            return "out_of_memory", _over_memory(memory)
        return None

    def _died(self) -> bool:
        """Record the child's death against the current run, if any. Always returns False."""
        code = self._child.exit_code(wait=5)
        left_idle = code == IDLE_EXIT and not self.report.rows and self._clock.now() - self._start < 1
        if not left_idle and len(self.report.rows) < len(self._batch.runs):
            row = self._failure("crashed", f"The run's process ended with {describe_exit(code)}.")
            if was_killed(code) or code == IDLE_EXIT:
                self.report.suspect = row
            else:
                self.report.rows.append(row)
        return False

    def _failure(self, status: str, message: str) -> Row:
        if tail := self._child.output_tail().strip():
            message += f"{OUTPUT_FOLLOWS}\n{tail}"
        result = Result(status, message, seconds=self._clock.now() - self._run_start)
        return row_of(self._batch.runs[len(self.report.rows)], result) | self._instance_facts


def _over_memory(limit: int) -> str:
    return f"The run passed memory_limit={limit / 1e6:g}MB."
