"""Expands a study into its distinct runs."""

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mzd.common.settings import UNSET
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.grid.definition import WAS_IN_FILE, Study
from mzd.study.grid.filters import Exclusions
from mzd.study.grid.interpolation import has_reference, may_be_read_by, resolved
from mzd.study.grid.objects import definition_of
from mzd.study.grid.options import Option, as_json
from mzd.study.grid.overrides import ANY_VALUE
from mzd.study.grid.sweeps import MAX_RUNS, Axes
from mzd.study.plugins import loading
from mzd.study.tasks import RUN_GROUPS, Component, Run

MOST_CONFIGS = 20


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

    def with_references(self) -> dict[str, Any]:
        """The defaults and the axes that hold a `${…}`, by their keys."""
        every = (*self.option.defaults.items(), *self.axes.items())
        return {key: value for key, value in every if has_reference(value)}


def _resolved_blocks(blocks: Sequence[_Block], variables: Axes, study: Study) -> Iterator[list[_Block]]:
    """Split blocks of different groups into ones without references, which together have the same runs.

    Only the settings that hold a reference, or that one may read, are taken value by value. OmegaConf is
    slow, and a grid may have a million runs.
    """
    referring = [block.with_references() for block in blocks]
    texts = [value for own in (*referring, variables, study.constants) for value in own.values()]
    is_read = may_be_read_by(texts)
    linked = {
        f"{block.option.group}.{name}"
        for block, own in zip(blocks, referring, strict=True)
        for name in block.option.defaults
        if is_read(name) or name in (key.partition(".")[0] for key in own)
    }
    axes = {f"{block.option.group}.{key}": values for block in blocks for key, values in block.axes.items()}
    free = {key: values for key, values in axes.items() if ".".join(key.split(".")[:2]) not in linked}
    tied = {key: values for key, values in axes.items() if key not in free} | variables
    _check_size(math.prod(map(len, tied.values())))
    shared = {key: value for key, value in study.constants.items() if key.split(".")[0] not in RUN_GROUPS}
    for row in itertools.product(*tied.values()):
        chosen = dict(zip(tied, row, strict=True))
        settings = {
            key: value
            for option, _ in blocks
            for name, value in option.settings_with(_of_group(option.group, chosen)).items()
            if (key := f"{option.group}.{name}") in linked
        }
        known = shared | {key: chosen[key] for key in variables}
        own_axes = free | {key: [value] for key, value in resolved(settings, known).items()}
        yield [_Block(option, _of_group(option.group, own_axes)) for option, _ in blocks]


def _of_group(group: str, by_key: Mapping[str, Any]) -> dict[str, Any]:
    """The entries whose keys start with the group's name, without that start."""
    return {key.partition(".")[2]: value for key, value in by_key.items() if key.startswith(f"{group}.")}


def _check_size(size: int) -> None:
    if size > MAX_RUNS:
        raise InputError(f"The grid has {size:,} runs, and a study may have {MAX_RUNS:,}. Split it up.")


class Grid:
    """The runs that a study asks for. `size` counts them before exclusions and duplicates are dropped."""

    def __init__(self, study: Study) -> None:
        loading.unload_edited()
        self._study = study
        self._options: dict[tuple[str, str | int], Option] = {}
        self._removed_values: dict[str, list[Any]] = defaultdict(list)
        self._written = [
            (axes, [self._blocks(one, axes) for one in RUN_GROUPS]) for axes in study.combinations()
        ]
        self.options = list(self._options.values())
        self._check_keys()
        self._check_removed()
        self._cases = [case for axes, blocks in self._written for case in self._resolved(axes, blocks)]
        self.exclusions = Exclusions(study.exclude, study.where, self.options)
        self.size = sum(
            math.prod(sum(block.size for block in blocks) for blocks in case) for case in self._cases
        )

    def runs(self) -> list[Run]:
        """List the distinct runs that `exclude` and `where` leave."""
        _check_size(self.size)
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

    def configs(self, resolve: bool) -> Iterator[dict[str, Any]]:
        """Yield the config of each run as Hydra would show it, before any is checked or excluded."""
        for case in self._cases if resolve else (blocks for _, blocks in self._written):
            for blocks in itertools.product(*case):
                axes = {f"{option.group}.{key}": own for option, axes in blocks for key, own in axes.items()}
                for row in itertools.product(*(values[:MOST_CONFIGS] for values in axes.values())):
                    chosen = dict(zip(axes, row, strict=True))
                    yield {
                        option.group: {"_target_": option.target}
                        | as_json(option.settings_with(_of_group(option.group, chosen)))
                        for option, _ in blocks
                    }

    def component(self, option: Option, changes: Mapping[str, Any]) -> Component:
        """One of an option's components, apart from any run. Its references cannot read other groups."""
        block = _Block(option, {key: [value] for key, value in changes.items()})
        if block.with_references():
            (block,) = next(_resolved_blocks([block], {}, self._study))
        return block.components()[0]

    def _resolved(self, axes: Axes, case: list[list[_Block]]) -> Iterator[list[list[_Block]]]:
        """The case itself if it has no references, and else cases without any that have its runs."""
        if not any(block.with_references() for blocks in case for block in blocks):
            yield case
            return
        variables = {key: values for key, values in axes.items() if key in self._study.variables}
        for blocks in itertools.product(*case):
            for own in _resolved_blocks(blocks, variables, self._study):
                yield [[block] for block in own]

    def _option(self, group: str, choice: Any) -> Option:
        if (key := (group, choice if isinstance(choice, str) else id(choice))) not in self._options:
            catalog = self._study.catalog
            folders = plugin_folders(catalog.user_dirs, Path.cwd())
            name, config, source = definition_of(group, choice, catalog, folders)
            self._options[key] = option = Option(group, name, config, folders, source=source)
            for setting in _of_group(group, self._study.removed):
                self._removed_values[f"{group}.{setting}"] += option.remove(setting)
            for setting in _of_group(group, dict.fromkeys(sorted(self._study.added))):
                option.add(setting.partition(".")[0])
        return self._options[key]

    def _blocks(self, group: str, axes: Axes) -> list[_Block]:
        """A block for each option that the axes choose in this group."""
        own = _of_group(group, axes)
        options = [
            self._option(group, name)
            for name in axes.get(group, [self._study.catalog.default_options[group]])
        ]
        return [
            _Block(option, {key: values for key, values in own.items() if option.has(key)})
            for option in options
        ]

    def _check_removed(self) -> None:
        """Refuse a `~key` that removes nothing."""
        for key, expected in self._study.removed.items():
            if expected is WAS_IN_FILE or key not in self._removed_values:
                continue
            if not (found := self._removed_values[key]):
                known = [f"{option.group}.{name}" for option in self.options for name in option.defaults]
                raise InputError(f"~{key} removes nothing: no run has that setting.{suggestion(key, known)}")
            if expected is not ANY_VALUE and expected not in found:
                raise InputError(f"~{key}={expected} removes nothing, since its value is {found[0]}.")

    def _check_keys(self) -> None:
        """Refuse a key that is not a setting of any chosen option."""
        study, chosen = self._study, self.options
        keys = (key for axes in (study.grid, *study.cases) for key in axes if key not in study.variables)
        for key in dict.fromkeys(key for key in keys if "." in key):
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
