"""The settings of stored rows, which are kept as JSON."""

import functools
import json
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.grouping import as_text, numbered
from mzd.common.settings import defaults_of
from mzd.study.grid.catalog import Catalog
from mzd.study.plugins import loading


class StoredSettings:
    """The distinct choices of option and settings that stored rows have for one group.

    Row `i` has the entry `codes[i]` of `options`, `targets` and `values`.
    """

    def __init__(self, stored: pd.DataFrame, group: str) -> None:
        self.group, self._index = group, stored.index
        self.codes = numbered(stored, [group, f"{group}_target", f"{group}_settings"]).to_numpy()
        distinct = stored.iloc[np.unique(self.codes, return_index=True)[1]]
        self.options: list[str] = distinct[group].tolist()
        self.targets = [short_target(target) for target in distinct[f"{group}_target"].tolist()]
        self.values: list[dict[str, Any]] = json.loads(
            f"[{','.join(distinct[f'{group}_settings'].tolist())}]"
        )
        self._add_newer_settings()

    def columns(self) -> pd.DataFrame:
        """A table with a column for each setting, such as `solver.seed`, and a row for each stored row."""
        keys = dict.fromkeys(key for values in self.values for key in values)
        return pd.DataFrame(
            {
                f"{self.group}.{key}": _typed([one.get(key) for one in self.values]).take(self.codes)
                for key in keys
            },
            index=self._index,
        )

    def _add_newer_settings(self) -> None:
        """Fill in the defaults of settings that only newer rows have. Older rows ran as if with those."""
        layouts = set(zip(self.targets, map(tuple, self.values), strict=True))
        if len(layouts) > len(set(self.targets)):
            present = {(target, key) for target, keys in layouts for key in keys}
            for target, values in zip(self.targets, self.values, strict=True):
                for key, default in _defaults(self.group, target).items():
                    if (target, key) in present:
                        values.setdefault(key, default)


@functools.cache
def short_target(target: str) -> str:
    """Shorten a built-in target to `mzd.Name`, since it can be imported by several paths."""
    return f"mzd.{target.rpartition('.')[2]}" if target.startswith("mzd.") else target


def without_noise(values: dict[str, Any]) -> dict[str, Any]:
    """Round floats to 14 digits, so that 0.30000000000000004, from summing steps in binary, becomes 0.3."""
    return {
        key: float(f"{value:.14g}") if isinstance(value, float) else value for key, value in values.items()
    }


@functools.cache
def _defaults(group: str, target: str) -> dict[str, Any]:
    """The default settings of a built-in target, given by its short name. Empty for any other."""
    catalog = Catalog()
    paths = (catalog.target(group, option) or "" for option in catalog.options(group))
    return next((defaults_of(loading.load(path, None)) for path in paths if short_target(path) == target), {})


def _typed(values: list[Any]) -> Any:
    """Make a column of values.

    Integers stay integers despite nulls. Lists, mappings and mixtures become text.
    """
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pd.array(values, dtype="boolean")
    if kinds == {int} and all(value is None or abs(value) < 2**63 for value in values):
        return pd.array(values, dtype="Int64")
    if kinds <= {int, float} and kinds != {int}:
        return np.array(values, dtype=float)
    return pd.array(list(map(as_text, values)), dtype="str")
