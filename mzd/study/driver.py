"""The path of a study, which its runs and its simulations share:

    settings → grid → tasks with ids → those still lacking → workers → rows → store → table

A `TaskKind` turns settings into tasks, and rows into a table. `Driver.run` is all that lies between.
"""

import contextlib
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Generic, Protocol

import pandas as pd

from mzd.analysis.runs import FAILURES
from mzd.errors import StudyWarning
from mzd.study.first_failures import FirstFailures
from mzd.study.grid.definition import Study
from mzd.study.store.attempts import Backlog, Redo
from mzd.study.store.commands import Command, amend_command, read_commands, record_command
from mzd.study.store.folder import check_format, is_study, open_for_writing
from mzd.study.store.grids import as_numbers, store_grid
from mzd.study.store.parts import Writer
from mzd.study.store.plugin_code import SourceArchive
from mzd.study.store.rows import Row
from mzd.study.store.shards import Share
from mzd.study.tasks import AnyTask, Task
from mzd.study.workers.clusters.choice import cluster_of
from mzd.study.workers.execution import InstanceCache
from mzd.study.workers.pool import open_pool
from mzd.system.resources import release_free_memory

# Called with the counts by status of the tasks made so far, and the number to make.
Observer = Callable[[Counter[str], int], None]


class TaskKind(Protocol[AnyTask]):
    """What differs between solving and simulating. `folder` is where the rows of this kind are stored."""

    study: Study
    folder: Path

    def tasks(self) -> list[AnyTask]:
        """Every task that the settings ask for, each with its id."""

    def backlog(
        self, tasks: list[AnyTask], instances: InstanceCache, redo: Redo, repair: bool
    ) -> Backlog[AnyTask]:
        """Compare the tasks with the stored rows. `repair` sets damaged rows aside."""

    def claims(self, tasks: Sequence[AnyTask], earlier: list[Command]) -> Command:
        """For the command's record: after an edit, which tasks of the `earlier` commands these replace."""

    def write_table(self, draft_in: Path) -> pd.DataFrame | None:
        """Write the table that users read, by way of a draft in that folder. Returns it unless large."""


class Schedule(Generic[AnyTask]):
    """Decides which tasks are made, and in what order. This one makes all that are lacking."""

    _total = 0

    @property
    def total(self) -> int:
        """How many tasks it expects to make."""
        return self._total

    def start(self, backlog: Backlog[AnyTask]) -> list[AnyTask]:
        """The tasks to make first.

        Ids are digests, so their order is a random one. A partial study is then a fair sample of whole
        problems, on which solvers can be compared, and a slow hour of the machine hits all solvers alike.
        """
        self._total = len(backlog.to_make)
        backlog.to_make.sort(key=lambda task: int(task.problem_id + task.run_id[:4], 16))
        return backlog.to_make

    def after(self, rows: list[Row]) -> list[AnyTask]:
        """The tasks to make next, given the rows that have just finished."""
        return []

    def record(self) -> Command:
        """The entries that this schedule adds to the command's record."""
        return {}

    def widened(self, grid: list[AnyTask]) -> list[AnyTask] | None:
        """A tuning asks for tasks beyond the grid. This gives the grid with those added, and else None."""
        return None


class Driver(Generic[AnyTask]):
    """Does one command's work on a study. Creating it checks all settings and files, and writes nothing.

    Attributes:
        tasks: The tasks of this command. With `shard`, they are its `share` of the `grid_size` tasks.
        n_failed: After `run`, how many of them have failed, now or earlier.
        missing_shards: After `run`, a sentence on the shards that still lack tasks, if any do.
    """

    def __init__(self, kind: TaskKind[AnyTask], redo: Redo, fail_fast: bool = False) -> None:
        self.kind, self.folder, self._redo = kind, kind.folder, redo
        self.cluster, self._memory_limit = cluster_of(kind.study), kind.study.memory_limit
        self._failures = FirstFailures(fail_fast)
        if is_study(self.folder):
            check_format(self.folder)

        grid = kind.tasks()
        self.share = Share(shard, grid, self.folder) if (shard := kind.study.shard) else None
        self.tasks = self.share.tasks if self.share else grid
        self.instances = InstanceCache(self.tasks)

        self._own_folder = self.share.folder if self.share else self.folder
        self.grid_size, self.size, self.n_failed = len(grid), len(self.tasks), 0
        self.missing_shards: str | None = None

    def backlog(self, repair: bool = False) -> Backlog[AnyTask]:
        """Find the tasks that are still lacking, and warn of doubts about the rows that are reused."""
        backlog = self.kind.backlog(self.tasks, self.instances, self._redo, repair)
        for message in backlog.warnings:
            warnings.warn(message, StudyWarning, stacklevel=1)
        return backlog

    def run(
        self, observe: Observer = lambda counts, total: None, schedule: Schedule[AnyTask] | None = None
    ) -> pd.DataFrame | None:
        """Make the lacking tasks and store their rows. Returns the table, unless large or lacking shards."""
        schedule = schedule or Schedule()
        with contextlib.closing(self.instances), open_for_writing(self.folder, self._own_folder):
            backlog = self.backlog(repair=True)
            self.tasks, self.n_failed = backlog.tasks, backlog.n_failed
            lacking = schedule.start(backlog)
            command = self._record_command(backlog.record, schedule)
            writer = Writer(self._own_folder, command, backlog.last_sequence)  # It numbers rows from there.
            del backlog
            release_free_memory()
            try:
                self._make(lacking, schedule, writer, observe)
            except BaseException:
                with contextlib.suppress(OSError):  # An interrupted study gets its table too.
                    self._finish(lacking, schedule, command)
                raise
            return self._finish(lacking, schedule, command)

    def _record_command(self, details: Command, schedule: Schedule[AnyTask]) -> str:
        """Store what the command asks for, and return its id."""
        earlier = read_commands(self.folder)
        details |= {"study": self.kind.study.describe(), "runs": self.size, "runs_to_make": schedule.total}
        details |= self.kind.claims(self.tasks, earlier) | schedule.record()
        if self.share:
            details |= self.share.record(self.tasks)
        else:
            details |= store_grid(self.folder, as_numbers(task.run_id for task in self.tasks))
        return record_command(self.folder, self._own_folder, details, earlier)

    def _make(
        self, lacking: Sequence[Task], schedule: Schedule[Any], writer: Writer, observe: Observer
    ) -> None:
        """Send the tasks to the workers, and store each row that comes back."""
        counts: Counter[str] = Counter()
        plugin_code = SourceArchive(self._own_folder)
        plugin_code.expect(lacking or self.tasks)
        observe(counts, schedule.total)
        if not lacking:
            return
        with open_pool(self.cluster, self._own_folder, self.instances, self._memory_limit) as pool, writer:
            pool.add(lacking)
            for rows in pool.rows():
                writer.add(rows)
                plugin_code.add(rows)
                self._failures.add(rows)
                pool.add(further := schedule.after(rows))
                plugin_code.expect(further)
                counts.update(row["status"] for row in rows)
                self.n_failed += sum(row["status"] in FAILURES for row in rows)
                observe(counts, schedule.total)

    def _finish(
        self, lacking: list[AnyTask], schedule: Schedule[AnyTask], command: str
    ) -> pd.DataFrame | None:
        """Complete the command's record, and write the table."""
        if asked := schedule.widened(self.tasks):
            earlier = [one for one in read_commands(self.folder) if one["id"] != command]
            amend_command(self.folder, command, self.kind.claims(asked, earlier))
        # A million tasks and their table would not both fit in the driver's memory.
        lacking.clear()
        self.tasks.clear()
        # Of many shards, only the one that completes the grid takes the time to write the table.
        self.missing_shards = self.share.missing() if self.share else None
        return None if self.missing_shards else self.kind.write_table(self._own_folder)
