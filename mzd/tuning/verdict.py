"""Says whether the winner of a race really beats the defaults."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.analysis.contrasts import LEVEL, signed_rank_test
from mzd.analysis.intervals import interval
from mzd.analysis.wording import percent_change, signed_number
from mzd.errors import counted
from mzd.tuning.goal import Goal
from mzd.tuning.scores import Scores
from mzd.tuning.setup import FEWEST_TO_TEST

# The candidate numbers of the winner and the defaults in the final comparison.
WINNER, RIVAL = 0, 1
NO_GAIN = "There is no real gain"


class Verdict(NamedTuple):
    is_gain: bool
    sentence: str


def judge(scores: Scores, networks: list[int]) -> Verdict:
    """Decide whether the winner beats the defaults, and give the evidence in words.

    `scores` are those of the final comparison, and `networks` has the network of each of its tasks.
    """
    tasks = len(networks)
    winner_ok, defaults_ok = (scores.has_result(one, tasks) for one in (WINNER, RIVAL))
    both_ok = winner_ok & defaults_ok
    winner, defaults = (scores.of(one, tasks) for one in (WINNER, RIVAL))
    # Scores of ratios are logarithms, so their differences are relative already.
    rounding = 1e-9 * (1 if scores.goal.is_ratio else np.abs(defaults))
    excess = pd.Series(winner - defaults)
    means = excess.mask(excess.abs() < rounding, 0).where(both_ok).groupby(networks).mean().dropna()
    extra_misses = pd.Series(defaults_ok.astype(int) - winner_ok).groupby(networks).mean()
    evidence = _change(means, scores.goal)
    if not both_ok.all():
        if len(means):
            evidence += f" That is over the {counted(both_ok.sum(), 'pair')} of runs that both have a result."
        evidence += (
            f" Of {tasks} runs each, the winner has no result in {(~winner_ok).sum()} and the defaults in "
            f"{(~defaults_ok).sum()}."
        )
        evidence += f" {scores.goal.what_counts}"
    if winner_ok.sum() < defaults_ok.sum():
        return Verdict(False, f"{NO_GAIN}, since the winner has a result less often: {evidence}")
    if _is_lower(means):
        return Verdict(True, f"The winner beats the defaults: {evidence}")
    if _is_lower(extra_misses) and not _is_lower(-means):
        return Verdict(True, f"The winner beats the defaults by having a result more often: {evidence}")
    if len(extra_misses) < FEWEST_TO_TEST:
        return Verdict(False, f"{NO_GAIN} that so few instances could show: {evidence} Give a dozen or more.")
    if len(means) < FEWEST_TO_TEST:
        return Verdict(False, f"{NO_GAIN} that so few results could show: {evidence}")
    return Verdict(False, f"{NO_GAIN} over the defaults: {evidence}")


def _is_lower(differences: pd.Series) -> bool:
    """Whether the differences are significantly below 0."""
    return bool(differences.mean() < 0 and signed_rank_test(differences, "less") < LEVEL)


def _change(excess: pd.Series, goal: Goal) -> str:
    """The end of a sentence on the winner's mean change, from its excess score on each network."""
    if excess.empty:
        return "on the instances that the race never saw, the two never both have a result."
    changes, show = -excess if goal.maximise else excess, percent_change if goal.is_ratio else signed_number
    bounds, doubts = interval(changes), []
    if not math.isnan(bounds["ci_low"]) and np.ptp(changes) > 0:
        doubts.append(f"95% interval {show(bounds['ci_low'])} to {show(bounds['ci_high'])}")
    if len(excess) > 1:
        doubts.append(f"one-sided signed-rank test, p = {signed_rank_test(excess, 'less'):.2g}")
    text = (
        f"on {counted(len(excess), 'instance')} that the race never saw, the winner changes the {goal.name} "
        f"by {show(changes.mean())}"
    )
    return f"{text} ({'; '.join(doubts)})." if doubts else f"{text}."
