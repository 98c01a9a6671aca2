"""The record of each command that ran on a study: what it asked for, and under which versions."""

import datetime
import heapq
import importlib.metadata
import json
import platform
import re
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mzd.common.output import read_json, write_atomically
from mzd.errors import StudyWarning, listing
from mzd.study.store.folder import writers_folders
from mzd.study.workers.batch import build_id

Command = dict[str, Any]

_AFFECT_RESULTS = ("highspy", "numba", "numpy", "pandas", "pulp", "pyscipopt", "scipy")


def read_commands(study: Path) -> list[Command]:
    """Read a study's commands, oldest first. The id of a shard's command starts with its folder's name."""
    by_folder = (_commands_in(study, folder) for folder in writers_folders(study))
    return list(heapq.merge(*by_folder, key=_order))


def _order(command: Command) -> int:
    return int(command.get("order", 0))


def _id_of(study: Path, path: Path) -> str:
    return path.stem if path.parents[1] == study else f"{path.parents[1].name}/{path.stem}"


def _commands_in(study: Path, folder: Path) -> Iterator[Command]:
    for path in sorted((folder / "commands").glob("[!.]*.json")):
        if (command := read_json(path, dict)) is not None:
            yield command | {"id": _id_of(study, path)}


def record_command(study: Path, folder: Path, details: Command, earlier: list[Command]) -> str:
    """Store the command in the writer's folder, warn if versions have changed, and return its id."""
    packages = dict(map(_name_and_version, importlib.metadata.distributions()))
    command: Command = {
        "started_at": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        # This sorts after every earlier command, even if this host's clock is behind.
        "order": max([time.time_ns() // 1000, *(_order(one) + 1 for one in earlier)]),
        "command_line": sys.argv,
        "working_dir": str(Path.cwd()),
        "git": _git_state(),
        "versions": {"mzd": build_id(), "python": platform.python_version()}
        | {name: packages.get(name) for name in _AFFECT_RESULTS},
        "packages": dict(sorted(packages.items())),
    } | details
    if earlier:
        before, now = earlier[-1].get("versions", {}), command["versions"]
        if changes := [
            f"{name} {before[name]} to {now[name]}"
            for name in now
            if before.get(name, now[name]) != now[name]
        ]:
            warnings.warn(
                f"Versions have changed since this study last ran: {listing(changes, 9)}.",
                StudyWarning,
                stacklevel=2,
            )
    numbers = [int(path.stem) for path in (folder / "commands").glob("*.json") if path.stem.isdigit()]
    _write(path := folder / "commands" / f"{max(numbers, default=0) + 1:06}.json", command)
    return _id_of(study, path)


def amend_command(folder: Path, name: str, details: Command) -> None:
    """Add details to a stored command that were not known when it began."""
    path = folder / "commands" / f"{name}.json"
    _write(path, json.loads(path.read_bytes()) | details)


def _write(path: Path, command: Command) -> None:
    write_atomically(path, json.dumps(command, indent=1, default=str).encode())


def _name_and_version(package: importlib.metadata.Distribution) -> tuple[str, str]:
    """Find a package's name and version by a search, since parsing all metadata takes a tenth of a second."""
    head = package.read_text("METADATA") or package.read_text("PKG-INFO") or ""
    name, version = (re.search(rf"^{field}: (.*)", head, re.MULTILINE) for field in ("Name", "Version"))
    return name[1].strip().lower() if name else "", version[1].strip() if version else ""


def _git_state() -> dict[str, Any] | None:
    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", *arguments],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=True,
            timeout=20,
        ).stdout

    try:
        return {
            "commit": git("rev-parse", "HEAD").strip(),
            "dirty": bool(git("status", "--porcelain").strip()),
        }
    except (OSError, ValueError, subprocess.SubprocessError):
        return None


TUNING_FILE = "tuning.json"


def read_tuning(folder: Path) -> dict[str, Any] | None:
    """The record in a study's folder, or None if there is none."""
    record = read_json(folder / TUNING_FILE, dict) or {}
    return record if {"verdict", "candidates"} <= record.keys() else None
