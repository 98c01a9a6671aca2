"""Gathers the input files and the code that a study's runs used, as they go into an archive's project."""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

from mzd.common.output import file_digest
from mzd.errors import InputError
from mzd.external.program import Program
from mzd.study.archive.contents import CONFIGS, PROJECT, STUDY_FILE, Paths
from mzd.study.archive.study_file import StudyFile
from mzd.study.plugins.dependencies import current_digest, locate
from mzd.study.store.commands import Command
from mzd.study.store.rows import Row
from mzd.study.store.settings import short_target
from mzd.study.tasks import RUN_GROUPS, Component
from mzd.study.upkeep.rebuilding import StoredStudy, is_made_with


class Project:
    """Collects what is needed to make stored rows again. All names are paths within the archive.

    Attributes:
        code: The contents of plug-ins' modules, or the paths of programs and scripts, by name.
        data: The paths of the input files, and of the other files that plug-ins used, by name.
        inputs: For each stored instance id, the names of its files.
        lacking: The numbers of runs that the study file leaves out, by the reason.
    """

    def __init__(self, stored: StoredStudy, commands: list[Command]) -> None:
        self._stored = stored
        self._working_dirs = {command["id"]: Path(command.get("working_dir", ".")) for command in commands}
        self.code: dict[str, bytes | Path] = {}
        self.data: dict[str, Path] = {}
        self.inputs: dict[str, Paths] = {}
        self.lacking: Counter[str] = Counter()
        self.study_file = StudyFile()
        self._parts: dict[tuple[Any, ...], Any] = {}
        self._digests: dict[str, str] = {STUDY_FILE: ""}

    def add(self, row: Row) -> None:
        parts = [self._part(row, group) for group in RUN_GROUPS]
        if reasons := [part for part in parts if isinstance(part, str)]:
            self.lacking[reasons[0]] += 1
        else:
            self.study_file.add(parts)

    def _part(self, row: Row, group: str) -> Any:
        """What the study file says of a row's instance, model or solver, or else why it cannot be packed."""
        columns = [group, *(f"{group}_{name}" for name in ("target", "settings", "dependencies")), "command"]
        columns += {"instance": ["instance_id"], "solver": ["solver_source"]}.get(group, [])
        if (key := tuple(row[name] for name in columns)) not in self._parts:
            try:
                self._parts[key] = self._packed(row, group)
            except InputError as error:
                self._parts[key] = str(error)
        return self._parts[key]

    def _packed(self, row: Row, group: str) -> Any:
        target, settings = row[f"{group}_target"], json.loads(row[f"{group}_settings"])
        working_dir = self._working_dirs.get(row["command"], Path())
        if short_target(target) == "mzd.Program":
            for path in Program.program_files(settings, working_dir):
                self._add_file(path, working_dir, is_code=True)
            return self.study_file.settings_of(group, row[group], target, settings)
        component = self._stored.component(row, group)
        if component.files:
            settings |= self._add_inputs(row, component, working_dir)
        if component.source:
            if not is_made_with(row, group, component):
                raise InputError(
                    f"{group}={row[group]} has been edited since. Only `mzd verify` can repeat them."
                )
            self._add_code(component, json.loads(row[f"{group}_dependencies"] or "{}"), working_dir)
        return self.study_file.settings_of(group, row[group], target, settings)

    def _add_inputs(self, row: Row, instance: Component, working_dir: Path) -> Paths:
        """Add an instance's files. Returns their paths from the project's folder, by their settings."""
        if not instance.source:
            self._stored.confirm_instance(row, instance)
        names: dict[str, list[str]] = {}
        for file in instance.files:
            names.setdefault(file.setting, []).append(self._add_file(Path(file.path), working_dir))
        self.inputs[row["instance_id"]] = {key: own if own[1:] else own[0] for key, own in names.items()}
        inner = {key: [one.removeprefix(f"{PROJECT}/") for one in own] for key, own in names.items()}
        return {key: own if own[1:] else own[0] for key, own in inner.items()}

    def _add_code(self, component: Component, used: dict[str, str], working_dir: Path) -> None:
        """Add a plug-in's modules, and the files that it used. An installed one is only pinned."""
        source = component.source
        assert source is not None
        for name, content in source.files if source.root else ():
            if self.code.setdefault(f"{CONFIGS}/{name}", content) != content:
                raise InputError(f"Two plug-ins have a module {name}. `mzd verify --trust-code` has both.")
        for name, digest in used.items():
            path = working_dir / locate(name, source)
            if current_digest(path) != digest:
                raise InputError(f"{path}, which {component.option} used, has changed or is gone.")
            # The plug-in may have found it from the working folder, or from its own.
            is_code = path.suffix == ".py"
            self._add_file(path, working_dir, is_code)
            if source.root and path.is_relative_to(source.root):
                files: Any = self.code if is_code else self.data
                files.setdefault(f"{CONFIGS}/{path.relative_to(source.root).as_posix()}", path)

    def _add_file(self, path: Path, working_dir: Path, is_code: bool = False) -> str:
        """Add a file, and return its name: its place in the working folder, if it has a free one."""
        path, digest = Path(os.path.abspath(path)), file_digest(path)  # noqa: PTH100, to keep a link's own name
        names = [f"{PROJECT}/elsewhere/{digest[:8]}/{path.name}"]
        if path.is_relative_to(working_dir):
            names.insert(0, f"{PROJECT}/{path.relative_to(working_dir).as_posix()}")
        name = next(name for name in names if self._digests.setdefault(name, digest) == digest)
        (self.code if is_code else self.data)[name] = path
        return name
