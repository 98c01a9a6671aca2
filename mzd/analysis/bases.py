"""The functions of one sampled setting from which a response surface is built."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Floats

_MOST_LEVELS, _CURVE_POINTS, _CUBIC = 8, 13, 3


class Basis:
    """Cubic splines along a numeric setting, or an indicator for each of a few levels.

    Every column has a mean of 0 over the sample, so a term says nothing of the other settings' averages.
    """

    def __init__(self, values: pd.Series, scale: str, most_columns: int) -> None:
        self._log, self._most_columns = scale == "log", most_columns
        self._levels: pd.Index | None = pd.Index(values.drop_duplicates().sort_values())
        is_numeric = pd.api.types.is_numeric_dtype(values) and values.notna().all()
        if is_numeric and len(self._levels) > min(_MOST_LEVELS, max(most_columns + 1, 3)):
            self._levels = None
            positions = self._positions(values)
            self._low, self._span = positions.min(), np.ptp(positions)
        self._values = values

    @property
    def grid(self) -> pd.Series:
        """The values at which a curve is given."""
        values = self._values
        if self._levels is not None:
            return pd.Series(self._levels, dtype=values.dtype)
        spaced = (np.geomspace if self._log else np.linspace)(values.min(), values.max(), _CURVE_POINTS)
        if pd.api.types.is_integer_dtype(values):
            return pd.Series(np.unique(spaced.round()).astype(int))
        digits = 3 + max(int(np.log10(np.abs(spaced).max() / np.ptp(spaced))), 0)
        return pd.Series([float(f"{value:.{digits}g}") for value in spaced])

    def columns(self, values: pd.Series, degree: int | None = None) -> Floats:
        """With a `degree`, polynomials up to that, which interactions use."""
        return self._raw(values, degree) - self._raw(self._values, degree).mean(axis=0)

    def _positions(self, values: Any) -> Floats:
        numbers = np.asarray(values, dtype=float)
        return np.log(numbers) if self._log else numbers

    def _raw(self, values: pd.Series, degree: int | None) -> Floats:
        if self._levels is not None:
            return np.eye(len(self._levels))[self._levels.get_indexer(values), 1:]
        shares = np.clip((self._positions(values) - self._low) / self._span, 0, 1)
        count = min(degree or self._most_columns, self._values.nunique() - 1)
        if count <= _CUBIC:
            return np.polynomial.legendre.legvander(2 * shares - 1, count)[:, 1:]
        knots = np.pad(np.linspace(0, 1, count - _CUBIC + 2), _CUBIC, mode="edge")
        return scipy.interpolate.BSpline.design_matrix(shares, knots, _CUBIC).toarray()[:, 1:]
