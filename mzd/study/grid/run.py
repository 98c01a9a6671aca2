"""A run: an instance, a model and a solver, each with its settings, and the ids that follow from them."""

import functools
import hashlib
import inspect
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mzd.common.settings import accepts
from mzd.study.plugins import loading
from mzd.study.plugins.given_objects import STATE
from mzd.study.plugins.source import Source

RUN_GROUPS = ("instance", "model", "solver")
_canonical_json = json.JSONEncoder(sort_keys=True).encode
_signature = functools.lru_cache(maxsize=32)(inspect.signature)


def digest(text: str) -> str:
    """The first 16 hexadecimal digits of the text's SHA-256. Every id has this form."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def id_entry(key: str, value: Any, encode: Callable[[Any], str] = _canonical_json) -> str:
    """The text `"key": value`, as it stands in a JSON object."""
    return f"{_canonical_json(key)}: {value if type(value) is int else encode(value)}"


def settings_digest(name: str, entries: Mapping[str, str], source: str | None = None) -> str:
    """The digest of the JSON for [name, settings, source], with sorted keys."""
    settings = ", ".join([entries[key] for key in sorted(entries)])
    return digest(
        f"[{_canonical_json(name)}, {{{settings}}}, {_canonical_json(source) if source else 'null'}]"
    )


def location_of(typed: Any, base: Path = Path()) -> Any:
    """Where a path, a pattern or a list of those points, however it is spelt."""
    if isinstance(typed, list):
        return [location_of(one, base) for one in typed] if len(typed) != 1 else location_of(typed[0], base)
    return os.path.normcase(os.path.realpath(base / os.path.expanduser(typed)))  # noqa: PTH111


class InputFile(NamedTuple):
    """A file that an instance's setting names, with the digest of its contents."""

    setting: str
    path: str
    digest: str


def contents_by_setting(files: Iterable[InputFile]) -> dict[str, str]:
    """For each setting, the digest of its file, or a combined digest if it names several."""
    digests = defaultdict(list)
    for file in files:
        digests[file.setting].append(file.digest)
    return {setting: own[0] if len(own) == 1 else digest(" ".join(own)) for setting, own in digests.items()}


class Component(NamedTuple):
    """One of a run's three parts: its instance, model or solver.

    `entries` are the "key": value texts of the JSON object `settings`. They are kept apart so that a million
    components can share most of them.

    `identity` is a digest that covers the contents of input files and of a plug-in. `slot` covers only where
    they are. A run supersedes earlier runs of the same slot.
    """

    option: str
    target: str
    entries: tuple[str, ...]
    identity: str
    slot: str
    source: Source | None = None
    files: tuple[InputFile, ...] = ()
    payload: bytes = b""  # An argument that is too large to store with the settings.
    id_parts: tuple[Any, ...] = ()  # If it has files: the name and the entries that its ids are made from.

    def slot_with(self, paths: Mapping[str, Any]) -> str:
        """The slot that it has if its settings for files hold these paths."""
        name, *entries = self.id_parts
        return settings_digest(
            name, dict(entries) | {key: id_entry(key, path) for key, path in paths.items()}
        )

    @property
    def settings(self) -> str:
        return f"{{{', '.join(self.entries)}}}"

    def takes(self, setting: str) -> bool:
        """Whether its class or function accepts this setting as an argument."""
        return accepts(_signature(loading.template(self.target, self.source)).parameters, setting)

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for its class or function, with the paths of input files resolved."""
        settings: dict[str, Any] = json.loads(self.settings)
        for setting in {file.setting for file in self.files}:
            paths = [file.path for file in self.files if file.setting == setting]
            settings[setting] = paths if len(paths) > 1 else paths[0]
        settings.pop(STATE, None)
        if "time_limit" in settings and not self.takes("time_limit"):
            del settings["time_limit"]
        return settings

    def build(self) -> Any:
        """Call its class or function with its settings, to make the instance, model or solver."""
        more = {"payload": self.payload} if self.payload else {}
        return loading.load_afresh(self.target, self.source)(**self.arguments(), **more)


class Run(NamedTuple):
    """An instance, a model and a solver, with the id that follows from them."""

    run_id: str
    instance: Component
    model: Component
    solver: Component

    @classmethod
    def of(cls, instance: Component, model: Component, solver: Component) -> "Run":
        return cls(digest(instance.identity + model.identity + solver.identity), instance, model, solver)

    def id_with(self, instance_id: str) -> str:
        """The id that this run would have on another instance."""
        return digest(instance_id + self.model.identity + self.solver.identity)

    @property
    def can_be_edited(self) -> bool:
        """Whether it depends on an input file or a plug-in, so that an edit could replace it."""
        return bool(self.instance.files or self.instance.source or self.model.source or self.solver.source)

    @property
    def problem_id(self) -> str:
        return digest(self.instance.identity + self.model.identity)

    @property
    def slot_id(self) -> str:
        """An id of the run's settings alone. Editing an input file or a plug-in does not change it."""
        return digest(self.instance.slot + self.model.slot + self.solver.slot)
