"""Drops the combinations that a study's `exclude` lists, and those that break its `where`."""

import contextlib
import functools
import json
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.grid.conditions import Condition
from mzd.study.grid.options import Option
from mzd.study.grid.run import RUN_GROUPS, Component
from mzd.study.grid.where import Requirement

Rule = list[Condition]


class Exclusions:
    """Decides which runs to drop: those that meet all conditions of a rule, or break a requirement."""

    def __init__(
        self, rules: Sequence[Rule], requirements: Sequence[Requirement], options: Sequence[Option]
    ) -> None:
        self._rules, self._requirements, self._dropped = rules, requirements, Counter[int | str]()
        named = {condition.key: "exclude" for rule in rules for condition in rule}
        named |= {key: "where" for requirement in requirements for key in requirement.keys}
        known = {*RUN_GROUPS, *(f"{option.group}.{name}" for option in options for name in option.defaults)}
        for key, setting in named.items():
            if ".".join(key.split(".")[:2]) not in known:
                hint = suggestion(key, known) or (" Put text in quotes." if setting == "where" else "")
                raise InputError(f"{setting} names {key}, which this study does not have.{hint}")
        self._keys = list(named)
        self._values = functools.lru_cache(maxsize=100_000)(self._find_values)
        self._reasons = functools.lru_cache(maxsize=100_000)(self._find_reasons)

    def drops(self, components: Sequence[Component]) -> bool:
        """Whether to drop the run with these components. Also counts the runs that each rule drops."""
        if not self._keys:
            return False
        reasons = self._reasons(*map(self._values, RUN_GROUPS, components))
        self._dropped.update(reasons)
        return bool(reasons)

    def warn_of_idle_rules(self) -> None:
        """Warn of each `exclude` rule, and each `where` with quoted text, that has dropped no run."""
        for number, rule in enumerate(self._rules):
            if not self._dropped[number]:
                keys = " and ".join(condition.key for condition in rule)
                warnings.warn(f"Rule {number + 1} of exclude, on {keys}, drops no run.", StudyWarning, 1)
        for one in self._requirements:
            if one.has_text and not self._dropped[one.text]:
                warnings.warn(f"where={one.text} drops no run. Is its text spelled right?", StudyWarning, 1)

    def _find_values(self, group: str, component: Component) -> str:
        """As JSON, the component's values for the keys in `exclude` and `where`. It may lack some keys."""
        settings, values = json.loads(component.settings), {}
        for key in self._keys:
            owner, _, name = key.partition(".")
            if owner == group:
                with contextlib.suppress(KeyError):
                    values[key] = _nested_value(settings, name) if name else component.option
        return json.dumps(values)

    def _find_reasons(self, *parts: str) -> Sequence[int | str]:
        """The numbers of the rules that a run's values meet, or else the requirements that they break."""
        values = {key: value for part in parts for key, value in json.loads(part).items()}
        met = [
            number
            for number, rule in enumerate(self._rules)
            if all(one.key in values and one.accepts(values[one.key]) for one in rule)
        ]
        return met or [one.text for one in self._requirements if one.is_broken(values)]


def _nested_value(mapping: Any, key: str) -> Any:
    """The value of `a.b.c` in nested mappings, whose own keys may hold dots. Raises KeyError if absent."""
    if not isinstance(mapping, dict):
        raise KeyError(key)
    if key in mapping:
        return mapping[key]
    first, _, rest = key.partition(".")
    return _nested_value(mapping[first], rest)
