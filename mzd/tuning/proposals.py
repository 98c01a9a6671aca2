"""Proposes the settings to race next."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Floats
from mzd.study import Choices, Dimension, Sample

# Log-normal priors on a feature's length scale, and on the noise of one run.
_LENGTH, _NOISE, _PRIOR_WIDTH = 0.8, 1.0, 1.0
_NUGGET = 0.01
_GROWTH_BEFORE_REFIT = 1.15

Point = dict[str, Any]

_GUESSES, _PARENTS, _MOST_LEARNED = 200, 5, 300
_WIDEST_STEP, _NARROWEST_STEP = 0.4, 0.03
_MOST_EXPLORATION = 2.0


class Surrogate:
    """A Gaussian process that predicts how well a candidate scores from its features.

    Each feature has a length scale of its own, since most settings hardly matter.
    """

    def __init__(self, n_features: int) -> None:
        self._prior = np.log([*[_LENGTH] * n_features, _NOISE])
        self._logs, self._fitted_on = self._prior, 0

    def learn(self, features: Floats, values: Floats, counts: Floats) -> None:
        """Fit to `values`, each a mean over `counts` runs. Only the order of the values is used."""
        ranks = scipy.stats.rankdata(values)
        self._features, self._counts = features, counts
        self._targets = scipy.special.ndtri((ranks - 0.5) / len(ranks))
        if len(values) >= _GROWTH_BEFORE_REFIT * self._fitted_on:
            limits = [(centre - 4, centre + 3) for centre in self._prior]
            options = {"maxiter": 20}
            fit = scipy.optimize.minimize(self._loss, self._logs, jac=True, bounds=limits, options=options)
            self._logs, self._fitted_on = fit.x, len(values)
        self._factor = self._factorised(self._logs)[1]

    def guess(self, features: Floats) -> tuple[Floats, Floats]:
        """The predicted mean and standard deviation at each point."""
        covariance = _kernel(features, self._features, self._logs)
        solved = scipy.linalg.cho_solve(self._factor, covariance.T)
        variances = 1 - np.einsum("ij,ji->i", covariance, solved)
        return self._targets @ solved, np.sqrt(np.maximum(variances, 0))

    def _factorised(self, logs: Floats) -> tuple[Floats, tuple[Floats, bool]]:
        """The covariance of the known points, and its Cholesky factor with the noise added."""
        covariance = _kernel(self._features, self._features, logs)
        return covariance, scipy.linalg.cho_factor(
            covariance + np.diag(_NUGGET + np.exp(logs[-1]) / self._counts)
        )

    def _loss(self, logs: Floats) -> tuple[float, Floats]:
        """The negative log of the posterior, and its gradient."""
        covariance, factor = self._factorised(logs)
        inverse = scipy.linalg.cho_solve(factor, np.eye(len(covariance)))
        weights, from_prior = inverse @ self._targets, (logs - self._prior) / _PRIOR_WIDTH
        slopes = (inverse - np.outer(weights, weights)) / 2
        scaled, weighted_slopes = self._features / np.exp(logs[:-1]), slopes * covariance
        by_length = 2 * (
            weighted_slopes.sum(axis=0) @ scaled**2 - (scaled * (weighted_slopes @ scaled)).sum(axis=0)
        )
        by_noise = np.exp(logs[-1]) * (slopes.diagonal() / self._counts).sum()
        loss = self._targets @ weights / 2 + np.log(factor[0].diagonal()).sum() + from_prior @ from_prior / 2
        return float(loss), np.append(by_length, by_noise) + from_prior / _PRIOR_WIDTH


def _kernel(first: Floats, second: Floats, logs: Floats) -> Floats:
    """The squared exponential covariance. `logs` has the logs of the length scales, and then of the noise."""
    lengths = np.exp(logs[:-1])
    return np.exp(-scipy.spatial.distance.cdist(first / lengths, second / lengths, "sqeuclidean") / 2)


class Proposer:
    """Proposes candidates: first a Sobol sample, and then the points that the surrogate rates best.

    Most of the points that it rates are near the best ones so far. A point's `shares` are its positions from
    0 to 1 along each dimension.
    """

    def __init__(
        self, dimensions: Mapping[str, Dimension], seed: int, is_allowed: Callable[[Point], bool] = bool
    ) -> None:
        self._dimensions, self._is_allowed = dict(sorted(dimensions.items())), is_allowed
        self._random = np.random.default_rng(seed)
        self._first = list(Sample(size=max(8, 2 * len(dimensions) + 2), seed=seed).shares(len(dimensions)))
        self._surrogate = Surrogate(self._features(np.zeros((1, len(dimensions)))).shape[1])
        self._seen: set[str] = set()
        self._shares: list[Floats] = []
        self.points: list[Point] = []

    def add(self, point: Point) -> None:
        self._seen.add(_key(point))
        self._shares.append(np.array([one.share_of(point[key]) for key, one in self._dimensions.items()]))
        self.points.append(point)

    def propose(self, results: Callable[[], Mapping[int, tuple[float, int]]]) -> bool:
        """Add a new, allowed point to `points`, and return whether one was found.

        `results` gives the mean score and the number of runs of each point that was tried.
        """
        for shares in self._most_promising_first(results):
            point = {
                key: one.at(share)
                for (key, one), share in zip(self._dimensions.items(), shares.tolist(), strict=True)
            }
            if _key(point) not in self._seen and self._is_allowed(point):
                self.add(point)
                return True
        return False

    def _most_promising_first(
        self, results: Callable[[], Mapping[int, tuple[float, int]]]
    ) -> Iterator[Floats]:
        while self._first:
            yield self._first.pop(0)
        anywhere = self._random.random((_GUESSES, len(self._dimensions)))
        if len(known := results()) >= _PARENTS:
            tried = self._learn(known)
            guesses = np.vstack([self._neighbours(tried), anywhere[: _GUESSES // 4]])
            means, deviations = self._surrogate.guess(self._features(guesses))
            yield from guesses[np.argsort(means - self._random.uniform(0, _MOST_EXPLORATION) * deviations)]
        yield from anywhere

    def _learn(self, known: Mapping[int, tuple[float, int]]) -> Floats:
        """Train the surrogate, and return the shares of the points used, the most promising first.

        If there are too many points, it uses the first, the latest and those with the most runs.
        """
        numbers: Sequence[int] = list(known)
        if len(numbers) > _MOST_LEARNED:
            third, most_run = _MOST_LEARNED // 3, sorted(numbers, key=lambda number: -known[number][1])
            numbers = sorted({*numbers[:third], *numbers[-third:], *most_run[:third]})
        shares = np.array([self._shares[number] for number in numbers])
        self._surrogate.learn(
            features := self._features(shares), *np.array([known[one] for one in numbers]).T
        )
        return shares[np.argsort(self._surrogate.guess(features)[0])]

    def _neighbours(self, ranked: Floats) -> Floats:
        """Random points near the best of `ranked`. A few of their coordinates are drawn afresh."""
        random, shape = self._random, (_GUESSES, ranked.shape[1])
        steps = np.exp(random.uniform(np.log(_NARROWEST_STEP), np.log(_WIDEST_STEP), (_GUESSES, 1)))
        moved = ranked[random.integers(_PARENTS, size=_GUESSES)] + steps * random.normal(size=shape)
        return np.where(
            random.random(shape) < 0.5 / shape[1], random.random(shape), np.clip(moved, 0, 1 - 1e-9)
        )

    def _features(self, shares: Floats) -> Floats:
        """Encode points for the surrogate. Choices other than numbers are all equally far apart."""
        blocks = []
        for column, one in zip(shares.T, self._dimensions.values(), strict=True):
            if isinstance(one, Choices):
                chosen = np.minimum((column * len(one)).astype(int), len(one) - 1)
                is_ordered = all(type(value) in (int, float) for value in one)
                codes = (
                    np.argsort(np.argsort(one))[:, None] / len(one) if is_ordered else np.eye(len(one)) / 2
                )
                blocks.append(codes[chosen])
            else:
                blocks.append(column[:, None])
        return np.hstack(blocks)


def _key(point: Point) -> str:
    return json.dumps(point, sort_keys=True, default=str)
