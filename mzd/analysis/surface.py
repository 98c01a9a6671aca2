"""Fits a response surface to a sample: a curve for each setting, and the significant interactions."""

import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.intervals import interval
from mzd.network.arrays import Floats

_MOST_LEVELS, _CURVE_POINTS, _CUBIC = 8, 13, 3

Term = tuple[str, ...]

_MOST_COLUMNS, _POINTS_PER_COLUMN, _SPARE_POINTS = 8, 4, 3
_MOST_INTERACTIONS, _LEAST_SHARE, _LEVEL = 8, 0.002, 0.01
_MOST_NEGATIVE_SHARE = -0.02


class Basis:
    """The regression columns of one setting: cubic splines, or an indicator for each of a few levels.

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
        """The centred columns at `values`. Interactions give a `degree`, to get polynomials up to it."""
        return self._raw(values, degree) - self._raw(self._values, degree).mean(axis=0)

    def _positions(self, values: Any) -> Floats:
        numbers = np.asarray(values, dtype=float)
        return np.log(numbers) if self._log else numbers

    def _raw(self, values: pd.Series, degree: int | None) -> Floats:
        """The columns at `values`, before they are centred."""
        if self._levels is not None:
            return np.eye(len(self._levels))[self._levels.get_indexer(values), 1:]
        shares = np.clip((self._positions(values) - self._low) / self._span, 0, 1)
        count = min(degree or self._most_columns, self._values.nunique() - 1)
        if count <= _CUBIC:
            return np.polynomial.legendre.legvander(2 * shares - 1, count)[:, 1:]
        knots = np.pad(np.linspace(0, 1, count - _CUBIC + 2), _CUBIC, mode="edge")
        return scipy.interpolate.BSpline.design_matrix(shares, knots, _CUBIC).toarray()[:, 1:]


class Surface:
    """A measure as a function of the sampled settings, fitted by least squares.

    `values` has a row for each of `points` and a column for each network, and `n_problems` says how many
    problems each column stands for. A term is one setting, or a pair that interacts. `is_determined` says
    whether the points are enough for the fit.
    """

    def __init__(
        self, points: pd.DataFrame, values: Floats, scales: Mapping[str, str], n_problems: Any = 1
    ) -> None:
        self._points, self._values = points, values
        self._n_problems = np.broadcast_to(n_problems, values.shape[1])
        self._means = np.average(values, axis=1, weights=self._n_problems)
        self.size, self.n_networks = float(np.abs(self._means).mean()), values.shape[1]
        width = int(np.clip(len(points) // (_POINTS_PER_COLUMN * points.shape[1]), 1, _MOST_COLUMNS))
        self._bases = {str(name): Basis(column, scales[str(name)], width) for name, column in points.items()}
        self._degree = 1 + (len(points) >= 60) + (len(points) >= 200)
        self.terms: dict[Term, Floats] = {(name,): self._columns((name,), points) for name in self._bases}
        matrix = self._matrix()
        self.is_determined = np.linalg.matrix_rank(matrix) == matrix.shape[1] <= len(points) - _SPARE_POINTS
        while self.is_determined and (pair := self._strongest_interaction()):
            self.terms[pair] = self._columns(pair, points)
        matrix = self._matrix()
        self._pseudoinverse = np.linalg.pinv(matrix)
        leverages = np.einsum("ij,ji->i", matrix, self._pseudoinverse)
        # These are leave-one-out errors: each is as if its point had been left out of the fit.
        self._errors = (self._means - matrix @ (self._pseudoinverse @ self._means)) / np.maximum(
            1 - leverages, 1e-3
        )

    @property
    def settings(self) -> list[str]:
        return list(self._bases)

    @property
    def explained(self) -> float:
        """The share of the variance that the surface predicts at points that it has not seen."""
        return max(1 - float(np.mean(self._errors**2) / self._means.var()), 0) if self._means.var() else 1.0

    def share(self, term: Term) -> float:
        """A term's share of the variance over the sample. NaN if the terms vary together too much."""
        return self._shares[term]

    @functools.cached_property
    def _shares(self) -> dict[Term, float]:
        """Each term's covariance with the whole fit, as a share of the variance.

        These add up even where missing points make settings correlated.
        """
        if not self._means.var():
            return dict.fromkeys(self.terms, 0.0)
        coefficients = self._pseudoinverse @ self._means
        parts = np.array([self._weights(self._points, [term]) @ coefficients for term in self.terms])
        parts -= parts.mean(axis=1, keepdims=True)
        shares = parts @ parts.sum(axis=0) / len(self._means) / self._means.var()
        if shares.min() < _MOST_NEGATIVE_SHARE:
            return dict.fromkeys(self.terms, np.nan)
        positive = np.maximum(shares, 0)
        return dict(zip(self.terms, (positive * shares.sum() / (positive.sum() or 1)).tolist(), strict=True))

    def p_value(self, term: Term) -> float:
        """An F test of a term, on the ranks of what the others leave unexplained, to resist outliers."""
        others = np.hstack(
            [np.ones((len(self._points), 1)), *(own for one, own in self.terms.items() if one != term)]
        )
        known = np.linalg.qr(others)[0]
        rest = self._means - known @ (known.T @ self._means)
        if np.abs(rest).max() <= 1e-9 * self.size:
            return 1.0
        ranks = scipy.stats.rankdata(rest)
        without = np.sum((ranks - known @ (known.T @ ranks)) ** 2)
        left = np.sum((ranks - self._matrix() @ (self._pseudoinverse @ ranks)) ** 2)
        added, freedom = self.terms[term].shape[1], len(ranks) - len(self._pseudoinverse)
        return float(
            scipy.special.fdtrc(added, freedom, (without - left) / added / max(left / freedom, 1e-300))
        )

    def means(self, *settings: str) -> pd.DataFrame:
        """The fitted means on a grid of the given settings, averaged over the other settings."""
        grids = [self._bases[name].grid for name in settings]
        grid = pd.MultiIndex.from_product(grids, names=settings).to_frame(index=False)
        terms = [term for term in self.terms if set(term) <= set(settings)]
        return grid.assign(
            mean=self._means.mean() + self._weights(grid, terms) @ (self._pseudoinverse @ self._means)
        )

    def curve(self, setting: str) -> pd.DataFrame:
        """The `means` along one setting, with the change from the first value and its interval."""
        table = self.means(setting)
        weights = self._weights(table, [(setting,)])
        changes = [self._estimate(row @ self._pseudoinverse) for row in weights - weights[0]]
        changes[0]["ci_rough"] = False
        return table.join(pd.DataFrame(changes))

    def _estimate(self, weights: Floats) -> dict[str, Any]:
        """A change, as a weighted sum of the points' values, with its 95% interval.

        The interval combines the spread between networks with the error of the fit.
        """
        by_network = weights @ self._values
        change, bounds = float(weights @ self._means), interval(pd.Series(by_network), self._n_problems)
        freedom = len(self._means) - len(self._pseudoinverse)
        fit = scipy.special.stdtrit(freedom, 0.975) * np.linalg.norm(weights * self._errors)
        below, above = (np.hypot(np.nan_to_num(bounds[end] - change), fit) for end in ("ci_low", "ci_high"))
        rough = bounds["ci_rough"] or len(by_network) < 3
        return {"change": change, "ci_low": change - below, "ci_high": change + above, "ci_rough": rough}

    def _columns(self, term: Term, points: pd.DataFrame) -> Floats:
        if len(term) == 1:
            return self._bases[term[0]].columns(points[term[0]])
        first, second = (self._bases[name].columns(points[name], self._degree) for name in term)
        return (first[:, :, None] * second[:, None, :]).reshape(len(points), -1)

    def _matrix(self) -> Floats:
        return np.hstack([np.ones((len(self._points), 1)), *self.terms.values()])

    def _weights(self, points: pd.DataFrame, terms: list[Term]) -> Floats:
        """The regression matrix at `points`, with zeros for the constant and for terms not in `terms`."""
        blocks = (
            self._columns(term, points) if term in terms else np.zeros((len(points), own.shape[1]))
            for term, own in self.terms.items()
        )
        return np.hstack([np.zeros((len(points), 1)), *blocks])

    def _strongest_interaction(self) -> Term | None:
        """The most significant pair of settings that is not yet a term, or None if no pair qualifies.

        It uses an F test, with Bonferroni's correction for the number of pairs.
        """
        pairs = [pair for pair in itertools.combinations(self._bases, 2) if pair not in self.terms]
        known = np.linalg.qr(self._matrix())[0]
        rest = self._means - known @ (known.T @ self._means)
        least_gain = max(_LEAST_SHARE * len(rest) * self._means.var(), 1e-20 * self._means @ self._means)
        found = []
        for pair in pairs if len(self.terms) < len(self._bases) + _MOST_INTERACTIONS else ():
            added = self._columns(pair, self._points)
            added = added - known @ (known.T @ added)
            coefficients, _, rank, _ = np.linalg.lstsq(added, rest, rcond=1e-8)
            gain, freedom = np.sum((added @ coefficients) ** 2), len(rest) - known.shape[1] - rank
            if gain > least_gain and rank == added.shape[1] and freedom >= len(rest) / 3:
                ratio = gain / rank / max((rest @ rest - gain) / freedom, 1e-300)
                found.append((scipy.special.fdtrc(rank, freedom, ratio), -gain, pair))
        return min(found)[2] if found and min(found)[0] < _LEVEL / len(pairs) else None
