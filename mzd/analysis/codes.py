"""Columns as small whole numbers, which a million rows need to be quick and to fit in memory."""

import numpy as np
import pandas as pd

from mzd.network.arrays import Ints

# A column is worth keeping as categories if it has at most this many values.
_MOST_CATEGORIES = 120


def codes_of(values: pd.Series) -> tuple[Ints, pd.Index]:
    """Each value's position among the sorted distinct ones, and those. A null comes last."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories = values.cat.categories
        codes, present = codes_of(values.cat.codes.astype(int) % (len(categories) + 1))
        return codes, pd.Index(
            categories.array.take(np.where(present < len(categories), present, -1), allow_fill=True)
        )
    is_whole = isinstance(values.dtype, np.dtype) and values.dtype.kind == "i" and len(values)
    if not (is_whole and values.min() >= 0 and values.max() < 8 * len(values) + 1000):
        return pd.factorize(values, sort=True, use_na_sentinel=False)
    is_present = np.bincount(values) > 0  # Counting is several times as fast as hashing.
    codes = values.to_numpy(int) if is_present.all() else (np.cumsum(is_present) - 1)[values]
    return codes, pd.Index(np.flatnonzero(is_present))


def first_positions(codes: Ints) -> Ints:
    """Where each of the codes from `codes_of` first occurs."""
    positions = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(positions, codes, np.arange(len(codes)))
    return positions


def compact(values: pd.Series) -> pd.Series:
    """A text or a setting as categories, if it has few values. Any other column is left as it is."""
    is_setting = str(values.name).startswith(("instance.", "model.", "solver."))
    if (is_setting or values.dtype == "str") and values.head(10_000).nunique() <= _MOST_CATEGORIES:
        return values.astype("category")
    return values


def plain(values: pd.Series) -> pd.Series:
    """The inverse of `compact`."""
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    array = values.cat.categories.array.take(values.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(array, values.index, name=values.name)
