"""A Gaussian process, which guesses how good untried settings are."""

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Floats

# Log-normal priors on a feature's length scale, and on the noise of one run.
_LENGTH, _NOISE, _PRIOR_WIDTH = 0.8, 1.0, 1.0
_NUGGET = 0.01
_GROWTH_BEFORE_REFIT = 1.15


class Surrogate:
    """Each feature has a length scale of its own, since most settings hardly matter."""

    def __init__(self, n_features: int) -> None:
        self._prior = np.log([*[_LENGTH] * n_features, _NOISE])
        self._logs, self._fitted_on = self._prior, 0

    def learn(self, features: Floats, values: Floats, counts: Floats) -> None:
        """Each of `values` is a mean over `counts` runs. Only their order is used."""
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
        """The mean and the standard deviation at each point."""
        likeness = _kernel(features, self._features, self._logs)
        solved = scipy.linalg.cho_solve(self._factor, likeness.T)
        variances = 1 - np.einsum("ij,ji->i", likeness, solved)
        return self._targets @ solved, np.sqrt(np.maximum(variances, 0))

    def _factorised(self, logs: Floats) -> tuple[Floats, tuple[Floats, bool]]:
        likeness = _kernel(self._features, self._features, logs)
        return likeness, scipy.linalg.cho_factor(
            likeness + np.diag(_NUGGET + np.exp(logs[-1]) / self._counts)
        )

    def _loss(self, logs: Floats) -> tuple[float, Floats]:
        """The negative log of the posterior, and its gradient."""
        likeness, factor = self._factorised(logs)
        inverse = scipy.linalg.cho_solve(factor, np.eye(len(likeness)))
        weights, strays = inverse @ self._targets, (logs - self._prior) / _PRIOR_WIDTH
        slopes = (inverse - np.outer(weights, weights)) / 2
        scaled, pulls = self._features / np.exp(logs[:-1]), slopes * likeness
        by_length = 2 * (pulls.sum(axis=0) @ scaled**2 - (scaled * (pulls @ scaled)).sum(axis=0))
        by_noise = np.exp(logs[-1]) * (slopes.diagonal() / self._counts).sum()
        loss = self._targets @ weights / 2 + np.log(factor[0].diagonal()).sum() + strays @ strays / 2
        return float(loss), np.append(by_length, by_noise) + strays / _PRIOR_WIDTH


def _kernel(first: Floats, second: Floats, logs: Floats) -> Floats:
    lengths = np.exp(logs[:-1])
    return np.exp(-scipy.spatial.distance.cdist(first / lengths, second / lengths, "sqeuclidean") / 2)
