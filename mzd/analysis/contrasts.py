"""Tests whether one solver, or one value of a setting, differs from another by more than chance."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.codes import codes_of
from mzd.analysis.independence import networks_of_blocks
from mzd.analysis.intervals import interval
from mzd.analysis.runs import TIE

LEVEL = 0.05
# With fewer instances, `p_value` cannot fall below `LEVEL`.
FEWEST_INSTANCES = 4
# A column can be the baseline for others only if it has at least this share of the fullest column's values.
_WELL_COVERED = 2 / 3
# Two columns are unevenly run if one has over this many times the runs of the other.
_UNEVEN = 1.25
# Stands in for a value of 0 in a ratio, so that tests can still tell which side is lower.
_LEAST_IN_RATIO = 1e-9


class Contrast(NamedTuple):
    """The difference of one column from another, on the blocks that have both.

    Each network counts once in the `mean`, whose 95% interval is `low` to `high`. A mean of log ratios is
    infinite if one column has a 0 where the other has none. `lower` and `higher` count the blocks in which
    the difference is below and above 0. `instances` counts the networks.
    """

    mean: float
    low: float
    high: float
    p_value: float
    blocks: int
    lower: int
    higher: int
    instances: int

    @property
    def is_tie(self) -> bool:
        return self.blocks > 0 and self.lower == self.higher == 0

    def is_clear(self, n_tests: float) -> bool:
        """Whether it is significant among `n_tests` tests (Bonferroni), and its interval does not span 0."""
        return bool(self.p_value * n_tests < LEVEL and self.low * self.high >= 0)


class Comparison:
    """A value of each run, averaged for each block (such as a problem) and column (such as a solver).

    `runs` come from `prepared`. A run whose value is NaN does not count. With `log`, values are compared by
    their ratios.
    """

    def __init__(
        self, runs: pd.DataFrame, values: pd.Series, blocks: pd.Series, columns: pd.Series, log: bool = False
    ) -> None:
        values = values.astype(float)
        is_zero = values.le(_LEAST_IN_RATIO) & log
        if log:
            values = np.log(values.clip(lower=_LEAST_IN_RATIO))
        counted = values.notna()
        self._runs = pd.DataFrame({"value": values, "block": blocks, "column": columns})[counted]
        (rows, index), (positions, names) = codes_of(self._runs["block"]), codes_of(self._runs["column"])
        cells, shape = rows * len(names) + positions, (len(index), len(names))

        def sums(of: pd.Series | None) -> pd.DataFrame:
            return pd.DataFrame(np.bincount(cells, of, math.prod(shape)).reshape(shape), index, names)

        self._counts = sums(None).replace(0, np.nan)
        self.table = sums(self._runs["value"]) / self._counts
        self._zero_shares = sums(is_zero[counted]) / self._counts if is_zero.any() else None
        self._networks = networks_of_blocks(runs["network"], blocks)
        self._tie = TIE if log else 1e-12 * values.abs().max()

    @property
    def well_covered(self) -> list[Hashable]:
        """The columns that have a value in at least 2/3 as many blocks as the fullest column."""
        counts = self.table.count()
        return list(counts.index[counts >= _WELL_COVERED * counts.max()])

    def ranking(self, preference: Sequence[Hashable]) -> list[Hashable]:
        """Sort the solvers or levels in `preference`, which are columns of `table`, best first.

        The well covered columns come first. Then columns go by their largest mean excess over any well
        covered column. Ties keep their order.
        """
        known = self.table.notna().to_numpy(dtype=float)
        weights = 1 / self._networks[self.table.index].map(self._networks.value_counts()).to_numpy()[:, None]
        sums = (self.table.fillna(0).to_numpy() * weights).T @ known
        leads = self.table.columns.isin(self.well_covered)
        with np.errstate(invalid="ignore"):
            behind = np.nan_to_num((sums - sums.T) / ((known * weights).T @ known))
        worst = np.round(behind[:, leads].max(axis=1, initial=0), 7)
        order = {column: (not lead, far) for column, lead, far in zip(self.table, leads, worst, strict=True)}
        return sorted(preference, key=lambda column: order.get(column, (True, math.inf)))

    def contrast(self, column: Hashable, base: Hashable) -> Contrast:
        """Estimate and test the difference `column` minus `base`."""
        both = self.table.reindex(columns=[column, base]).dropna()
        differences = self._without_noise(both[column] - both[base])
        means = differences.groupby(self._networks).mean()
        bounds = interval(means)
        low = max(bounds["ci_low"], 0) if (means >= 0).all() else bounds["ci_low"]
        high = min(bounds["ci_high"], 0) if (means <= 0).all() else bounds["ci_high"]
        chance = max(p_value(means), self._p_value_of_runs(column, base, differences))
        sides = int((differences < 0).sum()), int((differences > 0).sum())
        mean = means.mean()
        if self._zero_shares is not None:
            zeros = self._zero_shares.reindex(index=both.index, columns=[column, base])
            mean = math.copysign(math.inf, mean) if zeros[column].ne(zeros[base]).any() else mean
        return Contrast(mean, low, high, chance, len(both), *sides, len(means))

    def _p_value_of_runs(self, column: Hashable, base: Hashable, differences: pd.Series) -> float:
        """The chance of such differences if each block's runs were shuffled between the two columns.

        It is 0 unless one column has many more runs. Skewed values averaged over more runs have a higher
        median, which would otherwise look like an effect.
        """
        counts = self._counts.reindex(index=differences.index, columns=[column, base])
        if not counts.sum().max() > _UNEVEN * counts.sum().min():
            return 0.0
        own = self._runs[self._runs["column"].isin([column, base])]
        variance = (own["value"].groupby(own["block"]).var() * (1 / counts).sum(axis=1)).sum()
        return (
            float(2 * scipy.special.ndtr(-abs(differences.sum()) / math.sqrt(variance))) if variance else 1.0
        )

    def _without_noise(self, differences: pd.Series) -> pd.Series:
        return differences.mask(differences.abs() <= self._tie, 0.0)


def p_value(differences: pd.Series) -> float:
    """The two-sided p-value of paired differences: twice the smaller of Student's and Wilcoxon's.

    Student's test finds a large effect on few instances, and Wilcoxon's one that an outlier would hide.
    """
    n = len(differences)
    if n < 2 or not differences.any():
        return 1.0
    error = differences.std() / math.sqrt(n)
    student = 2 * scipy.special.stdtr(n - 1, -abs(differences.mean()) / error) if error else 0.0
    # A measure with two values gives n equal differences this often by chance, yet Student's p is then 0.
    student = max(student, 2 * 0.25**n)
    return min(2 * min(student, signed_rank_test(differences)), 1.0)


def signed_rank_test(differences: pd.Series, alternative: str = "two-sided") -> float:
    """The p-value of Wilcoxon's signed-rank test. It is 1 if all differences are 0, and NaN without any."""
    if not differences.any():
        return 1.0 if len(differences) else np.nan
    values = differences[differences != 0].to_numpy()
    if (values > 0).all() or (values < 0).all():
        # This formula is exact even with ties, where SciPy would permute or approximate.
        side = "greater" if values[0] > 0 else "less"
        return {"two-sided": 2 * 0.5 ** len(values), side: 0.5 ** len(values)}.get(alternative, 1.0)
    return float(scipy.stats.wilcoxon(values, alternative=alternative).pvalue)
