"""Tells whether the user's loaded modules, as in a notebook, differ from a fresh import of their files."""

import contextlib
import functools
import importlib.util
import io
import sys
import types
from collections.abc import Iterable
from pathlib import Path

from mzd.study.plugins.dependencies import is_users_file
from mzd.study.plugins.fingerprints import Fingerprint, Reference


class LiveModules:
    """Follows references into the user's modules, and compares each value with a fresh import.

    `files` maps the name of each module that was reached to its path. `changed` has the references for which
    a worker that imported them would get something else, as after `helper.K = 4`, or after a file was edited
    and not reloaded.
    """

    def __init__(self, references: Iterable[Reference]) -> None:
        self.files: dict[str, Path] = {}
        self.changed: list[Reference] = []
        self._imported = functools.cache(self._import_copy)
        waiting, seen = list(references), set()
        while waiting:
            module, name, value, is_late = reference = waiting.pop()
            if (module, name, id(value), is_late) not in seen and (path := _users_file(module)):
                seen.add((module, name, id(value), is_late))
                self.files[module] = path
                with contextlib.suppress(Exception):  # What has no fingerprint can only be imported.
                    live = Fingerprint(value, [module])
                    waiting += [one._replace(is_late=is_late or one.is_late) for one in live.references]
                    if self._differs(reference, live.digest):
                        self.changed.append(reference)

    def _differs(self, reference: Reference, live: str) -> bool:
        """Whether a fresh import gives another digest than `live`.

        A value that differs at each import, such as the time of day, does not count as changed.
        """
        first = self._digest_in_copy(reference, 0)
        return first != live and first == self._digest_in_copy(reference, 1)

    def _digest_in_copy(self, reference: Reference, number: int) -> str:
        found: object = self._imported(reference.module, number)
        for name in reference.name.split("."):
            found = getattr(found, name, None)
        return Fingerprint(found, [reference.module]).digest

    def _import_copy(self, module: str, _number: int) -> types.ModuleType:
        """Run a module's file into a new module. `_number` is only a cache key, to get separate copies."""
        path, copy = self.files[module], importlib.util.module_from_spec(sys.modules[module].__spec__)  # type: ignore[arg-type]
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(copy))
        return copy


def _users_file(module: str) -> Path | None:
    name = getattr(sys.modules.get(module), "__file__", None) or ""
    return Path(name) if name.endswith(".py") and module != "__main__" and is_users_file(Path(name)) else None
