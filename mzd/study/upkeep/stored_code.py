"""Finds the code that a stored row names, and decides whether it may run.

A study may come from a stranger, and a row can name any function. So code that lies in the study's folder
runs only if the user says that it is trusted. In an archive, that goes for all but mzd's own solvers, models
and instances, and the code in the user's own config folders.
"""

import functools
import importlib.util
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from mzd.errors import InputError
from mzd.study.archive.contents import CONFIGS
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.expansion import plugin_folders
from mzd.study.grid.objects import sources_given
from mzd.study.plugins import loading
from mzd.study.plugins.source import Source, module_files
from mzd.study.store.commands import Command
from mzd.study.store.folder import PLUGINS, is_archive, writers_folders
from mzd.study.store.rows import Row
from mzd.study.store.settings import short_target

# This target is mzd's own, but runs whatever command its settings give.
_PROGRAM = "mzd.Program"


class UntrustedCodeError(InputError):
    """A row needs code that the user has not said is trusted."""


class Code(NamedTuple):
    """A target, with its source unless it is mzd's own."""

    target: str
    source: Source | None


class CodeFinder:
    """Finds the code of the rows in one study's `folder`. `user_dirs` are the command's config folders."""

    def __init__(self, folder: Path, user_dirs: Sequence[Path], is_trusted: bool) -> None:
        self._folder, self._user_dirs, self._is_trusted = folder.resolve(), list(user_dirs), is_trusted
        self._is_archive = is_archive(folder)
        self._found: dict[tuple[str, str, str], list[Code] | InputError] = {}

    def candidates(self, row: Row, group: str, command: Command) -> Iterator[Code]:
        """Yield each version of a row's instance, model or solver that may run. There is at least one."""
        target = row[f"{group}_target"]
        given = [Code(target, source) for source in sources_given(group, row[group], target)]
        yield from given
        if (key := (group, target, command.get("id", ""))) not in self._found:
            try:
                self._found[key] = self._find(group, target, command)
            except InputError as error:
                self._found[key] = error
        if not isinstance(found := self._found[key], InputError):
            yield from found
        elif not given:
            raise type(found)(str(found))

    def _find(self, group: str, target: str, command: Command) -> list[Code]:
        built_in = _built_in_targets(group).get(short_target(target))
        if built_in and (built_in != _PROGRAM or self._is_trusted or not self._is_archive):
            return [Code(built_in, None)]
        if self._is_trusted and (stored := self._sources(target, self._stored_folders())):
            return stored
        if self._is_archive and not self._is_trusted:
            folders = plugin_folders(self._user_dirs, self._folder)
            outside = [folder for folder in folders if not folder.is_relative_to(self._folder)]
            if own := self._sources(target, outside):
                return own
            raise _untrusted(group, target)
        recorded = [*map(Path, command.get("config_dirs", []))]
        folders = plugin_folders([*self._user_dirs, *recorded], Path(command.get("working_dir", ".")))
        source = loading.find_source(target, [*folders, Path.cwd()])
        if not (self._is_trusted or self._is_users_plug_in(source, folders, target)):
            raise _untrusted(group, target)
        return [Code(target, source)]

    def _is_users_plug_in(self, source: Source | None, named: list[Path], target: str) -> bool:
        """Whether the target of a study that is no archive looks like the user's own plug-in.

        Code within the study's folder does so only if its place is named in full. An installed package must
        at least import mzd, as `os` does not.
        """
        if source is None:
            return target == "mzd.Instance"
        if source.root is None:
            return _imports_mzd(target.partition(".")[0])
        place = source.root.resolve()
        return not place.is_relative_to(self._folder) or place in named

    def _stored_folders(self) -> list[Path]:
        """The folders within the study that hold code. That of an archive also has the code's data files."""
        versions = (
            path for one in writers_folders(self._folder) for path in sorted(one.glob(f"{PLUGINS}/*"))
        )
        return [self._folder / CONFIGS, *versions]

    @staticmethod
    def _sources(target: str, folders: Sequence[Path]) -> list[Code]:
        module = target.rpartition(".")[0]
        holders = (folder for folder in folders if module and any(module_files(folder, module)))
        return [Code(target, source) for one in holders if (source := loading.find_source(target, [one]))]


@functools.cache
def _imports_mzd(package: str) -> bool:
    """Whether any module of an installed package does, found without importing it."""
    if (spec := importlib.util.find_spec(package)) is None:
        return False
    inner = (path for folder in spec.submodule_search_locations or () for path in Path(folder).rglob("*.py"))
    paths = filter(Path.is_file, (Path(spec.origin or ""), *inner))
    return any(re.search(rb"(import|from) .*\bmzd\b", path.read_bytes()) for path in paths)


def _untrusted(group: str, target: str) -> UntrustedCodeError:
    return UntrustedCodeError(
        f"The {group} {target} would run code that came with the study. Only `mzd verify --trust-code` does."
    )


@functools.cache
def _built_in_targets(group: str) -> dict[str, str]:
    """The targets of a group's packaged options, by their short names."""
    catalog = Catalog()
    targets = filter(None, (catalog.target(group, option) for option in catalog.options(group)))
    return {short_target(target): target for target in targets}
