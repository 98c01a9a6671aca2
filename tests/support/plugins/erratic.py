"""A solver whose outcomes look random, but depend only on its settings and its problem."""

import random

import mzd


class Erratic:
    def __init__(self, seed: int = 0, tries: int = 1, trouble: float = 0.0, salt: int = 0):
        self.key, self.tries, self.trouble = (seed, tries, salt), tries, trouble

    def solve(self, problem):
        draw = random.Random(repr([self.key, problem.instance.digest, problem.model]))
        if draw.random() < self.trouble:
            return draw.choice([None, None, mzd.Solution(refusal="unsupported"), "not an answer"])
        nodes = range(problem.instance.n_nodes)
        designs = [
            mzd.Design.nearest(problem, draw.sample(nodes, draw.randint(2, len(nodes))))
            for _ in range(self.tries)
        ]
        cost, design = min(
            ((mzd.evaluate(problem, one).valid_cost, one) for one in designs), key=lambda x: x[0]
        )
        bound = min(0.2 * cost * draw.random(), 1e3) if self.tries > 1 else None
        return mzd.Solution(design, bound, metrics={"draws": draw.randint(1, 9)})
