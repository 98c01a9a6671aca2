"""A solver whose metric is a known function of its settings."""

import math

import numpy as np

import mzd


class Planted:
    def __init__(self, a=0.0, b=0.0, c=0.0, rate=1.0, count=0, kind="x", noise=0.0, seed=0):
        self.settings = a, b, c, rate, count, kind
        self.noise, self.seed = noise, seed

    def solve(self, problem):
        a, b, c, rate, _, kind = self.settings
        draws = np.random.default_rng(
            [self.seed, int(problem.instance.loads.sum()), hash(self.settings[:5]) % 2**32]
        )
        luck = self.noise * draws.normal()
        metrics = {
            "ishigami": math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a) + luck,
            "bowl": (a - 1) ** 2 + math.log10(rate / 30) ** 2 + 0.5 * (kind != "y") + luck,
            "flat": luck,
        }
        return mzd.Solution(mzd.Design([0] * problem.instance.n_nodes), metrics=metrics)
