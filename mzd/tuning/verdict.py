"""Says whether the winner of a race really beats the defaults."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.intervals import interval
from mzd.errors import counted
from mzd.network.arrays import Floats
from mzd.tuning.scores import GAP, SECONDS
from mzd.tuning.setup import FEWEST_TO_TEST

_LEVEL = 0.05
_NO_GAIN = "There is no real gain"


class Verdict(NamedTuple):
    is_real: bool
    sentence: str


UNBEATEN = Verdict(False, f"{_NO_GAIN}: no candidate beat the defaults in the race.")


def judge(excess: Floats, networks: list[int], minimise: str, failures: tuple[int, int]) -> Verdict:
    """`excess` is the winner's score less that of the defaults, on each task that was held out."""
    means = pd.Series(np.where(np.abs(excess) < 1e-9, 0, excess)).groupby(networks).mean()
    bounds = interval(means)
    p_value = scipy.stats.wilcoxon(means[means != 0], alternative="less").pvalue if means.any() else 1.0
    change, low, high = (
        _shown(value, minimise) for value in (means.mean(), bounds["ci_low"], bounds["ci_high"])
    )
    what = {GAP: "cost", SECONDS: "time"}.get(minimise, minimise)
    doubt = f" (95% interval {low} to {high}; one-sided signed-rank test, p = {p_value:.2g})" * (
        len(means) > 1
    )
    evidence = (
        f"on {counted(len(means), 'instance')} that the race never saw, the winner changes the {what} by "
        f"{change}{doubt}."
    )
    if any(failures):
        evidence += (
            f" That charges for runs without a result: {failures[0]} of the winner, {failures[1]} of the "
            "defaults."
        )
    if p_value < _LEVEL and means.mean() < 0:
        return Verdict(True, f"The winner beats the defaults: {evidence}")
    if len(means) < FEWEST_TO_TEST:
        return Verdict(
            False, f"{_NO_GAIN} that so few instances could show: {evidence} Give a dozen or more."
        )
    return Verdict(False, f"{_NO_GAIN} over the defaults: {evidence}")


def _shown(change: float, minimise: str) -> str:
    return f"{100 * math.expm1(min(change, 50)):+.3g}%" if minimise in (GAP, SECONDS) else f"{change:+.3g}"
