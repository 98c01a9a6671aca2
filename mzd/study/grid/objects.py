"""Options that are given as Python objects or as the path of a config, and so have no name in a group."""

import dataclasses
import functools
import inspect
import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from mzd.errors import InputError
from mzd.network.instance import Instance
from mzd.study.grid.catalog import Catalog, read_yaml
from mzd.study.plugins.pickling import pickled_source
from mzd.study.plugins.source import Source

_PLAIN = (bool, int, float, str, list, dict, type(None))


class Definition(NamedTuple):
    """What an option's YAML file says. `source` is for code that no worker could import."""

    name: str
    config: dict[str, Any]
    source: Source | None = None


def definition_of(group: str, choice: Any, catalog: Catalog) -> Definition:
    if isinstance(choice, str | os.PathLike) and Path(choice).suffix in (".yaml", ".yml"):
        return _from_file(group, Path(choice).expanduser(), catalog)
    if isinstance(choice, Instance) and group == "instance":
        sent = pickled_source("Instance", functools.partial(_same, choice), choice.digest)
        return Definition(f"given-{choice.digest[:6]}", {"_target_": "__main__.Instance"}, sent)
    if isinstance(choice, (*_PLAIN, os.PathLike, tuple)):
        return Definition(str(choice), catalog.settings(group, choice))
    target = choice if inspect.isclass(choice) or inspect.isfunction(choice) else type(choice)
    if group == "solver" and not hasattr(target, "solve"):
        raise InputError(f"solver={target.__name__} is not a solver: that is a class with a method solve.")
    config = {} if target is choice else _settings_of(choice)
    if target.__module__.startswith("mzd."):
        path = f"mzd.{target.__name__}"
        return Definition(_built_in_name(group, path, catalog), config | {"_target_": path})
    source = None if _is_importable(target) else pickled_source(target.__name__, target)
    return Definition(
        target.__name__, config | {"_target_": f"{target.__module__}.{target.__name__}"}, source
    )


def _same(instance: Instance) -> Instance:
    return instance


def _from_file(group: str, path: Path, catalog: Catalog) -> Definition:
    if not path.is_file():
        raise InputError(f"{group}={path}: there is no such file.")
    own, inherited = read_yaml(path), dict[str, Any]()
    for parent in own.pop("defaults", None) or ():
        inherited |= {} if parent == "_self_" else catalog.settings(group, parent)
    return Definition(path.stem, inherited | own)


def _settings_of(given: object) -> dict[str, Any]:
    """The arguments that would make an equal object."""
    kind = type(given)
    if isinstance(settings := getattr(given, "settings", None), dict) and kind.__module__.startswith("mzd."):
        return settings
    if dataclasses.is_dataclass(given):
        names = [field.name for field in dataclasses.fields(given) if field.init]
    else:
        names = list(inspect.signature(kind).parameters)
    for name in names:
        if not isinstance(getattr(given, name, kind), _PLAIN):
            raise InputError(
                f"This {kind.__name__} does not keep its argument {name} as plain data under that name. "
                f"Give the class {kind.__name__} itself, and its arguments as settings."
            )
    return {name: getattr(given, name) for name in names}


def _built_in_name(group: str, target: str, catalog: Catalog) -> str:
    options = [catalog.default_options[group], *sorted(catalog.options(group), key=len)]
    named = (one for one in options if catalog.settings(group, one).get("_target_", "mzd.Model") == target)
    return next(named, target.removeprefix("mzd."))


def _is_importable(target: Any) -> bool:
    module = sys.modules.get(target.__module__)
    if target.__module__ == "__main__" or getattr(module, target.__qualname__, None) is not target:
        return False
    return PathFinder.find_spec(target.__module__.partition(".")[0]) is not None
