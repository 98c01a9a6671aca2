"""The record of each command aimed at a study: what it asked for, and under which versions."""

import datetime
import importlib.metadata
import json
import platform
import re
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

from mzd.errors import StudyWarning, listing
from mzd.study.store.folder import write_atomically
from mzd.study.workers.batch import build_id

Command = dict[str, Any]

_AFFECT_RESULTS = ("highspy", "numba", "numpy", "pandas", "pulp", "pyscipopt", "scipy")


def read_commands(folder: Path) -> list[Command]:
    """Oldest first."""
    commands = []
    for path in sorted((folder / "commands").glob("[!.]*.json")):
        try:
            commands.append(json.loads(path.read_bytes()) | {"id": path.stem})
        except (ValueError, TypeError):
            warnings.warn(f"{path} is damaged and is ignored.", StudyWarning, stacklevel=2)
    return commands


def record_command(folder: Path, details: Command) -> str:
    """Store the command, warn if versions have changed since the last, and return its id."""
    packages = dict(map(_name_and_version, importlib.metadata.distributions()))
    command: Command = {
        "started_at": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "command_line": sys.argv,
        "working_dir": str(Path.cwd()),
        "git": _git_state(),
        "versions": {"mzd": build_id(), "python": platform.python_version()}
        | {name: packages.get(name) for name in _AFFECT_RESULTS},
        "packages": dict(sorted(packages.items())),
    } | details
    if earlier := read_commands(folder):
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
    name = f"{max(numbers, default=0) + 1:06}"
    _write(folder / "commands" / f"{name}.json", command)
    return name


def amend_command(folder: Path, name: str, details: Command) -> None:
    """Add what was not known when the command began."""
    path = folder / "commands" / f"{name}.json"
    _write(path, json.loads(path.read_bytes()) | details)


def _write(path: Path, command: Command) -> None:
    write_atomically(path, json.dumps(command, indent=1, default=str).encode())


def _name_and_version(package: importlib.metadata.Distribution) -> tuple[str, str]:
    """Parsing the whole of every package's description would take a tenth of a second."""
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
