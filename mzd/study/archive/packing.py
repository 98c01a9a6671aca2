"""Writes the zip file of an archive."""

import hashlib
import json
import shlex
import time
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from mzd.common.output import file_digest, replacing
from mzd.errors import InputError
from mzd.study.archive.contents import CHECKSUMS, CONFIGS, STUDY_FILE
from mzd.study.archive.project import Project
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.definition import Study
from mzd.study.grid.scenarios import words_for
from mzd.study.store.attempts import latest_rows
from mzd.study.store.commands import TUNING_FILE, Command, read_commands
from mzd.study.store.folder import ARCHIVE, GRIDS, PLUGINS, SHARDS, SIMULATIONS, is_archive, is_in_use
from mzd.study.store.results import read_results
from mzd.study.store.simulations import SIMULATIONS_TABLE, stored_scenarios
from mzd.study.tasks import RUN_GROUPS
from mzd.study.upkeep.rebuilding import TO_REBUILD, StoredStudy
from mzd.version import __version__

# What is packed of the study's own folder. Reports and plans can be made again, and name places.
_STORED = ("study.json", "parts", "commands", "forgotten.json", GRIDS, PLUGINS, SHARDS, SIMULATIONS)
_DERIVED = ("results.parquet", SIMULATIONS_TABLE, TUNING_FILE, "best.yaml")
_COLUMNS = [*TO_REBUILD, "problem_id", "instance_digest", "solver_settings", "solver_source"]
_COLUMNS += [f"{group}_dependencies" for group in RUN_GROUPS]
# The comment of the zip file, by which a later archive knows that it may replace this one.
_COMMENT = b"A study, packed by mzd archive"


class Archive(NamedTuple):
    """What was packed. `data` has the path of each data file, and `lacking` counts runs that lack a part."""

    runs: int
    data: list[Path]
    lacking: Counter[str]


def write_archive(folder: Path, path: Path, changes: Study, with_inputs: bool = True) -> Archive:
    """Pack the study in `folder` into the zip file `path`. `changes` says where moved files are now."""
    stored = StoredStudy(folder, changes)
    _check(folder, path)
    commands, run_ids = read_commands(folder), read_results(folder, columns="run_id")["run_id"]
    if run_ids.empty:
        raise InputError(f"{folder} has no run to pack.")
    project = Project(stored, commands)
    for row in latest_rows(folder, run_ids, _COLUMNS):
        project.add(row)
    options = {f"{CONFIGS}/{name}": text for name, text in project.study_file.option_files().items()}
    texts = options | {
        STUDY_FILE: project.study_file.text(),
        ARCHIVE: json.dumps({"packed_by": __version__, "inputs": project.inputs}, indent=1),
        "requirements.txt": _requirements(commands),
        "README.md": _readme(path.stem, folder, project, len(run_ids), with_inputs),
    }
    files: dict[str, bytes | Path] = {name: text.encode() for name, text in texts.items()}
    files = {**dict(_stored_files(folder)), **(project.data if with_inputs else {}), **project.code, **files}
    _write_zip(path, files)
    return Archive(len(run_ids), sorted(set(project.data.values())), project.lacking)


def _check(folder: Path, path: Path) -> None:
    if is_archive(folder):
        raise InputError(f"{folder} is an archive already. Pass on its zip file.")
    if is_in_use(folder) or is_in_use(folder / SIMULATIONS):
        raise InputError(f"{folder} is in use by another command. Wait for it to end.")
    if path.suffix.lower() != ".zip" or path.stem.startswith("."):
        raise InputError(f"{path} must be a name that ends in .zip, such as paper.zip.")
    if path.exists() and not _is_ours(path):
        raise InputError(
            f"This would overwrite {path}, which mzd did not write. Move it, or write elsewhere."
        )


def _is_ours(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return archive.comment == _COMMENT


def _stored_files(folder: Path) -> Iterator[tuple[str, Path]]:
    """Yield the study's own files by name, without locks, drafts, caches and the keys of a cluster's jobs."""
    for top in (*_STORED, *_DERIVED):
        for path in (folder / top, *sorted((folder / top).rglob("*"))):
            parts = path.relative_to(folder).parts
            is_private = any(part.startswith(".") or part == "__pycache__" for part in parts)
            if path.is_file() and not is_private and (PLUGINS in parts or "jobs" not in parts):
                yield "/".join(parts), path


def _requirements(commands: list[Command]) -> str:
    """The packages of the latest command that made runs."""
    last = next((one for one in reversed(commands) if one.get("runs_to_make")), commands[-1])
    return "".join(f"{name}=={version}\n" for name, version in last.get("packages", {}).items() if name)


def _readme(name: str, folder: Path, project: Project, runs: int, with_inputs: bool) -> str:
    commands = read_commands(folder) + read_commands(folder / SIMULATIONS)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mzd.study.archive", ""), trim_blocks=True, keep_trailing_newline=True
    )
    versions: dict[Any, None] = dict.fromkeys(
        ", ".join(f"{package} {version}" for package, version in one.get("versions", {}).items() if version)
        for one in commands
        if one.get("runs_to_make")
    )
    return templates.get_template("readme.md").render(
        name=name,
        runs=runs,
        versions=versions,
        version=__version__,
        command_lines=dict.fromkeys(shlex.join(one.get("command_line", [])[1:]) for one in commands),
        data={name: file_digest(path) for name, path in sorted(project.data.items())},
        with_inputs=with_inputs,
        has_code=bool(project.code),
        has_options=bool(project.study_file.options),
        simulations=list(map(shlex.join, words_for(stored_scenarios(folder), Catalog()))),
        lacking=project.lacking,
    )


def _write_zip(path: Path, files: Mapping[str, bytes | Path]) -> None:
    """Write the files and their checksums into one folder, which is named after the zip file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    checksums = ""
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed,
    ):
        packed.comment = _COMMENT
        for name, content in sorted(files.items()):
            if isinstance(content, Path):
                packed.write(content, f"{path.stem}/{name}")
                checksums += f"{file_digest(content)}  {name}\n"
            else:
                packed.writestr(_entry(f"{path.stem}/{name}"), content)
                checksums += f"{hashlib.sha256(content).hexdigest()}  {name}\n"
        packed.writestr(_entry(f"{path.stem}/{CHECKSUMS}"), checksums)


def _entry(name: str) -> zipfile.ZipInfo:
    """A file that all may read. zipfile's own default would let only its owner."""
    entry = zipfile.ZipInfo(name, time.localtime()[:6])
    entry.external_attr, entry.compress_type = 0o100644 << 16, zipfile.ZIP_DEFLATED
    return entry
