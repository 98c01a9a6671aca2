"""One option of a config group, which checks settings and turns them into components."""

import inspect
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mzd.common.output import file_digest
from mzd.common.settings import UNSET, TimeLimit, accepts, check_together, checked, defaults_of
from mzd.errors import InputError
from mzd.instances import check_file, files_of
from mzd.network.design import Design
from mzd.study.plugins import loading
from mzd.study.plugins.given_objects import STATE
from mzd.study.plugins.source import Source
from mzd.study.tasks import (
    Component,
    InputFile,
    contents_by_setting,
    id_entry,
    location_of,
    settings_digest,
)

_PLAIN = (bool, int, float, str, type(None))


def _time_limit_signature(time_limit: TimeLimit) -> None:
    """Declare the type of `time_limit`. Every solver has this setting, since the study enforces it."""


class Option:
    """One choice in a group, such as solver=tabu. It checks settings and makes components of them.

    `folders` are searched for plug-ins, and relative paths start from `base`.
    """

    def __init__(
        self,
        group: str,
        name: str,
        config: Mapping[str, Any],
        folders: Sequence[Path],
        base: Path = Path(),
        source: Source | None = None,
    ) -> None:
        self.group, self.name, self._base = group, name, base
        self.config, given = config, dict(config)
        self.target = given.pop("_target_", "mzd.Model" if group == "model" else None)
        if not isinstance(self.target, str):
            raise InputError(f"{group}/{name}.yaml needs a line such as `_target_: my_module.MyClass`.")
        if STATE in given and not (source and source.pickled):
            raise InputError(
                f"{group}={name} was an object in a notebook or script, and only that can run it again. "
                "Give the object itself."
            )
        self._source = source or loading.find_source(self.target, folders)
        self._target = loading.template(self.target, self._source)
        parameters = inspect.signature(self._target).parameters
        named = {key: p for key, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
        self._built_in_defaults = {
            key: p.default for key, p in named.items() if isinstance(p.default, _PLAIN)
        }
        self._file_keys = {key for key, p in named.items() if "Path" in str(p.annotation)}
        required = {key: UNSET for key, p in named.items() if p.default is p.empty}
        if group == "solver":
            self._built_in_defaults.setdefault("time_limit", None)
        for key in given:
            if key not in self._built_in_defaults and not accepts(parameters, key):
                raise InputError(f"{group}/{name}.yaml sets {key}, which {self.target} does not take.")
        self.defaults = self._built_in_defaults | required | given
        self._takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        # For the latest component: each setting as given, as checked, as JSON, and as it enters the id.
        self._given: dict[str, Any] = {}
        self._checked: dict[str, Any] = {}
        self._texts = dict.fromkeys(self.defaults, "")
        self._id_entries: dict[str, str] = {}
        self._file_digests: dict[Path, str] = {}

    def has(self, key: str) -> bool:
        """Whether there is such a setting. `a.b` is an entry of `a`, if that is a mapping or null."""
        name, dot, _ = key.partition(".")
        return name in self.defaults and (not dot or isinstance(self.defaults[name], dict | None))

    def add(self, name: str) -> None:
        """Give it a setting of this name, as `+` asks, if its class or function takes any keyword."""
        if self._takes_any:
            self.defaults.setdefault(name, None)

    def remove(self, key: str) -> list[Any]:
        """Undo what its config says of a key, as `~` asks. Returns the value that it had, if any."""
        *path, last = key.split(".")
        mapping: Any = self.defaults
        for name in path:
            if not isinstance(mapping.get(name), dict):
                return []
            mapping[name] = dict(mapping[name])  # The catalog keeps the original.
            mapping = mapping[name]
        if last not in mapping:
            return []
        value, own = mapping[last], defaults_of(self._target) | self._built_in_defaults
        if not path and last in own:
            mapping[last] = own[last]
        else:
            del mapping[last]
            self._texts.pop(key, None)
        return [value]

    def settings_with(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The default settings with `changes`, whose keys may name the entries of mappings."""
        settings: dict[str, Any] = dict(self.defaults)
        for key, value in changes.items():
            name, dot, entry = key.partition(".")
            if dot and self.defaults[name] is None:
                # A null default shows no nesting, so the rest of the key is one name, even with dots.
                settings[name] = {**(settings[name] or {}), entry: value}
            else:
                assign(settings, key, value)
        return settings

    def component(self, changes: Mapping[str, Any]) -> Component:
        """Apply `changes` to the default settings, check them, and make the component with its ids."""
        for key, value in self.settings_with(changes).items():
            # In a grid, most values are the same as in the previous component, and need no new check.
            if self._given.get(key, self) is not value:
                self._set(key, value)
        settings = self._checked
        self._check_together(settings)
        name = self.target if self._source else f"mzd.{self._target.__name__}"
        slot = identity = settings_digest(name, self._id_entries)
        files = tuple(
            InputFile(key, str(path), self._file_digest(path)) for key, path in self._files(settings)
        )
        source = self._source or self._program_source(settings)
        if files or source:
            contents = {key: id_entry(key, content) for key, content in contents_by_setting(files).items()}
            identity = settings_digest(name, self._id_entries | contents, source.digest if source else None)
        component = Component(self.name, self.target, tuple(self._texts.values()), identity, slot, source)
        if not files:
            return component
        component = component._replace(files=files, id_parts=(name, *self._id_entries.items()))
        locations = {file.setting: location_of(settings[file.setting], self._base) for file in files}
        return component._replace(slot=component.slot_with(locations))

    def _set(self, key: str, value: Any) -> None:
        """Check one setting, and keep its value, its JSON text and its entry in the id."""
        self._checked[key] = stored = self._check(key, value)
        self._given[key], self._texts[key] = value, id_entry(key, stored, json.dumps)
        # A setting at its built-in default is left out, so that adding one never changes an id.
        if key in self._built_in_defaults and stored == self._built_in_defaults[key]:
            self._id_entries.pop(key, None)
        else:
            self._id_entries[key] = id_entry(
                key, int(stored) if isinstance(stored, float) and stored.is_integer() else stored
            )

    def _check(self, key: str, value: Any) -> Any:
        """Check one setting against the target's signature, and return it as JSON data."""
        if isinstance(value, str) and value == UNSET:
            raise InputError(f"{self.group}={self.name} needs {self.group}.{key}.")
        if callable(value):
            raise InputError(f"{self.group}.{key} must be plain data, such as a number, a text or a list.")
        given = value
        if key in self._file_keys and value is not None:
            given = list(map(str, value)) if isinstance(value, list | tuple) else str(value)
        target = _time_limit_signature if key == "time_limit" and self._source else self._target
        converted = checked(target, {key: given}, f"{self.group}.")[key]
        # JSON may not hold a plug-in's own types, such as enums, so keep those values as they were given.
        return as_json(converted if isinstance(converted, (*_PLAIN, list, dict)) else given)

    def _check_together(self, settings: dict[str, Any]) -> None:
        try:
            if not self._source or STATE in settings:
                check_together(self._target, settings)
        except InputError as error:
            raise InputError(f"{self.group}.{error}") from None

    def _files(self, settings: dict[str, Any]) -> list[tuple[str, Path]]:
        """List an instance's input files, each with its setting.

        For a built-in instance they come from the path settings. For a plug-in, any text setting that names
        an existing file counts.
        """
        if self.group != "instance":
            return []
        if not self._source:
            given = [key for key in self.defaults if key in self._file_keys and settings[key] is not None]
            return [(key, path) for key in given for path in files_of(key, settings[key], self._base)]
        texts = {key: value for key, value in settings.items() if isinstance(value, str)}
        paths = [(key, self._base / Path(value).expanduser()) for key, value in texts.items()]
        return [(key, path) for key, path in paths if os.path.isfile(path)]  # noqa: PTH113

    def _program_source(self, settings: dict[str, Any]) -> Source | None:
        """The digests of an external program's files, which count as its code. None for other targets."""
        if not (program_files := getattr(self._target, "program_files", None)):
            return None
        digests = {
            f"{path.name}.sha256": self._file_digest(path).encode() for path in program_files(settings)
        }
        return Source(None, tuple(digests.items()))

    def _file_digest(self, path: Path) -> str:
        if path not in self._file_digests:
            check_file(path)
            try:
                self._file_digests[path] = file_digest(path)
            except OSError as error:
                raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        return self._file_digests[path]


def assign(settings: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. Nested mappings are copied first, since the defaults share them."""
    name, dot, rest = key.partition(".")
    if dot:
        settings[name] = dict(settings.get(name) or {})
        assign(settings[name], rest, value)
    else:
        settings[name] = value


def as_json(value: Any) -> Any:
    """A value in the types of JSON."""
    if isinstance(value, np.generic):
        return value.item()
    return value if type(value) in _PLAIN else json.loads(json.dumps(value, default=_as_data))


def _as_data(value: Any) -> Any:
    return value.as_data() if isinstance(value, Design) else str(value)
