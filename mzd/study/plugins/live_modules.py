"""Tells whether the user's modules, as a notebook holds them now, are what importing their files gives."""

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
    """`files` has each of the user's modules that the references lead to, by its name.

    `changed` has the references for which a worker that imported them would get something else. That is so
    after `helper.K = 4`, or after a file was edited and not reloaded.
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
                    self.changed += [reference] if self._differs(reference, live.digest) else []

    def _differs(self, reference: Reference, live: str) -> bool:
        """A value that differs at each import, such as the time of day, does not count as changed."""
        first = self._digest_in_copy(reference, 0)
        return first != live and first == self._digest_in_copy(reference, 1)

    def _digest_in_copy(self, reference: Reference, number: int) -> str:
        found: object = self._imported(reference.module, number)
        for name in reference.name.split("."):
            found = getattr(found, name, None)
        return Fingerprint(found, [reference.module]).digest

    def _import_copy(self, module: str, _number: int) -> types.ModuleType:
        path, copy = self.files[module], importlib.util.module_from_spec(sys.modules[module].__spec__)  # type: ignore[arg-type]
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(copy))
        return copy


def _users_file(module: str) -> Path | None:
    name = getattr(sys.modules.get(module), "__file__", None) or ""
    return Path(name) if name.endswith(".py") and module != "__main__" and is_users_file(Path(name)) else None
