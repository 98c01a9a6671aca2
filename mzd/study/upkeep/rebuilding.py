"""Rebuilds the run, problem and design of a stored row."""

import contextlib
import functools
import json
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from mzd.errors import InputError, StudyWarning, listing
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.study.archive.contents import packed_inputs
from mzd.study.grid.definition import Study, read_study
from mzd.study.grid.objects import definition_of
from mzd.study.grid.options import Option
from mzd.study.grid.sweeps import names_files
from mzd.study.identity.aliases import RecordedFiles, recorded_files
from mzd.study.identity.older_rows import instance_id_of, is_about
from mzd.study.identity.sameness import has_same_solver
from mzd.study.plugins import loading
from mzd.study.store.attempts import Attempts
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import check_format
from mzd.study.store.parts import SCHEMA
from mzd.study.store.rows import Row, design_of
from mzd.study.tasks import RUN_GROUPS, Component, Run, digest
from mzd.study.upkeep.stored_code import Code, CodeFinder, UntrustedCodeError
from mzd.study.workers.execution import read_instance

# The stored columns that `StoredStudy.problem` needs, beside the ids and the design.
TO_REBUILD = ["command", "objective", "n_nodes", "n_pairs", "instance", "model", "solver", "solver_target"]
TO_REBUILD += [f"{group}_{part}" for group in ("instance", "model") for part in ("target", "settings")]


def load_design(study: Path | str, run_id: str) -> Design | None:
    """The design that a run ended with, or None if it has none.

    Args:
        study: The study's folder.
        run_id: The run's id, or the start of it.
    """
    return design_of(find_row(Path(study).expanduser(), run_id))


def load_problem(study: Path | str, run_id: str) -> Problem:
    """The problem that a run solved. Its input files are read again, and must be unchanged.

    Args:
        study: The study's folder.
        run_id: The run's id, or the start of it.
    """
    row = find_row(folder := Path(study).expanduser(), run_id)
    with loading.keeping_callers_modules():
        return StoredStudy(folder, read_study([])).problem(row)[1]


def find_row(folder: Path, run_id: str) -> Row:
    """The latest attempt at the run whose id starts with `run_id`."""
    check_format(folder)
    found = Attempts(folder, SCHEMA.names, prefix=run_id).table
    if not len(found):
        raise InputError(f"{folder} has no run {run_id}. The ids are in the column run_id of its results.")
    if len(found) > 1:
        raise InputError(f"{run_id} could be {listing(found['run_id'].to_pylist())}.")
    return found.to_pylist()[0]


class StoredStudy:
    """Rebuilds runs and problems from a study's rows.

    `changes` holds settings that replace the stored ones, such as the new path of an input file or plug-in.
    `trust_code` lets the code that is stored in the folder run.
    """

    def __init__(self, folder: Path, changes: Study, trust_code: bool = False) -> None:
        check_format(folder)
        loading.unload_edited()
        for key in (key for key, values in changes.grid.items() if names_files(key) and len(values) > 1):
            raise InputError(
                f"{key} takes one path here. If several files have moved, repeat the study's command with "
                "their new paths. That reuses its runs, and other commands then find the files."
            )
        self.folder, self.changes = folder, changes
        for group in RUN_GROUPS:
            for choice in (one for one in changes.grid.get(group, ()) if not isinstance(one, str)):
                definition_of(group, choice, changes.catalog, [Path.cwd()])  # So that `sources_given` has it.
        self._commands = {command["id"]: command for command in read_commands(folder)}
        self._code = CodeFinder(folder, changes.catalog.user_dirs, trust_code)
        self._packed = packed_inputs(folder)
        self._locations = _input_locations(self._commands.values())
        self._options: dict[tuple[object, ...], Option] = {}
        self._instance_of = functools.lru_cache(maxsize=1)(read_instance)

    def run(self, row: Row, with_solver: bool = True) -> Run:
        """Rebuild a row's run. The caller must still read its instance and check that with `confirm`.

        With `with_solver=False` the solver is not loaded, which is enough to write a plan.
        """
        stored_solver = Component(row["solver"], row["solver_target"], (), "", "")
        solver = self.component(row, "solver") if with_solver else stored_solver
        run = Run.of(self.component(row, "instance"), self.component(row, "model"), solver)
        if digest(instance_id_of(row, run) + run.model.identity) != row["problem_id"]:
            raise _changed(row)
        return run._replace(run_id=row["run_id"])

    def problem(self, row: Row) -> tuple[Run, Problem]:
        """A row's run without its solver, and the problem that it solved. The latest instance is cached."""
        run = self.run(row, with_solver=False)
        confirm(row, problem := Problem(self._instance_of(run.instance), run.model.build()))
        return run, problem

    def may_run(self, row: Row, group: str) -> bool:
        """Whether the code of a row's instance, model or solver is trusted. It need not still be there."""
        try:
            next(self._code.candidates(row, group, self._commands.get(row["command"], {})))
        except InputError as error:
            return not isinstance(error, UntrustedCodeError)
        return True

    def confirm_instance(self, row: Row, instance: Component) -> None:
        """Raise `InputError` unless a rebuilt instance has the files, or at least the data, of the row."""
        if not is_made_with(row, "instance", instance) and (
            self._instance_of(instance).digest != row["instance_digest"]
        ):
            raise InputError(f"{listing(file.path for file in instance.files)} has changed since.")

    def component(self, row: Row, group: str) -> Component:
        """Rebuild a row's instance, model or solver.

        Of several versions of its code, the one that the row was made with is taken.
        """
        candidates: list[Component] = []
        errors: list[InputError] = []
        for code in self._code.candidates(row, group, self._commands.get(row["command"], {})):
            try:
                candidates.append(self._with_files(row, group, code))
            except InputError as error:
                errors.append(error)
                continue
            if is_made_with(row, group, candidates[-1]):
                return candidates[-1]
        if not candidates:
            raise errors[-1]
        return candidates[-1]

    def _with_files(self, row: Row, group: str, code: Code) -> Component:
        """Make a row's component of this code, and find its input files.

        An archive has them itself. Otherwise they are taken from wherever a command read them and they are
        still unchanged. Failing that, the row's own paths are tried from the folder where its command ran,
        then from the current one.
        """
        settings = json.loads(row[f"{group}_settings"])
        changes = {
            key.partition(".")[2]: values[0]
            for key, values in self.changes.grid.items()
            if key.startswith(f"{group}.")
        }
        if group == "instance" and (packed := self._packed.get(row["instance_id"])):
            return self._option(row, group, settings, Path(), code).component(settings | packed | changes)
        for base, files in self._locations.get(row["instance_id"], ()) if group == "instance" else ():
            with contextlib.suppress(InputError):
                paths = {setting: path for setting, (path, _) in files.items()}
                found = self._option(row, group, settings, base, code).component(settings | paths | changes)
                if recorded_files(found, paths | changes) == files:
                    return found
        then = Path(self._commands.get(row["command"], {}).get("working_dir", "."))
        try:
            return self._option(row, group, settings, then, code).component(settings | changes)
        except InputError:
            return self._option(row, group, settings, Path(), code).component(settings | changes)

    def _option(self, row: Row, group: str, settings: Row, base: Path, code: Code) -> Option:
        key = (group, row[group], code, code.source and code.source.pickled, base, *settings)
        if key not in self._options:
            config = settings | {"_target_": code.target}
            self._options[key] = Option(group, row[group], config, (), base, code.source)
        return self._options[key]


def is_made_with(row: Row, group: str, component: Component) -> bool:
    """Whether a component is the very one that the row was made with."""
    if group == "solver":
        return not component.source or component.source.digest[:8] == row["solver_source"]
    if group == "model":
        return bool(row["problem_id"] == digest(row["instance_id"] + component.identity))
    return bool(row["instance_id"] == component.identity)


def _input_locations(commands: Iterable[Command]) -> dict[str, list[tuple[Path, RecordedFiles]]]:
    """For each stored instance id, the working folders and files that it was read from, the latest first."""
    locations: dict[str, list[tuple[Path, RecordedFiles]]] = defaultdict(list)
    for command in reversed(list(commands)):
        for instance_id, files in command.get("input_files", {}).items():
            if (location := (Path(command.get("working_dir", ".")), files)) not in locations[instance_id]:
                locations[instance_id].append(location)
    return locations


def warn_of_other_solver(row: Row, run: Run, repeat: Row) -> None:
    if not has_same_solver(row, run, repeat):
        warnings.warn(
            "The solver's code or settings have changed since this run.", StudyWarning, stacklevel=2
        )


def confirm(row: Row, problem: Problem) -> None:
    """Raise `InputError` unless `problem` is the one that the row's run solved."""
    if not is_about(row, problem):
        raise _changed(row)


def _changed(row: Row) -> InputError:
    return InputError(
        f"The problem of run {row['run_id']} has changed: its settings differ, or its model's code does, or "
        "its data do, through a file, a generator or a reader."
    )
