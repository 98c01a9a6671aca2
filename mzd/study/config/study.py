"""A study file and the command line, merged."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes

from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.config import sweeps
from mzd.study.config.catalog import GROUPS, TOP_LEVEL, Catalog, read_yaml
from mzd.study.run import RUN_GROUPS

Axis = tuple[str, Sequence[Any]]
Axes = dict[str, Sequence[Any]]
Overrides = str | Mapping[str, Any] | Iterable[Any]


@dataclass(frozen=True)
class Study:
    """Each of `cases` is crossed with `grid`. `once` holds the cluster and top level, which are not swept.

    `replaced` lists the group options that the file named and the command line replaced.
    """

    name: str | None
    cases: list[Axes]
    grid: Axes
    once: dict[str, Any]
    typed: frozenset[str]
    replaced: list[tuple[str, str]]
    catalog: Catalog

    def output(self, default: str = "adhoc") -> Path:
        return Path(str(self.once.get("output") or Path("outputs", self.name or default))).expanduser()

    @property
    def memory_limit(self) -> int | None:
        if (given := self.once["memory_limit"]) is None:
            return None
        with contextlib.suppress(ValueError, OverflowError):
            if (limit := parse_bytes(str(given))) >= 1_000_000:
                return limit
        raise InputError(f"memory_limit={given} is not valid: write a size of 1MB or more, such as 1500MB.")

    def describe(self) -> dict[str, Any]:
        """As plain data, for the record."""
        cases = [{key: _listed(values) for key, values in axes.items()} for axes in (*self.cases, self.grid)]
        return {"name": self.name, "cases": cases[:-1], "grid": cases[-1], **self.once}


def read_study(
    overrides: Overrides, config_dirs: Sequence[Path | str] = (), defaults: Overrides = ()
) -> Study:
    """`defaults` are a command's own settings, which the overrides may replace."""
    catalog = Catalog(config_dirs)
    typed = _merged(_typed_axes(defaults, catalog)) | _merged(_typed_axes(overrides, catalog))
    name: str | None = None
    cases: list[Axes] = []
    grid: Axes = {}
    if (choice := _single("study", typed.pop("study", [None]))) is not None:
        path = _study_path(str(choice), catalog)
        name, (cases, grid) = path.stem, _read_file(path, catalog)
    replaced = [
        (key, option)
        for axes in (*cases, grid)
        for key in RUN_GROUPS
        if key in typed
        for option in axes.get(key, ())
    ]
    cases = [{key: values for key, values in case.items() if key not in typed} for case in cases]
    grid = {key: values for key, values in grid.items() if key not in typed} | typed
    once = {key: catalog.root[key] for key in TOP_LEVEL}
    for key in [key for key in grid if key.split(".")[0] not in RUN_GROUPS]:
        once[_known_once(key, catalog)] = _single(key, grid.pop(key))
    for key in (key for case in cases for key in case if key.split(".")[0] not in RUN_GROUPS):
        raise InputError(f"{_known_once(key, catalog)} holds for a whole study, so it cannot be in a case.")
    return Study(name, cases or [{}], grid, once, frozenset(typed), replaced, catalog)


def _typed_axes(overrides: Overrides, catalog: Catalog) -> Iterator[Axis]:
    if isinstance(overrides, str):
        key, text = sweeps.split_override(overrides)
        yield key, sweeps.from_text(key, text, catalog)
    elif isinstance(overrides, Mapping):
        yield from _mapping_axes(overrides, catalog, lists_sweep=True)
    elif isinstance(overrides, Iterable):
        for part in overrides:
            yield from _typed_axes(part, catalog)
    else:
        raise InputError(
            f"A {type(overrides).__name__} is not a setting. Give words such as 'solver=tabu', or a mapping."
        )


def _merged(axes: Iterable[Axis]) -> Axes:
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


def _read_file(path: Path, catalog: Catalog) -> tuple[list[Axes], Axes]:
    """Keys beside `cases` and `grid` are settings with one value."""
    content = read_yaml(path)
    cases, grid = content.pop("cases", None), content.pop("grid", None) or {}
    if cases is not None and not (
        cases and isinstance(cases, list) and all(isinstance(case, dict) for case in cases)
    ):
        raise InputError(
            f"{path}: cases must be a list of one or more mappings, such as - {{instance.n_nodes: 20}}."
        )
    if not isinstance(grid, dict):
        raise InputError(f"{path}: grid must be a mapping, such as instance.seed: range(30).")
    return (
        [_merged(_mapping_axes(case, catalog)) for case in cases or []],
        _merged([*_mapping_axes(content, catalog), *_mapping_axes(grid, catalog, lists_sweep=True)]),
    )


def _mapping_axes(mapping: Mapping[str, Any], catalog: Catalog, lists_sweep: bool = False) -> Iterator[Axis]:
    for key, value in mapping.items():
        nested = key in GROUPS and isinstance(value, Mapping)
        entries = {f"{key}.{name}": item for name, item in value.items()} if nested else {str(key): value}
        for name, item in entries.items():
            yield name, sweeps.from_yaml(name, item, catalog, lists_sweep)


def _known_once(key: str, catalog: Catalog) -> str:
    if key in TOP_LEVEL or key.split(".")[0] == "cluster":
        return key
    settings = [
        f"{group}.{name}"
        for group in GROUPS
        for option in catalog.options(group)
        for name in catalog.explanations(group, option)
    ]
    exact = [f" Did you mean {setting!r}?" for setting in settings if setting.endswith(f".{key}")]
    hint = exact[0] if exact else suggestion(key, {*TOP_LEVEL, *GROUPS, "study", "cases", "grid", *settings})
    raise InputError(f"{key} is not a setting.{hint} `mzd settings` lists them.")


def _single(key: str, values: Sequence[Any]) -> Any:
    if len(values) != 1:
        raise InputError(f"{key} takes one value and cannot be swept.")
    return values[0]


def _listed(values: Sequence[Any]) -> Any:
    return repr(values) if isinstance(values, range) else list(values)
