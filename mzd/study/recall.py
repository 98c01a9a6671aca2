"""Brings one stored run back to life."""

import json
import warnings
from pathlib import Path
from typing import NamedTuple

from mzd.errors import InputError, StudyWarning, listing
from mzd.study.config.grid import plugin_folders
from mzd.study.config.options import Option
from mzd.study.config.study import Study
from mzd.study.rows import Row
from mzd.study.run import Component, Run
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
        """Refuses if the problem is no longer the one that the run had. A plan needs no solver."""
        row = self.row
        stored_solver = Component(row["solver"], row["solver_target"], row["solver_settings"], "", "")
        solver = self._component("solver") if with_solver else stored_solver
        run = Run.of(self._component("instance"), self._component("model"), solver)
        if run.problem_id != row["problem_id"]:
            raise InputError(
                f"The problem of run {row['run_id']} has changed: its file, plug-in or settings differ."
            )
        if with_solver and run.run_id != row["run_id"]:
            warnings.warn(
                "The solver's source or settings have changed since this run.", StudyWarning, stacklevel=2
            )
        return run._replace(run_id=row["run_id"])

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
