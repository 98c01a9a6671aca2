"""Reads a study file, with the files and options that its `defaults` list names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.default_element import ResultDefault
from hydra.core.global_hydra import GlobalHydra
from hydra.types import RunMode

from mzd.errors import InputError
from mzd.study.grid import sweeps
from mzd.study.grid.catalog import BAD_CONFIG, GROUPS, PACKAGED, Catalog, own_hydra, read_yaml, search_path
from mzd.study.grid.sweeps import Axes

_PRIMARY = "mzd_study_file"


def study_path(choice: str, catalog: Catalog) -> Path:
    """The file of a study that is given by its name or by its path."""
    path = Path(choice).expanduser()
    if path.suffix not in (".yaml", ".yml") and len(path.parts) == 1:
        return catalog.path("study", choice)
    if not path.is_file():
        raise InputError(f"There is no study file {path}.")
    return path


def read_study_file(path: Path, catalog: Catalog) -> Axes:
    """A study file's axes. As in Hydra, its own come last unless its `defaults` put `_self_` earlier."""
    if not (entries := read_yaml(path).get("defaults")):
        return _own_axes(path, catalog)
    if not isinstance(entries, list):
        raise InputError(f"{path}: defaults must be a list, such as [base, _self_].")
    return {key: values for part in _parts(path, entries, catalog) for key, values in part.items()}


def _own_axes(path: Path, catalog: Catalog) -> Axes:
    """Outside `grid`, a list is one value, except for a group such as `solver`."""
    content = read_yaml(path)
    content.pop("defaults", None)
    grid = content.pop("grid", None) or {}
    if not isinstance(grid, dict):
        raise InputError(f"{path}: grid must be a mapping, such as instance.seed: range(30).")
    return sweeps.merged([*sweeps.from_mapping(content, catalog), *sweeps.from_mapping(grid, catalog, True)])


def _parts(path: Path, entries: list[Any], catalog: Catalog) -> Iterator[Axes]:
    """Yield the axes of each file and each choice of an option, in the order in which they apply."""
    users = [folder / inner for folder in catalog.user_dirs for inner in ("study", "")]
    folders = [one for one in (path.resolve().parent, *users, PACKAGED / "study") if one.is_dir()]
    own_choices: Axes = {}
    for default in _defaults_list(path, entries, folders):
        group, _, option = str(default.config_path).rpartition("/")
        if default.config_path == _PRIMARY:
            yield own_choices | _own_axes(path, catalog)
            own_choices = {}
        elif group not in GROUPS:
            files = (folder / f"{default.config_path}.yaml" for folder in (*folders, PACKAGED))
            yield _own_axes(next(filter(Path.is_file, files)), catalog)
        elif default.parent == _PRIMARY:
            own_choices[group] = [*own_choices.get(group, ()), option]
        elif not str(default.parent).startswith(f"{group}/"):  # Else an option inherits from it.
            yield {group: [option]}
    yield own_choices


def _defaults_list(path: Path, entries: list[Any], folders: list[Path]) -> list[ResultDefault]:
    """Let Hydra expand a defaults list into all the configs that it stands for."""
    # `override /solver: tabu` needs an earlier choice of a solver, which the files need not have made.
    keys = [str(key) for entry in entries if isinstance(entry, dict) for key in entry]
    unchosen = [{group: None} for group in GROUPS if group not in (key.lstrip("/") for key in keys)]
    attempts, errors = [entries, [*unchosen, *entries]], []
    for attempt in attempts:
        ConfigStore.instance().store(_PRIMARY, {"defaults": attempt + ["_self_"] * ("_self_" not in attempt)})
        try:
            with own_hydra():
                loader = GlobalHydra.instance().config_loader()
                found = loader.compute_defaults_list(_PRIMARY, [search_path(folders)], RunMode.RUN).defaults
        except BAD_CONFIG as error:
            errors.append(str(error).strip().splitlines()[0].removeprefix(f"In '{_PRIMARY}': "))
        else:
            return [one for one in found if not str(one.config_path).startswith("hydra/")]
    cause = next((text for text in errors if "not override" not in text), errors[0])
    raise InputError(f"{path}: its defaults cannot be read. {cause}")
