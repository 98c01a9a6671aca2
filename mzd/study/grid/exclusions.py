"""Drops the combinations that a study's `exclude` lists."""

import functools
import json
import warnings
from collections import Counter
from collections.abc import Sequence

from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.grid.conditions import Condition
from mzd.study.grid.options import Option
from mzd.study.grid.run import RUN_GROUPS, Component

Rule = list[Condition]


class Exclusions:
    """A run is dropped if it meets every condition of some rule."""

    def __init__(self, rules: Sequence[Rule], options: Sequence[Option]) -> None:
        self._rules, self._dropped = rules, Counter[int]()
        known = {*RUN_GROUPS, *(f"{option.group}.{name}" for option in options for name in option.defaults)}
        for key in (condition.key for rule in rules for condition in rule):
            if ".".join(key.split(".")[:2]) not in known:
                raise InputError(
                    f"exclude names {key}, which this study does not have.{suggestion(key, known)}"
                )
        self._rules_met = functools.lru_cache(maxsize=100_000)(self._find_rules_met)

    def drops(self, components: Sequence[Component]) -> bool:
        if not self._rules:
            return False
        met = frozenset.intersection(*map(self._rules_met, RUN_GROUPS, components))
        self._dropped.update(met)
        return bool(met)

    def warn_of_idle_rules(self) -> None:
        for number, rule in enumerate(self._rules):
            if not self._dropped[number]:
                keys = " and ".join(condition.key for condition in rule)
                warnings.warn(f"Rule {number + 1} of exclude, on {keys}, drops no run.", StudyWarning, 1)

    def _find_rules_met(self, group: str, component: Component) -> frozenset[int]:
        """The numbers of the rules whose conditions on one group all hold."""
        settings = json.loads(component.settings)

        def holds(condition: Condition) -> bool:
            owner, *path = condition.key.split(".", 2)
            value = settings if path else component.option
            for name in path if owner == group else ():
                if not (isinstance(value, dict) and name in value):
                    return False
                value = value[name]
            return owner != group or condition.accepts(value)

        return frozenset(number for number, rule in enumerate(self._rules) if all(map(holds, rule)))
