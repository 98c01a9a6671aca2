"""Brings one stored run back to life."""

import json
import warnings
from pathlib import Path
from typing import NamedTuple

from mzd.errors import InputError, StudyWarning, listing
from mzd.network.problem import Problem
from mzd.solvers.built_in import FIRST_REVISION
from mzd.study import plugins
from mzd.study.config.grid import plugin_folders
from mzd.study.config.options import Option
from mzd.study.config.study import Study
from mzd.study.rows import Row, is_about
from mzd.study.run import Component, Run, digest
from mzd.study.store.commands import read_commands
from mzd.study.store.folder import check_format
from mzd.study.store.parts import SCHEMA, read_parts


class StoredRun(NamedTuple):
    """`changes` may say where an input file or plug-in has moved to."""

    folder: Path
    row: Row
    changes: Study

    @classmethod
    def find(cls, folder: Path, run_id: str, changes: Study) -> "StoredRun":
        """The latest attempt at the run whose id starts with `run_id`."""
        check_format(folder)
        found = read_parts(folder, SCHEMA.names, run_id).sort_by("sequence")
        ids = found["run_id"].unique().to_pylist()
        if len(ids) != 1:
            raise InputError(
                f"{run_id} could be {listing(ids)}." if ids else f"{folder} has no run {run_id}."
            )
        return cls(folder, found.slice(len(found) - 1).to_pylist()[0], changes)

    def run(self, with_solver: bool = True) -> Run:
        """Its instance is still to be read, and then checked by `confirm`. A plan needs no solver."""
        plugins.unload_edited()
        row = self.row
        stored_solver = Component(row["solver"], row["solver_target"], row["solver_settings"], "", "")
        solver = self._component("solver") if with_solver else stored_solver
        run = Run.of(self._component("instance"), self._component("model"), solver)
        instance_id = row["instance_id"] if row["instance_digest"] else run.instance.identity
        if digest(instance_id + run.model.identity) != row["problem_id"]:
            raise self._changed()
        same_revision = run.solver.revision == (row["solver_revision"] or FIRST_REVISION)
        if with_solver and not (run.id_with(instance_id) == row["run_id"] and same_revision):
            warnings.warn(
                "The solver's code or settings have changed since this run.", StudyWarning, stacklevel=2
            )
        return run._replace(run_id=row["run_id"])

    def confirm(self, problem: Problem) -> None:
        if not is_about(self.row, problem):
            raise self._changed()

    def _changed(self) -> InputError:
        return InputError(
            f"The problem of run {self.row['run_id']} has changed: its settings differ, or its data do, "
            "through a file, a generator or a reader."
        )

    def _component(self, group: str) -> Component:
        command = next((one for one in read_commands(self.folder) if one["id"] == self.row["command"]), {})
        then = Path(command.get("working_dir", "."))
        config_dirs = [*self.changes.catalog.user_dirs, *map(Path, command.get("config_dirs", []))]
        folders = [*plugin_folders(config_dirs, then), Path.cwd()]
        config = json.loads(self.row[f"{group}_settings"]) | {"_target_": self.row[f"{group}_target"]}
        changes = {
            key.partition(".")[2]: values[0]
            for key, values in self.changes.grid.items()
            if key.startswith(f"{group}.")
        }
        try:
            return Option(group, self.row[group], config, folders, base=then).component(changes)
        except InputError:
            return Option(group, self.row[group], config, folders).component(changes)
