"""Selects runs by KEY=VALUE conditions, for `exclude`, `--only` and `mzd forget`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mzd.analysis.grouping import as_text, under_one_name
from mzd.common.settings import as_seconds
from mzd.errors import InputError, suggestion
from mzd.study.grid import sweeps
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.patterns import FilePattern
from mzd.study.grid.sampling import Interval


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


def matching(runs: pd.DataFrame, conditions: Iterable[Condition]) -> pd.Series:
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
