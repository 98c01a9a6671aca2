"""Picks the column to branch on, by what branching has gained so far."""

import numpy as np

from mzd.network.arrays import Flags, Floats
from mzd.solvers.exact.master import Master

_HUB, _ZONE, _PAIR = range(3)


class Pseudocosts:
    """A column that has not been tried is taken to gain as its kind does, in proportion to its cost_scale."""

    def __init__(self, master: Master) -> None:
        zoning = master.zoning
        self._kinds = np.full(len(master.binary), _PAIR)
        self._kinds[zoning.zone_columns] = np.where(zoning.nodes == zoning.hubs, _HUB, _ZONE)
        self._cost_scales = master.cost_scales
        # For each value: the gains in the bound, and the moves of the column that brought them.
        self._gains, self._moves = np.zeros((2, 2, len(self._kinds)))
        self._kind_gains, self._kind_cost_scales = np.zeros((2, 2, 3))

    def choose(self, values: Floats, undecided: Flags) -> int:
        columns = np.flatnonzero(undecided)
        kinds = self._kinds[columns]
        tried = self._kind_cost_scales > 0
        rates = np.divide(self._kind_gains, self._kind_cost_scales, out=np.full((2, 3), 0.1), where=tried)
        guesses = np.maximum(rates[:, kinds], 1e-4) * self._cost_scales[columns]
        slopes = (self._gains[:, columns] + guesses) / (self._moves[:, columns] + 1)
        scores = slopes.prod(axis=0) * values[columns] * (1 - values[columns])
        return int(columns[scores.argmax()])

    def learn(self, column: int, value: int, before: float, gain: float) -> None:
        move, kind = max(abs(value - before), 0.05), self._kinds[column]
        self._gains[value, column] += gain
        self._moves[value, column] += move
        self._kind_gains[value, kind] += gain
        self._kind_cost_scales[value, kind] += move * self._cost_scales[column]
