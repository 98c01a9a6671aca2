"""Expands a study into its distinct runs."""

import itertools
import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from mzd.common.settings import UNSET
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.grid.definition import Axes, Study
from mzd.study.grid.filters import Exclusions
from mzd.study.grid.objects import definition_of
from mzd.study.grid.options import Option
from mzd.study.grid.sweeps import MAX_RUNS
from mzd.study.plugins import loading
from mzd.study.tasks import RUN_GROUPS, Component, Run


class _Block(NamedTuple):
    """An option with the axes that apply to it."""

    option: Option
    axes: Axes

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def components(self) -> list[Component]:
        """A component for each combination of the axes' values."""
        rows = itertools.product(*self.axes.values())
        return [self.option.component(dict(zip(self.axes, row, strict=True))) for row in rows]


class Grid:
    """The runs that a study asks for. `size` counts them before exclusions and duplicates are dropped."""

    def __init__(self, study: Study) -> None:
        loading.unload_edited()
        self._study = study
        self._options: dict[tuple[str, str | int], Option] = {}
        self._cases = [[self._blocks(group, axes) for group in RUN_GROUPS] for axes in study.combinations()]
        self.options = list(self._options.values())
        self._check_keys()
        self.exclusions = Exclusions(study.exclude, study.where, self.options)
        self.size = sum(
            math.prod(sum(block.size for block in blocks) for blocks in case) for case in self._cases
        )

    def runs(self) -> list[Run]:
        """List the distinct runs that `exclude` and `where` leave."""
        if self.size > MAX_RUNS:
            raise InputError(
                f"The grid has {self.size:,} runs, and a study may have {MAX_RUNS:,}. Split it up."
            )
        runs: dict[str, Run] = {}
        for case in self._cases:
            parts = [[component for block in blocks for component in block.components()] for blocks in case]
            kept = itertools.filterfalse(self.exclusions.drops, itertools.product(*parts))
            for run in itertools.starmap(Run.of, kept):
                runs.setdefault(run.run_id, run)
        if not runs:
            filters = " or ".join(name for name in ("exclude", "where") if getattr(self._study, name))
            raise InputError(f"{filters} drops every run of the grid.")
        self.exclusions.warn_of_idle_rules()
        return list(runs.values())

    def _option(self, group: str, choice: Any) -> Option:
        if (key := (group, choice if isinstance(choice, str) else id(choice))) not in self._options:
            catalog, data_dir = self._study.catalog, self._study.global_settings["data_dir"]
            folders = plugin_folders(catalog.user_dirs, Path.cwd())
            name, config, source = definition_of(group, choice, catalog, folders)
            self._options[key] = Option(group, name, config, folders, data_dir, source=source)
        return self._options[key]

    def _blocks(self, group: str, axes: Axes) -> list[_Block]:
        """A block for each option that the axes choose in this group."""
        own = {
            key.removeprefix(f"{group}."): values
            for key, values in axes.items()
            if key.startswith(f"{group}.")
        }
        options = [
            self._option(group, name)
            for name in axes.get(group, [self._study.catalog.default_options[group]])
        ]
        return [
            _Block(option, {key: values for key, values in own.items() if option.has(key)})
            for option in options
        ]

    def _check_keys(self) -> None:
        """Refuse a key that is not a setting of any chosen option."""
        study, chosen = self._study, self.options
        for key in dict.fromkeys(key for axes in (study.grid, *study.cases) for key in axes if "." in key):
            group, _, name = key.partition(".")
            options = [option for option in chosen if option.group == group]
            if accepting := [option for option in options if option.has(name)]:
                _warn_of_new_entry(key, accepting)
                continue
            # The study file may set a key of an option that the command line replaced.
            replaced = (self._option(*choice) for choice in study.replaced if choice[0] == group)
            if key not in study.typed and any(option.has(name) for option in replaced):
                continue
            owners = [
                other
                for other in study.catalog.options(group)
                if name.split(".")[0] in study.catalog.written_settings(group, other)
            ]
            owners.sort(key=lambda other: UNSET in study.catalog.settings(group, other).values())
            hint = (
                f" It belongs to {group}={' or '.join(owners)}."
                if owners
                else suggestion(key, {f"{group}.{known}" for option in options for known in option.defaults})
            )
            raise InputError(
                f"{key} is not a setting of {group}={','.join(option.name for option in options)}.{hint}"
            )


def _warn_of_new_entry(key: str, options: list[Option]) -> None:
    """Warn if a key adds an entry to a setting that is a mapping.

    A mapping takes any key, so a mistyped one would otherwise be accepted and have no effect.
    """
    group, *path = key.split(".")
    mappings: list[Any] = [option.defaults for option in options]
    for depth, name in enumerate(path):
        known = [str(entry) for mapping in mappings for entry in mapping]
        if known and name not in known:
            warnings.warn(
                f"{'.'.join([group, *path[:depth]])} has no entry {name!r}, so {key} adds one."
                f"{suggestion(name, known)}",
                StudyWarning,
                stacklevel=1,
            )
        mappings = [mapping[name] for mapping in mappings if isinstance(mapping.get(name), dict)]


def plugin_folders(config_dirs: list[Path], working_dir: Path) -> list[Path]:
    """The folders to search for a plug-in's module, in order.

    They are each config folder with its solver/, instance/ and model/, the working folder, and each config
    folder's parent.
    """
    inside = [folder / group for folder in config_dirs for group in ("", "solver", "instance", "model")]
    return [*inside, working_dir, *(folder.parent for folder in config_dirs)]
