"""Runs what a study still lacks."""

import contextlib
import random
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.errors import StudyWarning
from mzd.study.backlog import Backlog, Redo
from mzd.study.config.grid import Grid
from mzd.study.config.study import Overrides, Study, read_study
from mzd.study.execution import Depot, execute
from mzd.study.results import with_warnings, write_results
from mzd.study.rows import Row
from mzd.study.run import RUN_GROUPS, Run
from mzd.study.store.commands import record_command, slot_claims
from mzd.study.store.folder import check_format, is_study, open_for_writing
from mzd.study.store.sources import SourceArchive
from mzd.study.store.writer import Writer
from mzd.study.workers.clusters import Cluster, Inline, cluster_of
from mzd.study.workers.dispatch import Dispatch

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

    Settings are words of the command line, mappings such as `{"instance.seed": range(30)}`, or for the top
    level, keywords: `run_study("solver=exact,tabu", study="quickstart", output="outputs/mine")`.
    `redo_outdated=True` stands for `--redo-outdated`.
    """
    config_dirs = [config_dir] if isinstance(config_dir, Path | str) else config_dir
    redo = Redo(retry_failed, top_level.pop("redo_outdated", False), force)
    return with_warnings(Campaign(read_study([*overrides, top_level], config_dirs), redo).run())


class Campaign:
    """One command's work on a study. Making it checks every setting and input file, and writes nothing."""

    def __init__(self, study: Study, redo: Redo) -> None:
        self.study, self.folder, self._redo = study, study.output(), redo
        self._cluster = cluster_of(study)
        self._memory_limit = study.memory_limit
        self.runs = Grid(study).runs()
        if is_study(self.folder):
            check_format(self.folder)
        self.depot = Depot(self.runs)

    def backlog(self, repair: bool = False) -> Backlog:
        backlog = Backlog(self.folder, self.runs, self.depot, self._redo, repair)
        for message in backlog.warnings():
            warnings.warn(message, StudyWarning, stacklevel=1)
        return backlog

    def run(self, observe: Observer = lambda counts, total: None) -> pd.DataFrame:
        with contextlib.closing(self.depot), open_for_writing(self.folder):
            backlog = self.backlog(repair=True)
            self.runs, runs, sequence = backlog.runs, backlog.to_make, backlog.last_sequence
            command = record_command(self.folder, self._description(len(runs)) | backlog.record())
            del backlog  # It holds a row for every stored run.
            # So that a partial study is a fair sample, and a slow hour on the machine hits no one solver.
            random.Random(0).shuffle(runs)
            try:
                self._make(runs, Writer(self.folder, command, sequence), observe)
            except BaseException:
                with contextlib.suppress(OSError):
                    write_results(self.folder)
                raise
            return write_results(self.folder)

    def _make(self, runs: list[Run], writer: Writer, observe: Observer) -> None:
        counts: Counter[str] = Counter()
        archive = SourceArchive(self.folder, self.runs)
        observe(counts, len(runs))
        if runs:
            with contextlib.closing(self._rows(self._cluster, runs)) as source, writer:
                for rows in source:
                    writer.add(rows)
                    archive.add(rows)
                    counts.update(row["status"] for row in rows)
                    observe(counts, len(runs))

    def _rows(self, cluster: Cluster | Inline, runs: list[Run]) -> Generator[list[Row], None, None]:
        if isinstance(cluster, Inline):
            yield from ([execute(run, self.depot.parcels([run]))] for run in runs)
        else:
            with cluster.connect(self.folder) as client:
                yield from Dispatch(cluster, client, runs, self.depot, self._memory_limit).rows()

    def _description(self, to_make: int) -> dict[str, Any]:
        options = {(group, getattr(run, group).option) for group in RUN_GROUPS for run in self.runs}
        return {
            "study": self.study.describe(),
            "options": {
                f"{group}={option}": self.study.catalog.settings(group, option)
                for group, option in sorted(options)
            },
            "config_dirs": self.study.catalog.user_dirs,
            "runs": len(self.runs),
            "runs_to_make": to_make,
            **slot_claims(self.folder, self.runs),
        }
