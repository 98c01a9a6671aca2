"""Confidence intervals that hold for few instances and skewed values."""

import math
from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.common.columns import column

_FEWEST_VALUES, _MOST_SKEW, _MOST_WIDENING = 5, 2.0, 3
_NOISE = 1e-13


def interval(values: pd.Series, weights: Any = 1) -> dict[str, Any]:
    """A 95% interval for the weighted mean. `ci_rough` says that the sample is too poor to trust that level.

    It is Student's, widened on the side of the skew as by Willink (Metrologia 42, 2005). A small sample
    seldom shows its tail, so values of one sign also get the far end of the interval on a log scale.
    Two values give no interval, since it would be thirteen standard errors wide.
    """
    sample = values.dropna().to_numpy(dtype=float)
    weights, n = np.broadcast_to(weights, len(values))[values.notna()], len(sample)
    # Means of equal numbers can differ in their last digits, and must still count as equal.
    steps = np.diff(np.sort(sample)) > _NOISE * np.abs(sample).max(initial=0)
    if n > 1 and not steps.any():
        return {"ci_low": float(sample.min()), "ci_high": float(sample.max()), "ci_rough": True}
    if n < 3:
        return {"ci_low": np.nan, "ci_high": np.nan, "ci_rough": False}
    mean = np.average(sample, weights=weights)
    residuals = (sample - mean) * weights / weights.mean()
    deviation = residuals.std(ddof=1)
    error, quantile = deviation / math.sqrt(n), scipy.special.stdtrit(n - 1, 0.975)
    skew = ((residuals / deviation) ** 3).sum() * n / ((n - 1) * (n - 2))
    ends = [mean - error * t for side in (-quantile, quantile) for t in (side, _for_skew(side, skew, n))]
    if sample.min() >= 0 or sample.max() <= 0:
        width = quantile * error / abs(mean)
        ends.append(mean * min(math.exp(width), 1 + _MOST_WIDENING * width))
    commonest = np.bincount(np.append(0, steps.cumsum())).max()
    rough = n - (commonest if commonest > 1 else 0) < _FEWEST_VALUES or abs(skew) > _MOST_SKEW
    return {"ci_low": float(min(ends)), "ci_high": float(max(ends)), "ci_rough": bool(rough)}


def within_range(effect: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Cut the intervals of a table's changes where they would take the measure out of its range."""
    least, most = column(measure).range
    least = min(least, effect["mean"].min())  # A gap to a published cost can be negative.
    start = effect["mean"] - effect["change"]
    return effect.assign(
        ci_low=effect["ci_low"].clip(lower=least - start),
        ci_high=effect["ci_high"].clip(upper=np.maximum(most, effect["mean"]) - start),
    )


def _for_skew(quantile: float, skew: float, n: int) -> float:
    """Adjust a quantile of Student's distribution for the sample's skew, by Willink's formula."""
    a = skew / (6 * math.sqrt(n))
    return quantile if abs(a) < 1e-9 else (math.cbrt(1 + 6 * a * (quantile - a)) - 1) / (2 * a)
