"""Merges a study file and the command line into a `Study`."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml
from dask.utils import parse_bytes

from mzd.analysis.grouping import SEEDS
from mzd.common.settings import output_folder
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.grid import sweeps
from mzd.study.grid.catalog import GROUPS, TOP_LEVEL, Catalog, read_yaml
from mzd.study.grid.filters import Condition
from mzd.study.grid.sampling import Choices, Dimension, Sample, interval_in
from mzd.study.grid.sweeps import FilePattern
from mzd.study.grid.where import Requirement, read_requirements
from mzd.study.tasks import RUN_GROUPS

Axis = tuple[str, Sequence[Any]]
Axes = dict[str, Sequence[Any]]
Overrides = str | Mapping[str, Any] | Iterable[Any]
Section = TypeVar("Section")

_MOST_SHARDS = 1_000_000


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

    def describe(self) -> dict[str, Any]:
        """The study as plain data, for the command's record."""
        cases = [{key: _listed(values) for key, values in axes.items()} for axes in (*self.cases, self.grid)]
        rules = [{key: _listed(values) for key, values in rule} for rule in self.exclude]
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
    typed = _merged(_typed_axes(defaults, catalog)) | _merged(_typed_axes(overrides, catalog))
    name: str | None = None
    grid: Axes = {}
    if (choice := _single("study", typed.pop("study", [None]))) is not None:
        path = _study_path(str(choice), catalog)
        name, grid = path.stem, _read_file(path, catalog)
    given = {key: typed.pop(key, grid.pop(key, [None]))[0] for key in sweeps.STRUCTURES}
    lists = {key: _mappings(key, given[key]) for key in ("cases", "exclude")}
    cases = [_merged(sweeps.from_mapping(case, catalog)) for case in lists["cases"]]
    rules = [
        [Condition(*axis) for axis in sweeps.from_mapping(rule, catalog, True)] for rule in lists["exclude"]
    ]
    replaced = [
        (key, option)
        for axes in (*cases, grid)
        for key in RUN_GROUPS
        if key in typed
        for option in axes.get(key, ())
    ]
    cases = [{key: values for key, values in case.items() if key not in typed} for case in cases]
    grid = {key: values for key, values in grid.items() if key not in typed} | typed
    simulation = {key: grid.pop(key) for key in list(grid) if key.split(".")[0] == "simulation"}
    global_settings = {key: catalog.root[key] for key in TOP_LEVEL}
    for key in [key for key in grid if key.split(".")[0] not in RUN_GROUPS]:
        global_settings[_known_global_setting(key, catalog)] = _single(key, grid.pop(key))
    for key in (key for case in cases for key in case if key.split(".")[0] not in RUN_GROUPS):
        raise InputError(
            f"{_known_global_setting(key, catalog)} holds for a whole study, so it cannot be in a case."
        )
    for axes in (grid, *cases):
        for key, values in axes.items():
            if isinstance(values[0], FilePattern):
                axes[key] = values[0].files(key, str(global_settings["data_dir"]))
    where = read_requirements(given["where"])
    return Study(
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
    )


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


def _typed_axes(overrides: Overrides, catalog: Catalog) -> Iterator[Axis]:
    """Yield the axes of overrides, which may be key=value texts, mappings, or lists of both."""
    if isinstance(overrides, str):
        key, text = sweeps.split_override(overrides)
        yield key, sweeps.from_text(key, text, catalog)
    elif isinstance(overrides, Mapping):
        yield from sweeps.from_mapping(overrides, catalog, lists_sweep=True)
    elif isinstance(overrides, Iterable):
        for part in overrides:
            yield from _typed_axes(part, catalog)
    else:
        raise InputError(
            f"A {type(overrides).__name__} is not a setting. Give words such as 'solver=tabu', or a mapping."
        )


def _merged(axes: Iterable[Axis]) -> Axes:
    """Collect axes by key. If a key comes twice with different values, warn and keep the last."""
    merged: Axes = {}
    for key, values in axes:
        if key in merged and _listed(merged[key]) != _listed(values):
            warnings.warn(
                f"{key} is given more than once, and only the last counts. To sweep it, give all its values "
                "at once. Values that belong together go in a study file's cases.",
                StudyWarning,
                stacklevel=1,
            )
        merged[key] = values
    return merged


def _study_path(choice: str, catalog: Catalog) -> Path:
    path = Path(choice).expanduser()
    if path.suffix not in (".yaml", ".yml") and len(path.parts) == 1:
        return catalog.path("study", choice)
    if not path.is_file():
        raise InputError(f"There is no study file {path}.")
    return path


def _read_file(path: Path, catalog: Catalog) -> Axes:
    """Read a study file's axes. Outside `grid`, a list is one value, except for a group such as `solver`."""
    content = read_yaml(path)
    grid = content.pop("grid", None) or {}
    if not isinstance(grid, dict):
        raise InputError(f"{path}: grid must be a mapping, such as instance.seed: range(30).")
    return _merged([*sweeps.from_mapping(content, catalog), *sweeps.from_mapping(grid, catalog, True)])


def _known_global_setting(key: str, catalog: Catalog) -> str:
    """Return `key` if it is a setting of the whole study. Otherwise raise an error with a hint."""
    if key in (*TOP_LEVEL, *sweeps.STRUCTURES) or key.split(".")[0] in ("cluster", "simulation"):
        return key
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
    raise InputError(f"{key} is not a setting.{hint} `mzd settings` lists them.")


def _single(key: str, values: Sequence[Any]) -> Any:
    if len(values) != 1 or interval_in(values):
        raise InputError(f"{key} takes one value and cannot be swept.")
    return values[0]


def _listed(values: Sequence[Any]) -> Any:
    """The values as a list. A range becomes its text, since it may be very long."""
    return repr(values) if isinstance(values, range) else list(values)
