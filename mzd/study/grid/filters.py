"""Selects runs by KEY=VALUE conditions, for `exclude`, `--only` and `mzd forget`, and applies `where`."""

import contextlib
import functools
import json
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mzd.analysis.grouping import as_text, under_one_name
from mzd.common.settings import as_seconds
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.study.grid import sweeps
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.options import Option
from mzd.study.grid.sampling import Interval
from mzd.study.grid.sweeps import FilePattern
from mzd.study.grid.where import Requirement
from mzd.study.tasks import RUN_GROUPS, Component


class Condition(NamedTuple):
    """A test that the setting or column `key` has one of `values`. An id matches by its start."""

    key: str
    values: Sequence[Any]

    def accepts(self, value: Any) -> bool:
        if isinstance(self.values, range):
            return _is_number(value) and value % 1 == 0 and int(value) in self.values
        return any(self._is_match(wanted, value) for wanted in self.values)

    def _is_match(self, wanted: Any, value: Any) -> bool:
        if isinstance(wanted, Interval):
            return _is_number(value) and wanted.low <= value <= wanted.high
        if isinstance(wanted, FilePattern):
            return wanted.matches(str(value))
        if _is_number(value) and _is_number(number := as_seconds(wanted)):
            return math.isclose(value, number, rel_tol=1e-12)  # type: ignore[arg-type]
        if _is_id(self.key):
            return str(value).startswith(wanted)
        return as_text(wanted) == as_text(value)


def _is_id(key: str) -> bool:
    """Whether a key is one of the results' ids, and not a setting such as `solver.variant_id`."""
    return key.endswith("_id") and "." not in key


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def read_conditions(words: Iterable[str]) -> list[Condition]:
    catalog = Catalog()
    # An id such as 12e4 or 007 must stay as typed.
    return [
        Condition(key, text.split(",") if _is_id(key) else sweeps.from_text(key, text, catalog))
        for key, text in map(sweeps.split_override, words)
    ]


def selected(runs: pd.DataFrame, words: Sequence[str]) -> pd.DataFrame:
    """The rows that meet every KEY=VALUE in `words`. Raises `InputError` if the words leave none."""
    if words and (runs := runs[_matching(runs, read_conditions(words))]).empty:
        raise InputError(f"No run has {' and '.join(words)}.")
    return runs


def _matching(runs: pd.DataFrame, conditions: Iterable[Condition]) -> pd.Series:
    """Flag the rows that meet all the conditions.

    A row matches by the name that analyses give it. It also matches by the name that was typed, unless other
    rows now go by that name.
    """
    chosen, renamed = pd.Series(True, runs.index), under_one_name(runs)
    for condition in conditions:
        if condition.key not in runs:
            raise InputError(
                f"The results have no column {condition.key!r}.{suggestion(condition.key, runs.columns)}"
            )
        typed = runs[condition.key]
        current = renamed.get(condition.key, typed)
        chosen &= _meeting(current, condition) | (_meeting(typed, condition) & ~typed.isin(current))
    return chosen


def _meeting(column: pd.Series, condition: Condition) -> pd.Series:
    accepted = list(filter(condition.accepts, column.dropna().unique().tolist()))
    return column.isin(accepted) | (column.isna() & condition.accepts(None))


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
