"""The main loop of a study: finds the runs that are still missing, makes them and stores their rows."""

import contextlib
import random
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from mzd.analysis.runs import FAILURES
from mzd.errors import StudyWarning
from mzd.instances import unit_in, units_warning
from mzd.study.first_failures import FirstFailures
from mzd.study.grid.best_known import read_best_known
from mzd.study.grid.definition import Overrides, Study, read_study
from mzd.study.grid.expansion import Grid
from mzd.study.grid.run import Run
from mzd.study.identity.backlog import Backlog, Redo
from mzd.study.identity.slots import slot_claims
from mzd.study.plugins.loading import keeping_callers_modules
from mzd.study.simulations.results import write_tables
from mzd.study.store.commands import Command, amend_command, read_commands, record_command
from mzd.study.store.folder import check_format, is_study, open_for_writing
from mzd.study.store.results import read_table, warn_and_attach_folders
from mzd.study.store.rows import Row
from mzd.study.store.shards import Share
from mzd.study.store.sources import SourceArchive
from mzd.study.store.studies import Studies
from mzd.study.store.writer import Writer
from mzd.study.workers.clusters.choice import cluster_of
from mzd.study.workers.execution import InstanceCache
from mzd.study.workers.pool import open_pool

# Called with the counts by status of the runs made so far, and the number to make.
Observer = Callable[[Counter[str], int], None]


def run_study(
    *overrides: Overrides,
    config_dir: Path | str | Sequence[Path | str] = (),
    retry_failed: bool = False,
    force: bool = False,
    **top_level: Any,
) -> pd.DataFrame:
    """Do what `mzd run` does, and return the folder's results.

    Args:
        *overrides: Words of the command line, such as `"solver=exact,tabu"`, or mappings such as
            `{"instance.seed": range(30)}`.
        config_dir: Folders of your own configs and plug-ins.
        retry_failed: Also make the failed runs again.
        force: Make every run of the grid again.
        **top_level: Settings without a dot, such as `study`, `output`, `shard`, `cases`, `exclude` and
            `where`, and the flags `redo_outdated` and `fail_fast`. `solver`, `instance` and `model` also take
            your own classes, functions and objects, or lists of them. `cluster` also takes a Dask `Client` or
            cluster object, which is left running.
    """
    redo = Redo(retry_failed, top_level.pop("redo_outdated", False), force)
    fail_fast = top_level.pop("fail_fast", False)
    with keeping_callers_modules():
        driver = Driver(read_study([*overrides, top_level], config_dir), redo, fail_fast)
        driver.run()
    runs, table = read_table(Studies([driver.folder]))
    return warn_and_attach_folders(runs, [driver.folder], table.cautions())


class Schedule(Protocol):
    """Decides which runs are made, and in what order."""

    # The runs that it has asked for so far. Empty for a schedule that asks only for runs of the grid.
    beyond_the_grid: list[Run]

    @property
    def total(self) -> int:
        """How many runs it expects to ask for in all."""

    def start(self, backlog: Backlog) -> list[Run]:
        """The runs to make first."""

    def after(self, rows: list[Row]) -> list[Run]:
        """The runs to make next, given the rows that have just finished."""

    def record(self) -> Command:
        """The entries that this schedule adds to the stored record of the command."""


class WholeGrid:
    """The schedule that makes every missing run of the grid, in shuffled order.

    Shuffling makes a partial study a fair sample, and spreads a slow hour of the machine over all solvers.
    """

    def __init__(self) -> None:
        self.total = 0
        self.beyond_the_grid: list[Run] = []

    def start(self, backlog: Backlog) -> list[Run]:
        self.total = len(backlog.to_make)
        random.Random(0).shuffle(backlog.to_make)
        return backlog.to_make

    def after(self, rows: list[Row]) -> list[Run]:
        return []

    def record(self) -> Command:
        return {}


class Driver:
    """Does one command's work on a study.

    Creating it checks every setting and input file, and writes nothing.
    """

    def __init__(self, study: Study, redo: Redo, fail_fast: bool = False) -> None:
        self.study, self.folder, self._redo = study, study.output(), redo
        self._failures = FirstFailures(fail_fast)
        self.cluster = cluster_of(study)
        self._memory_limit = study.memory_limit
        self.runs = self._expand()
        self.grid_size = len(self.runs)
        self.share = Share(study.shard, self.runs, self.folder) if study.shard else None
        self.runs = self.share.runs if self.share else self.runs
        self.missing_shards: str | None = None  # Set by `run`.
        self._own_folder = self.share.folder if self.share else self.folder
        self.size, self.n_failed = len(self.runs), 0
        self._best_known = read_best_known(study.global_settings["best_known"])
        if is_study(self.folder):
            check_format(self.folder)
        self.instances = InstanceCache(self.runs)
        self._warn_of_units()

    def _warn_of_units(self) -> None:
        in_km = {identity for identity, units in self.instances.units.items() if unit_in(units) == "km"}
        models = {run.model for run in self.runs if run.instance.identity in in_km} if in_km else ()
        for text in {units_warning("km", model.build()) for model in models} - {""}:
            warnings.warn(text, StudyWarning, stacklevel=1)

    def backlog(self, repair: bool = False) -> Backlog:
        """Compare the grid with the stored rows to find the runs to make, and issue any warnings."""
        backlog = Backlog(self.folder, self.runs, self.instances, self._redo, repair)
        for message in backlog.warnings:
            warnings.warn(message, StudyWarning, stacklevel=1)
        return backlog

    def run(
        self, observe: Observer = lambda counts, total: None, schedule: Schedule | None = None
    ) -> pd.DataFrame | None:
        """Make the runs that the schedule asks for, and store their rows.

        Returns the folder's results, or None if they are too many or shards are missing. Afterwards
        `n_failed` counts the grid's failed runs.
        """
        schedule = schedule or WholeGrid()
        with contextlib.closing(self.instances), open_for_writing(self.folder, self._own_folder):
            backlog = self.backlog(repair=True)
            self.runs, runs, sequence = backlog.runs, schedule.start(backlog), backlog.last_sequence
            details = self._description(schedule.total) | backlog.record() | schedule.record()
            if self.share:
                self.share.store_grid()
                details |= self.share.record(self.runs)
            command = record_command(self.folder, self._own_folder, details)
            writer = Writer(self._own_folder, command, sequence)
            self.n_failed = backlog.n_failed
            del backlog
            try:
                self._make(runs, schedule, writer, observe)
            except BaseException:
                with contextlib.suppress(OSError):
                    self._finish(runs, schedule, command)
                raise
            return self._finish(runs, schedule, command)

    def _finish(self, runs: list[Run], schedule: Schedule, command: str) -> pd.DataFrame | None:
        if schedule.beyond_the_grid:
            asked = {run.slot_id: run for run in (*self.runs, *schedule.beyond_the_grid)}
            earlier = [one for one in read_commands(self.folder) if one["id"] != command]
            amend_command(self.folder, command, slot_claims(asked.values(), earlier, self.folder))
        # Free the runs first: a million runs and their table would not both fit in the driver's memory.
        runs.clear()
        self.runs = []
        return self._publish()

    def _expand(self) -> list[Run]:
        self.grid = Grid(self.study)
        return self.grid.runs()

    def _publish(self) -> pd.DataFrame | None:
        # Of many shards, only the one that completes the grid takes the time to write the table.
        if self.share and (missing := self.share.missing()):
            self.missing_shards = missing
            return None
        return write_tables(self.folder, self._own_folder)

    def _make(self, runs: list[Run], schedule: Schedule, writer: Writer, observe: Observer) -> None:
        counts: Counter[str] = Counter()
        archive = SourceArchive(self._own_folder)
        archive.expect(runs or self.runs)
        observe(counts, schedule.total)
        if not runs:
            return
        with open_pool(self.cluster, self._own_folder, self.instances, self._memory_limit) as pool, writer:
            pool.add(runs)
            for rows in pool.rows():
                writer.add(rows)
                archive.add(rows)
                self._failures.add(rows)
                pool.add(further := schedule.after(rows))
                archive.expect(further)
                counts.update(row["status"] for row in rows)
                self.n_failed += sum(row["status"] in FAILURES for row in rows)
                observe(counts, schedule.total)

    def _description(self, to_make: int) -> Command:
        return {
            "study": self.study.describe(),
            "options": {f"{option.group}={option.name}": option.config for option in self.grid.options},
            "config_dirs": self.study.catalog.user_dirs,
            "runs": len(self.runs),
            "runs_to_make": to_make,
            "sampled": self.study.scales(),
            "best_known": self._best_known,
        }
