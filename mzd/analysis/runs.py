"""Says whether each run answered its problem, failed or was refuted, and what its gap is."""

from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.codes import codes_of

VALID = ("optimal", "feasible")
FAILURES = ("timeout", "out_of_memory", "crashed", "error")
STATUSES = (*VALID, "infeasible", "no_solution", "violated", "unsupported", *FAILURES)
USAGE = ("seconds", "cpu_seconds", "peak_memory")
COST_RATIO = "sim.cost_ratio"
# The outcome of a run whose bound, or claim of infeasibility, is contradicted by a valid design.
REFUTED = "refuted"
# Not a stored column: 1 for a run without a valid design, and else 0.
NO_DESIGN = "no_design_share"
# Costs whose relative difference is at most this count as equal, to allow for rounding.
TIE = 1e-6
# The gap up to which a design counts as optimal by default, with room for rounding.
USUAL_TOLERANCE = 1.01e-4
# A solver needs time to stop, so it may pass its limit by this share of the limit plus these seconds.
_STOPPING_SHARE, _STOPPING_SECONDS = 0.1, 0.25


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `gap`, `gap_is_exact`, `certified_gap`, `refuted` and `over_limit`.

    A valid design's gap is to the best design of its problem, and is exact if an optimum is proved. Without a
    proof, the gap is to the published cost if there is one.
    """
    cost, best, refuted = _valid_costs(runs), best_costs(runs), is_refuted(runs)
    proved = (
        (runs["status"].eq("optimal") & cost.notna() & ~refuted).groupby(runs["problem_id"]).transform("any")
    )
    published = published_references(runs).mask(proved)
    best = best.mask(published.notna() & ((best - published).abs() > rounding_of(published)), published)
    gap = ((cost / best - 1) * np.where(best < 0, -1, 1)).mask(cost == best, 0.0).replace(np.inf, np.nan)
    return runs.assign(
        gap=gap,
        gap_is_exact=proved & gap.notna(),
        certified_gap=certified_gaps(runs).mask(refuted),
        refuted=refuted,
        over_limit=is_over_limit(runs),
    )


def certified_gaps(runs: pd.DataFrame) -> pd.Series:
    """How far each valid design is above its own run's bound, as a fraction of its cost."""
    cost = runs["objective"].astype(float).where(has_design(runs))
    excess = (cost - optional(runs, "bound")).clip(lower=0)
    return (excess / cost.abs()).mask(excess == 0, 0.0).replace(np.inf, np.nan)


def with_joint_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Measure the gaps again on each problem whose rows disagree on its best design or on its proof.

    They do if tables were loaded one by one and then joined. Other gaps stay as they are, since the row that
    they were measured against may have been filtered out.
    """
    if not {"gap", "gap_is_exact"} <= set(runs.columns):
        return runs
    problems, is_exact = runs["problem_id"], runs["gap_is_exact"].astype(bool)
    is_undercut = runs["gap"].eq(0) & (_valid_costs(runs) > best_costs(runs))
    lacks_proof = runs["gap"].notna() & ~is_exact & problems.isin(problems[is_exact])
    if not (is_stale := problems.isin(problems[is_undercut | lacks_proof])).any():
        return runs
    fresh = with_gaps(runs[is_stale])
    return runs.assign(
        gap=runs["gap"].mask(is_stale, fresh["gap"]),
        gap_is_exact=np.where(
            is_stale, fresh["gap_is_exact"].reindex(runs.index, fill_value=False), is_exact
        ),
    )


def published_references(runs: pd.DataFrame) -> pd.Series:
    """Each run's published cost, or NaN if a proved bound is above it, so that it is for another problem."""
    published = optional(runs, "published_cost")
    if published.isna().all():
        return published
    bounds = claimed_bounds(runs).mask(is_refuted(runs)).groupby(runs["problem_id"]).transform("max")
    return published.mask(bounds > published + rounding_of(published))


def rounding_of(costs: pd.Series) -> pd.Series:
    """How far each printed cost may be from the true one.

    That is one unit of its last digit, kept between 1e-6 and 1e-4 of the cost.
    """
    unit = pd.Series(0.0, costs.index)
    for decimals in (3, 2, 1, 0):
        unit = unit.mask(costs.round(decimals) == costs, 10.0**-decimals)
    return unit.clip(TIE * costs, 100 * TIE * costs)


def without_superseded(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[~runs["superseded"]] if "superseded" in runs else runs


def _valid_costs(runs: pd.DataFrame) -> pd.Series:
    current = ~runs["superseded"] if "superseded" in runs else True
    return runs["objective"].where(runs["status"].isin(VALID) & current).astype(float)


def best_costs(runs: pd.DataFrame) -> pd.Series:
    """For each run, the cost of the best valid design of its problem."""
    problems, distinct = codes_of(runs["problem_id"])
    least = np.full(len(distinct), np.nan)
    np.fmin.at(least, problems, _valid_costs(runs).to_numpy())
    return pd.Series(least[problems], runs.index)


def is_refuted(runs: pd.DataFrame) -> pd.Series:
    """Whether a valid design contradicts each run's bound or claim of infeasibility.

    A run that is already marked `refuted` stays so, since the row that refuted it may have been filtered out.
    """
    return contradicts(best_costs(runs), claimed_bounds(runs)) | optional(runs, "refuted").eq(1)


def is_refuted_by_any(runs: pd.DataFrame) -> pd.Series:
    """Whether any valid design for the same problem and data contradicts each run's claim.

    Superseded runs count too, since a design is valid whichever code made it.
    """
    costs = runs["objective"].where(runs["status"].isin(VALID)).astype(float)
    least = costs.groupby([runs["problem_id"], runs["instance_digest"]]).transform("min")
    return contradicts(least, claimed_bounds(runs))


def contradicts(cost: Any, bound: Any) -> Any:
    """Whether a valid design's cost disproves a lower bound. Both may be arrays."""
    return bound > cost + abs(cost) * TIE


def has_design(runs: pd.DataFrame) -> pd.Series:
    return runs["status"].isin(VALID)


def has_answer(runs: pd.DataFrame) -> pd.Series:
    """Whether each run has a valid design or a proof of infeasibility, and claims nothing that is refuted."""
    return (has_design(runs) | runs["status"].eq("infeasible")) & ~is_refuted(runs)


def has_failed(runs: pd.DataFrame) -> pd.Series:
    """Whether each run broke down, was refuted, or has no valid design though its problem has one."""
    has_missed = runs["status"].isin(["no_solution", "violated"]) & best_costs(runs).notna()
    return runs["status"].isin(FAILURES) | is_refuted(runs) | has_missed


def claimed_bounds(runs: pd.DataFrame) -> pd.Series:
    """Each run's lower bound, which is infinite for a claim of infeasibility."""
    return optional(runs, "bound").mask(runs["status"].eq("infeasible"), np.inf)


def is_over_limit(runs: pd.DataFrame) -> pd.Series:
    """Whether each run passed its time limit by more than a solver needs to stop."""
    allowed = optional(runs, "solver.time_limit") * (1 + _STOPPING_SHARE) + _STOPPING_SECONDS
    return optional(runs, "seconds") > allowed


def is_at_limit(runs: pd.DataFrame) -> pd.Series:
    """Whether each run was stopped by its time limit, or took longer, whatever reason the solver gave."""
    used_up = optional(runs, "seconds") > optional(runs, "solver.time_limit")
    return used_up | runs["stopped_by"].eq("time_limit") | runs["status"].eq("timeout")


def optional(runs: pd.DataFrame, name: str) -> pd.Series:
    """A column as floats, or all NaN if it is missing, as it may be in a table made by hand."""
    return runs[name].astype(float) if name in runs else pd.Series(np.nan, runs.index)
