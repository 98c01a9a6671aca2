"""Solving as a kind of task: a run for each point of a grid."""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.errors import StudyWarning
from mzd.instances import unit_in, units_warning
from mzd.study.driver import Driver
from mzd.study.grid.definition import Study, read_study
from mzd.study.grid.expansion import Grid
from mzd.study.grid.overrides import Overrides
from mzd.study.identity.replacement import slot_claims
from mzd.study.identity.reuse import runs_backlog
from mzd.study.plugins.loading import keeping_callers_modules
from mzd.study.store.attempts import Backlog, Redo, Studies
from mzd.study.store.commands import Command
from mzd.study.store.published import read_best_known
from mzd.study.store.results import read_table, warn_and_attach_folders
from mzd.study.store.simulations import write_tables
from mzd.study.tasks import Run
from mzd.study.workers.execution import InstanceCache

# A command records the statement of the reading for so many of its instances.
_MOST_STATEMENTS = 1000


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
        solving = Solving(read_study([*overrides, top_level], config_dir))
        Driver(solving, redo, fail_fast).run()
    runs, cautions = read_table(Studies([solving.folder]))
    return warn_and_attach_folders(runs, [solving.folder], cautions())


class Solving:
    """The `TaskKind` of `mzd run` and `mzd tune`."""

    def __init__(self, study: Study) -> None:
        self.study, self.folder, self.grid = study, study.output(), Grid(study)
        self._best_known = read_best_known(study.global_settings["best_known"])

    def tasks(self) -> list[Run]:
        return self.grid.runs()

    def backlog(self, tasks: list[Run], instances: InstanceCache, redo: Redo, repair: bool) -> Backlog[Run]:
        _warn_of_units(tasks, instances)
        backlog = runs_backlog(self.folder, tasks, instances, redo, repair)
        backlog.record |= {
            "options": {f"{option.group}={option.name}": option.config for option in self.grid.options},
            "config_dirs": self.study.catalog.user_dirs,
            "statements": dict(itertools.islice(instances.statements.items(), _MOST_STATEMENTS)),
            "sampled": self.study.scales(),
            "best_known": self._best_known,
        }
        return backlog

    def claims(self, tasks: Sequence[Run], earlier: list[Command]) -> Command:
        return slot_claims(tasks, earlier, self.folder)

    def write_table(self, draft_in: Path) -> pd.DataFrame | None:
        return write_tables(self.folder, draft_in)


def _warn_of_units(runs: list[Run], instances: InstanceCache) -> None:
    in_km = {identity for identity, units in instances.units.items() if unit_in(units) == "km"}
    models = {run.model for run in runs if run.instance.identity in in_km} if in_km else ()
    for text in {units_warning("km", model.build()) for model in models} - {""}:
        warnings.warn(text, StudyWarning, stacklevel=1)
