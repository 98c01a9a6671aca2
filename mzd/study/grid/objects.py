"""Defines an option from what the user gave: a name, the path of a config, or a Python object."""

import dataclasses
import functools
import inspect
import os
import sys
from collections import defaultdict
from collections.abc import Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from mzd.errors import InputError
from mzd.network.instance import Instance
from mzd.study.grid.catalog import Catalog, read_yaml
from mzd.study.plugins import loading, pickling
from mzd.study.plugins.fingerprints import Fingerprint, StateFingerprint
from mzd.study.plugins.given_objects import STATE, GivenObject
from mzd.study.plugins.live_modules import LiveModules
from mzd.study.plugins.source import Source

# The target of an `mzd.Instance` that was given as it is.
GIVEN_INSTANCE = "__main__.Instance"


class Definition(NamedTuple):
    """An option's name and config, as in a YAML file. `source` carries what was given from Python."""

    name: str
    config: dict[str, Any]
    source: Source | None = None


# The instances and models that this process was given from Python, by group, name and target. No file holds
# them, so the problems of a stored study can only be rebuilt from here.
_given: dict[tuple[str, str, str], dict[str, Source]] = defaultdict(dict)


def definition_of(group: str, choice: Any, catalog: Catalog, folders: Sequence[Path]) -> Definition:
    """Define the option that `choice` stands for: a name, a YAML path, a class, a function or an object.

    `folders` are searched for plug-ins.
    """
    name, config, source = definition = _definition_of(group, choice, catalog, folders)
    if source and group != "solver":
        _given[group, name, config["_target_"]][source.digest + repr(config)] = source
    return definition


def sources_given(group: str, name: str, target: str) -> list[Source]:
    """The classes, functions and objects that this process was given for an option, the latest first."""
    return list(_given.get((group, name, target), {}).values())[::-1]


def _definition_of(group: str, choice: Any, catalog: Catalog, folders: Sequence[Path]) -> Definition:
    if isinstance(choice, str | os.PathLike) and Path(choice).suffix in (".yaml", ".yml"):
        name, config, _ = _from_file(group, Path(choice).expanduser(), catalog)
        # The best.yaml of a tuning can name a class of this notebook or script.
        module, _, attribute = str(config.get("_target_")).rpartition(".")
        if (
            module == "__main__"
            and STATE not in config
            and (live := getattr(sys.modules[module], attribute, None))
        ):
            return Definition(name, config, definition_of(group, live, catalog, folders).source)
        return Definition(name, config)
    if isinstance(choice, Instance) and group == "instance":
        sent = Source.of_digest("Instance", choice.digest, pickling.dumps(functools.partial(_same, choice)))
        return Definition(f"given-{choice.digest[:6]}", {"_target_": GIVEN_INSTANCE}, sent)
    if isinstance(choice, bool | int | float | str | list | dict | tuple | os.PathLike | None):
        return Definition(str(choice), catalog.settings(group, choice))
    target = choice if inspect.isclass(choice) or inspect.isfunction(choice) else type(choice)
    if group == "solver" and not hasattr(choice, "solve"):
        raise InputError(f"solver={target.__name__} is not a solver: that is a class with a method solve.")
    if target.__module__.startswith("mzd."):
        path = f"mzd.{target.__name__}"
        config = {} if target is choice else _built_in_settings(choice)
        return Definition(_built_in_name(group, path, catalog), config | {"_target_": path})
    try:
        return _from_python(choice, target, folders)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{group}={target.__name__} cannot be sent to a worker: {error}. Make that part inside the "
            "constructor and give the class with its settings, or define the part in a module."
        ) from None


def _from_python(choice: Any, target: Any, folders: Sequence[Path]) -> Definition:
    """Define an option by the user's class or function `target`, or by an object of that class."""
    is_importable = _is_importable(target)
    home = set() if is_importable else {target.__module__} - {"builtins", None}
    references = Fingerprint(target, home).references
    if choice is not target:
        references += StateFingerprint(choice, home).references
    live = LiveModules(references)
    for module, name, _, _ in (one for one in live.changed if one.is_late):
        raise InputError(
            f"{target.__name__} imports {module} inside a function, so a worker would read it from its file, "
            f"where {name} is not what it is here. Import {module} at the top, or reload it."
        )
    if not is_importable or live.changed:
        try:
            return _pickled(choice, target, home | live.files.keys(), folders)
        except Exception:
            if live.changed:
                raise
    return _pickled(choice, target, home, folders)


def _pickled(choice: Any, target: Any, sent_modules: set[str], folders: Sequence[Path]) -> Definition:
    """Pickle `choice` and define its option.

    The code of `sent_modules` is pickled as it is in this process. Workers import the other modules.
    """
    name, path = target.__name__, f"{target.__module__}.{target.__name__}"
    # Unpickling shows that a worker can, and gives `GivenObject` a copy of the class to construct.
    sent = pickling.loads(pickling.dumps(choice, sent_modules))
    config: dict[str, Any] = {}
    if choice is not target:
        sent = GivenObject(sent, sent_modules)
        config = sent.settings
    pickled = pickling.dumps(sent, sent_modules)
    if (
        _is_importable(target)
        and target.__module__ not in sent_modules
        and (source := loading.find_source(path, folders))
    ):
        source = dataclasses.replace(source, pickled=pickled)
    else:
        source = Source.of_digest(name, Fingerprint(target, sent_modules).digest, pickled)
    return Definition(name, config | {"_target_": path}, source)


def _same(instance: Instance) -> Instance:
    return instance


def _from_file(group: str, path: Path, catalog: Catalog) -> Definition:
    """Define an option by a YAML file, with the settings that it inherits through `defaults`."""
    if not path.is_file():
        raise InputError(f"{group}={path}: there is no such file.")
    own, inherited = read_yaml(path), dict[str, Any]()
    for parent in own.pop("defaults", None) or ():
        inherited |= {} if parent == "_self_" else catalog.settings(group, parent)
    return Definition(path.stem, inherited | own)


def _built_in_settings(given: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(given):
        return {field.name: getattr(given, field.name) for field in dataclasses.fields(given) if field.init}
    return dict(given.settings)


def _built_in_name(group: str, target: str, catalog: Catalog) -> str:
    """The name of the packaged option for a target, or else the target's own name."""
    options = [catalog.default_options[group], *sorted(catalog.options(group), key=len)]
    named = (one for one in options if catalog.target(group, one) == target)
    return next(named, target.removeprefix("mzd."))


def _is_importable(target: Any) -> bool:
    """Whether another process could import this class or function by its name."""
    module = sys.modules.get(target.__module__)
    if target.__module__ == "__main__" or not hasattr(module, target.__qualname__):
        return False
    return PathFinder.find_spec(target.__module__.partition(".")[0]) is not None
