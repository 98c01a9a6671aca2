"""Merges a study file and the command line into a `Study`."""

import contextlib
import glob
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml
from dask.utils import parse_bytes

from mzd.analysis.grouping import SEEDS
from mzd.common.settings import output_folder
from mzd.errors import InputError, suggestion
from mzd.study.grid import sweeps
from mzd.study.grid.catalog import GROUPS, TOP_LEVEL, Catalog
from mzd.study.grid.filters import Condition
from mzd.study.grid.interpolation import has_reference, resolved
from mzd.study.grid.options import assign
from mzd.study.grid.overrides import ANY_VALUE, Overrides, read_overrides
from mzd.study.grid.sampling import Choices, Dimension, Interval, Sample, interval_in
from mzd.study.grid.study_files import read_study_file, study_path
from mzd.study.grid.sweeps import Axes, FilePattern
from mzd.study.grid.where import Requirement, read_requirements
from mzd.study.tasks import RUN_GROUPS

Section = TypeVar("Section")

_MOST_SHARDS = 1_000_000
# Stands for what a key after `~` must hold in an option, if the study file has had that key already.
WAS_IN_FILE = object()
_SHARED = "It holds for the whole study, so it may refer only to what is given one value."


class Shard(NamedTuple):
    """One of `total` shares of a grid. `number` counts from 1."""

    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


def _read_shard(given: Any) -> Shard | None:
    """Parse a text such as 3/20. Returns None if `given` is None."""
    if given is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(given))):
        raise InputError(f"shard={given} is not valid. Write shard=3/20 for the third of twenty shares.")
    shard = Shard(int(found[1]), int(found[2]))
    if not 1 <= shard.total <= _MOST_SHARDS:
        raise InputError(f"shard={shard}: the number of shards must be from 1 to {_MOST_SHARDS:,}.")
    if not 1 <= shard.number <= shard.total:
        raise InputError(f"shard={shard} does not exist. Shards count from 1 to {shard.total}.")
    return shard


@dataclass(frozen=True)
class Study:
    """A study's definition. Each of `cases` is crossed with `grid`.

    `global_settings` hold for all runs, and are not swept. `typed` has the keys that the command line set.
    `replaced` lists the group options that the file named and the command line replaced. The `simulation`
    axes are for `mzd simulate`.

    `variables` are the keys that are there only for references, and `constants` all that has one value.
    `added` are the keys that had a `+`, and `removed` those that had a `~`, each with what it must hold.
    """

    name: str | None
    cases: list[Axes]
    grid: Axes
    global_settings: dict[str, Any]
    typed: frozenset[str]
    replaced: list[tuple[str, str]]
    catalog: Catalog
    exclude: list[list[Condition]]
    where: list[Requirement]
    simulation: Axes
    variables: frozenset[str]
    added: frozenset[str]
    removed: dict[str, Any]
    constants: dict[str, Any]

    def resolve(self, key: str, value: Any) -> Any:
        """The value of a setting that holds for the whole study, without references."""
        others = {name: one for name, one in self.constants.items() if not name.startswith(f"{key}.")}
        return resolved({key: value}, others, _SHARED)[key] if has_reference(value) else value

    def output(self, default: str = "adhoc") -> Path:
        """The study's folder: the `output` setting, or else outputs/ and the study's name or `default`."""
        return output_folder(self.global_settings.get("output") or Path("outputs", self.name or default))

    @property
    def shard(self) -> Shard | None:
        return _read_shard(self.global_settings["shard"])

    def refuse_shard(self, work: str) -> None:
        """Raise an error if `shard` is set. `work` names what cannot be split, for the message."""
        if self.shard:
            raise InputError(
                f"shard is for `mzd run` and `mzd simulate`. {work} cannot be split into shards."
            )

    @property
    def memory_limit(self) -> int | None:
        """The `memory_limit` setting in bytes, or None if there is no limit."""
        if (given := self.global_settings["memory_limit"]) is None:
            return None
        with contextlib.suppress(ValueError, OverflowError):
            if (limit := parse_bytes(str(given))) >= 1_000_000:
                return limit
        raise InputError(f"memory_limit={given} is not valid: write a size of 1MB or more, such as 1500MB.")

    def section(self, name: str, kind: Callable[..., Section]) -> Section:
        """Build `kind` from the settings under `name` (`sample` or `tune`), which checks them."""
        given = {
            key.partition(".")[2]: value
            for key, value in self.global_settings.items()
            if key.startswith(f"{name}.")
        }
        try:
            return kind(**given)
        except InputError as error:
            raise InputError(f"{name}.{error}") from None

    @property
    def drawn(self) -> dict[str, Dimension]:
        """The grid's settings that a sample draws. Empty unless `sample.size` is set.

        They are its intervals and `choice(…)`s. If it has neither, and no case has an interval, they are its
        plain lists. Seeds and groups such as `solver` are never drawn from a list.
        """
        if self.global_settings["sample.size"] is None:
            return {}
        lists = {
            key: values
            for key, values in self.grid.items()
            if "." in key and key not in SEEDS and not isinstance(values, range) and len(values) > 1
        }
        chosen = {key: values for key, values in lists.items() if isinstance(values, Choices)}
        if chosen or any(map(_intervals, (self.grid, *self.cases))):
            return {**chosen, **_intervals(self.grid)}
        return {key: Choices(values) for key, values in lists.items()}

    def scales(self) -> dict[str, str]:
        """The scale ("linear", "log" or "choice") of each setting that is drawn, in the grid or a case."""
        every = (self.drawn, *map(_intervals, self.cases))
        return {key: dimension.scale for drawn in every for key, dimension in drawn.items()}

    def combinations(self) -> Iterator[Axes]:
        """Yield the axes of each case merged with the grid's, once for each point that is drawn."""
        if (size := self.global_settings["sample.size"]) is None:
            for key in (key for axes in (self.grid, *self.cases) for key in _intervals(axes)):
                raise InputError(
                    f"{key} is an interval, so say how many points to draw, as in sample.size=64. Or list "
                    "the values, or use range(start, stop, step)."
                )
        elif not self.scales():
            raise InputError(
                "sample.size is set, but no setting is an interval(…) or a choice(…) to draw from."
            )
        elif (sample := self.section("sample", Sample)).size > sweeps.MAX_RUNS:
            raise InputError(f"sample.size={size} is too large: a study may have {sweeps.MAX_RUNS:,} runs.")
        for case in self.cases:
            # A case's own value is more specific than the grid's.
            drawn = {key: one for key, one in self.drawn.items() if key not in case} | _intervals(case)
            for point in sample.points(drawn) if drawn else [{}]:
                yield self.grid | case | {key: [value] for key, value in point.items()}

    def shared_config(self, resolve: bool) -> dict[str, Any]:
        """The nested config of all that is not a run's own, as Hydra would show it."""
        flat = self.global_settings if resolve else self.global_settings | self.constants
        flat = flat | {key: self.constants[key] for key in sorted(self.variables & self.constants.keys())}
        flat |= {
            key: values[0] if len(values) == 1 else list(values) for key, values in self.simulation.items()
        }
        config = {}
        for group in ("cluster", "simulation"):
            option = flat.pop(group, None) or self.catalog.default_options[group]
            config[group] = self.catalog.settings(group, option[0] if isinstance(option, list) else option)
        for key, value in flat.items():
            if not _is_of_runs(key):
                assign(config, key, value)
        return config

    def describe(self) -> dict[str, Any]:
        """The study as plain data, for the command's record."""
        cases = [
            {key: sweeps.listed(values) for key, values in axes.items()} for axes in (*self.cases, self.grid)
        ]
        rules = [{key: sweeps.listed(values) for key, values in rule} for rule in self.exclude]
        filters = {"exclude": rules, "where": [requirement.text for requirement in self.where]}
        return {
            "name": self.name,
            "cases": cases[:-1],
            "grid": cases[-1],
            **self.global_settings,
            **filters,
            "simulation": {key: list(values) for key, values in self.simulation.items()},
        }


def _intervals(axes: Axes) -> dict[str, Dimension]:
    return {key: interval for key, values in axes.items() if (interval := interval_in(values))}


def read_study(
    overrides: Overrides, config_dirs: Path | str | Sequence[Path | str] = (), defaults: Overrides = ()
) -> Study:
    """Build a study from the overrides and the study file that they name, if any.

    `defaults` are a command's own settings, which the overrides may replace.
    """
    catalog = Catalog([config_dirs] if isinstance(config_dirs, Path | str) else config_dirs)
    typed, added, removed = read_overrides([defaults], catalog).then(read_overrides([overrides], catalog))
    name, grid = _read_files(typed, added, catalog)
    for key in removed.keys() & set(sweeps.STRUCTURES):
        _remove(key, removed.pop(key), [grid])
    given = {key: typed.pop(key, grid.pop(key, [None]))[0] for key in sweeps.STRUCTURES}
    lists = {key: _mappings(key, given[key]) for key in ("cases", "exclude")}
    cases = [sweeps.merged(sweeps.from_mapping(case, catalog)) for case in lists["cases"]]
    rules = [
        [Condition(*axis) for axis in sweeps.from_mapping(rule, catalog, True)] for rule in lists["exclude"]
    ]
    removed = {key: _remove(key, expected, [grid, *cases]) for key, expected in removed.items()}
    replaced = [
        (key, option)
        for axes in (*cases, grid)
        for key in RUN_GROUPS
        if key in typed
        for option in axes.get(key, ())
    ]
    declared = {*grid, *(key for case in cases for key in case), *added}
    cases = [{key: values for key, values in case.items() if key not in typed} for case in cases]
    grid = {key: values for key, values in grid.items() if key not in typed} | typed
    variables = _variables([grid, *cases], declared, catalog)
    for key in (key for key in removed if not _is_of_runs(key) and removed[key] is not WAS_IN_FILE):
        _known_global_setting(key, catalog)
    for key in (key for case in cases for key in case if not _is_of_runs(key) and key not in variables):
        raise InputError(
            f"{_known_global_setting(key, catalog)} holds for a whole study, so it cannot be in a case."
        )
    simulation = {key: grid.pop(key) for key in list(grid) if key.split(".")[0] == "simulation"}
    global_settings = {key: catalog.root[key] for key in TOP_LEVEL}
    for key in [key for key in grid if not _is_of_runs(key) and key not in variables]:
        global_settings[_known_global_setting(key, catalog)] = sweeps.single(key, grid.pop(key))
    where, constants = read_requirements(given["where"]), _constants(grid, cases, global_settings)
    study = Study(
        name,
        cases or [{}],
        grid,
        global_settings,
        frozenset(typed),
        replaced,
        catalog,
        rules,
        where,
        simulation,
        frozenset(variables),
        frozenset(added),
        removed,
        constants,
    )
    _resolve_what_is_shared(study)
    return study


def _is_of_runs(key: str) -> bool:
    return key.split(".")[0] in RUN_GROUPS


def _read_files(typed: Axes, added: set[str], catalog: Catalog) -> tuple[str | None, Axes]:
    """The study's name, and the axes of its file and of those added as in Hydra's `+experiment=name`."""
    choice = sweeps.single("study", typed.pop("study", [None]))
    paths = [] if choice is None else [study_path(str(resolved({"study": choice}, {})["study"]), catalog)]
    for group in [key for key in typed if key in added and key not in GROUPS and catalog.options(key)]:
        paths.append(catalog.path(group, sweeps.single(group, typed.pop(group))))
    axes = {key: values for path in paths for key, values in read_study_file(path, catalog).items()}
    return paths[0].stem if paths else None, axes


def _remove(key: str, expected: Any, parts: list[Axes]) -> Any:
    """Carry out `~key` or `~key=expected` on a file's axes. Returns what an option's value must still be."""
    found = [value for axes in parts for value in axes.pop(key, ())]
    if found and expected is not ANY_VALUE and any(value != expected for value in found):
        raise InputError(f"~{key}={expected} removes nothing, since the study file gives it another value.")
    return WAS_IN_FILE if found else expected


def _variables(parts: list[Axes], declared: set[str], catalog: Catalog) -> set[str]:
    """The `declared` keys that are no settings, but which some `${…}` refers to."""
    known = (*GROUPS, *sweeps.STRUCTURES, *(key.split(".")[0] for key in TOP_LEVEL))
    if not (others := {key for key in declared if key.split(".")[0] not in known}):
        return others
    values = [value for axes in parts for own in axes.values() if has_reference(own) for value in own]
    chosen = {(key, one) for axes in parts for key in GROUPS for one in axes.get(key, ()) if type(one) is str}
    values += [
        catalog.settings(group, option) for group, option in chosen if option in catalog.options(group)
    ]
    text = repr(list(filter(has_reference, values)))
    return {key for key in others if re.search(rf"\$\{{\s*\.*{re.escape(key)}\s*[}}.\[]", text)}


def _constants(grid: Axes, cases: list[Axes], global_settings: dict[str, Any]) -> dict[str, Any]:
    """The settings and variables that have one value in the whole study, as they were written."""
    single = {
        key: values[0]
        for key, values in grid.items()
        if len(values) == 1 and not isinstance(values[0], Interval | FilePattern)
        if not any(key in case for case in cases)
    }
    # A cluster's settings may hold the variables of a shell, which OmegaConf could not parse.
    every = (single | global_settings).items()
    return {key: value for key, value in every if key not in GROUPS and not key.startswith("cluster.")}


def _resolve_what_is_shared(study: Study) -> None:
    """Resolve the references in all that is not a run's own, and list the files of each `glob(…)`."""
    for key, value in study.global_settings.items():
        if not key.startswith("cluster."):
            study.global_settings[key] = study.resolve(key, value)
    for key, values in study.simulation.items():
        if has_reference(values):
            study.simulation[key] = [study.resolve(key, value) for value in values]
    for axes in (study.grid, *study.cases):
        for key, values in axes.items():
            if isinstance(pattern := values[0], FilePattern):
                data_dir = glob.escape(str(study.global_settings["data_dir"]))
                include = resolved({key: pattern.include}, study.constants | {"data_dir": data_dir}, _SHARED)
                axes[key] = pattern._replace(include=include[key]).files(key)
            elif key in RUN_GROUPS and has_reference(values):
                axes[key] = [study.resolve(key, value) for value in values]


def _mappings(key: str, given: Any) -> list[Mapping[str, Any]]:
    """Read `cases` or `exclude` as a list of mappings. On the command line they are YAML text."""
    with contextlib.suppress(yaml.YAMLError):
        given = yaml.safe_load(given) if isinstance(given, str) else given
    if given is None:
        return []
    listed: list[Any] = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else [None]
    )
    if not all(isinstance(one, Mapping) for one in listed) or (
        not listed if key == "cases" else {} in listed
    ):
        raise InputError(
            f"{key} must be a list of one or more mappings, such as [{{solver: milp, instance.n_nodes: 20}}]."
        )
    return listed


def _known_global_setting(key: str, catalog: Catalog) -> str:
    """Return `key` if it is a setting of the whole study. Otherwise raise an error with a hint."""
    if key in (*TOP_LEVEL, *sweeps.STRUCTURES) or key.split(".")[0] in ("cluster", "simulation"):
        return key
    if key.split(".")[0] == "hydra":
        raise InputError(f"{key} has no effect here. Set output for the folder, and cluster for a launcher.")
    settings = [
        f"{group}.{name}"
        for group in GROUPS
        for option in catalog.options(group)
        for name in catalog.written_settings(group, option)
    ]
    exact = [f" Did you mean {setting!r}?" for setting in settings if setting.endswith(f".{key}")]
    hint = (
        exact[0]
        if exact
        else suggestion(key, {*TOP_LEVEL, *GROUPS, *sweeps.STRUCTURES, "study", "grid", *settings})
    )
    raise InputError(f"{key} is not a setting.{hint} `mzd settings all` lists them.")
