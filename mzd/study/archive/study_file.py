"""Writes the study file and the options that ask for a study's runs again, with every value resolved."""

import json
import re
from collections import defaultdict
from typing import Any

import yaml

from mzd.study.grid.catalog import Catalog
from mzd.study.grid.interpolation import escaped
from mzd.study.grid.sweeps import is_function
from mzd.study.store.settings import short_target
from mzd.study.tasks import RUN_GROUPS

# The JSON text of each value that a case has, by its key.
_Case = dict[str, tuple[str, ...]]
_NUMBER = re.compile(r"-?\d[\d.e+-]*|true|false|null")


class StudyFile:
    """Collects runs. `options` has the config of each option that mzd does not have, by group and name."""

    def __init__(self) -> None:
        self._catalog = Catalog()
        self.options: dict[tuple[str, str], dict[str, Any]] = {}
        self._names: dict[tuple[str, ...], str] = {}
        self._cases: list[_Case] = []

    def settings_of(self, group: str, name: str, target: str, settings: dict[str, Any]) -> _Case:
        """What a case says to ask for this instance, model or solver."""
        if (key := (group, name, short_target(target), *settings)) not in self._names:
            self._names[key] = self._option(group, name, target, settings)
        name = self._names[key]
        usual = self.options.get((group, name)) or self._catalog.settings(group, name)
        changed = {f"{group}.{key}": one for key, one in settings.items() if one != usual[key]}
        return {key: (json.dumps(value),) for key, value in ({group: name} | changed).items()}

    def add(self, parts: list[_Case]) -> None:
        """Add a run, given the `settings_of` its parts."""
        self._cases.append({key: values for part in parts for key, values in part.items()})

    def text(self) -> str:
        cases = [{key: _written(values) for key, values in case.items()} for case in self._merged()]
        return "# Every run of the study, with its settings as they were resolved\n" + _as_yaml(
            {"cases": cases}
        )

    def option_files(self) -> dict[str, str]:
        """The text of each option's file, by its path within a config folder."""
        return {f"{group}/{name}.yaml": _as_yaml(config) for (group, name), config in self.options.items()}

    def _option(self, group: str, name: str, target: str, settings: dict[str, Any]) -> str:
        """The name of an option that has this target and these settings. Defines one if mzd has none."""
        packaged = self._catalog.options(group)
        if name in packaged:
            config = self._catalog.settings(group, name)
            own_target = config.get("_target_", "mzd.Model")
            if short_target(own_target) == short_target(target) and settings.keys() <= config.keys():
                return name
        name = re.sub(r"[^\w.-]", "_", name)
        while name in packaged or (group, name) in self.options:
            name += "_"
        self.options[group, name] = {"_target_": target} | settings
        return name

    def _merged(self) -> list[_Case]:
        """Join the cases that differ only in the numbers of one key, for each key in turn."""
        keys = sorted({key for case in self._cases for key in case} - set(RUN_GROUPS))
        cases = self._cases
        for key in sorted(keys, key=lambda key: not key.endswith("seed")):
            numbers: dict[tuple[Any, ...], dict[str, None]] = defaultdict(dict)
            others = []
            for case in cases:
                values = case.get(key) or self._usual(case, key)
                if values and _NUMBER.fullmatch(values[0]):
                    rest = tuple(sorted(item for item in case.items() if item[0] != key))
                    numbers[rest] |= dict.fromkeys(values)
                else:
                    others.append(case)
            cases = others
            for rest, own in numbers.items():
                values, case = tuple(sorted(own, key=lambda text: (len(text), text))), dict(rest)
                cases.append(case if values == self._usual(case, key) else case | {key: values})
        return [dict(items) for items in sorted({tuple(sorted(case.items())) for case in cases})]

    def _usual(self, case: _Case, key: str) -> tuple[str, ...]:
        """The value that a case's option gives to a key, if it has that key."""
        group, _, setting = key.partition(".")
        name = json.loads(case[group][0])
        config = self.options.get((group, name)) or self._catalog.settings(group, name)
        return (json.dumps(config[setting]),) if setting in config else ()


def _written(texts: tuple[str, ...]) -> Any:
    """A case's values as a study file takes them."""
    values = list(map(json.loads, texts))
    if len(values) == 1:
        return f"choice({texts[0]})" if isinstance(values[0], str) and is_function(values[0]) else values[0]
    if all(type(one) is int for one in values) and values == list(range(values[0], values[0] + len(values))):
        return f"range({values[0]},{values[-1] + 1})"
    return f"choice({','.join(texts)})"


class _Dumper(yaml.SafeDumper):
    """Writes text so that OmegaConf reads it back as it is: in quotes, and with any `${` escaped."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        is_word = re.fullmatch(r"[a-z_][\w.]*", data) is not None
        return self.represent_scalar("tag:yaml.org,2002:str", escaped(data), style=None if is_word else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def _as_yaml(content: dict[str, Any]) -> str:
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
