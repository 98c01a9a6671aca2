"""Brings one stored run back to life."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mzd.errors import InputError, listing
from mzd.network.design import Design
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

    @property
    def design(self) -> Design | None:
        return None if self.row["hub_of"] is None else Design(self.row["hub_of"], self.row["direct_pairs"])

    def run(self, groups: Sequence[str] = ("instance", "model", "solver")) -> Run:
        """Refuses if the inputs are no longer those that the run had. Without "solver", none is imported."""
        parts = [self._component(group) for group in groups]
        run = Run.of(*parts) if len(parts) == 3 else Run(self.row["run_id"], parts[0], parts[1], parts[1])
        if run.problem_id != self.row["problem_id"]:
            raise InputError(
                f"The instance of run {self.row['run_id']} has changed since: its file, plug-in or settings differ."
            )
        if run.run_id != self.row["run_id"]:
            raise InputError(
                f"The solver of run {self.row['run_id']} has changed since: its source or settings differ."
            )
        return run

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
