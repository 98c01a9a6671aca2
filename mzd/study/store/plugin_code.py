"""Stores the code of plug-ins with the results that it made."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path

from mzd.common.output import write_atomically
from mzd.study.plugins.dependencies import current_digest, locate
from mzd.study.plugins.source import Source
from mzd.study.store.folder import PLUGINS
from mzd.study.store.rows import Row
from mzd.study.tasks import Task

_LARGEST_SCRIPT = 1_000_000


class SourceArchive:
    """Copies plug-ins' code into the study's plugins/ folder.

    Data files are left out, since one may hold a licence or a password.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder / PLUGINS
        self._tasks: dict[str, Task] = {}
        self._sources: set[str] = set()
        self._seen: set[tuple[str, str]] = set()

    def expect(self, tasks: Iterable[Task]) -> None:
        """Store the sources of tasks that are about to be made, and remember those tasks for `add`."""
        for task in tasks:
            for source in (one.source for one in task.components.values() if one.source):
                self._tasks[task.run_id] = task
                if source.digest not in self._sources:
                    self._sources.add(source.digest)
                    for name, content in source.files:
                        self._keep(source, name, content)

    def add(self, rows: list[Row]) -> None:
        """Store the modules and scripts that these rows' tasks loaded or started."""
        for row in (row for row in rows if row["run_id"] in self._tasks):
            for group, component in self._tasks[row["run_id"]].components.items():
                if (source := component.source) and (used := row[f"{group}_dependencies"]):
                    for name, digest in json.loads(used).items():
                        if (source.digest, name + digest) not in self._seen:
                            self._seen.add((source.digest, name + digest))
                            self._keep_script(source, locate(name, source), digest)

    def _keep_script(self, source: Source, path: Path, digest: str) -> None:
        content = b""
        with contextlib.suppress(OSError):  # Only the worker may have it.
            if path.stat().st_size <= _LARGEST_SCRIPT and current_digest(path) == digest:
                content = path.read_bytes()
        if content and (path.suffix == ".py" or content.startswith(b"#!")):
            self._keep(source, f"used/{digest[:8]}/{path.name}", content)

    def _keep(self, source: Source, name: str, content: bytes) -> None:
        if not (path := self._folder / source.digest[:8] / name).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)
