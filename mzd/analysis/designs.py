"""Tables on the designs: their mean measures, how many problems have one, and trade-offs with cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mzd.analysis.codes import codes_of, first_positions
from mzd.analysis.grouping import Columns, as_list, focused, groups, numbered, problem_axes
from mzd.analysis.pairing import Coverage, Pairing, measured
from mzd.analysis.runs import best_costs
from mzd.common.columns import column

# The columns of the thesis's Tables I, II and IV to VI.
THESIS_MEASURES = (
    *("objective", "n_hubs", "local_mean", "lane_mean", "point_to_point_mean", "point_to_point_max"),
    *("circuity_mean", "circuity_max", "imbalance_mean", "imbalance_max", "direct_share", "gap", "seconds"),
)


def design_table(runs: pd.DataFrame, measures: Sequence[str] = THESIS_MEASURES) -> pd.DataFrame:
    """Mean measures for each combination of settings and each solver.

    Rows with the same instance settings cover the same instances: those with a valid design in all of them.
    An instance on which some design lacks a measure is left out of that measure's column.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        measures: The columns to average.
    """
    runs, settings = focused(runs, *measures), problem_axes(runs)
    frames = []
    for _, family in groups(runs, [name for name in settings if name.startswith("instance")]):
        cells = numbered(family, [*settings, "label"])
        pairing = Pairing(family, measured(family, "objective"), family["unit"], cells)
        counted = pairing.is_counted
        values = family.loc[counted, list(measures)].astype(float).replace([np.inf, -np.inf], np.nan)
        means = values.groupby([cells[counted], family["unit"][counted]]).mean()
        # A design can lack a measure: one with a single hub has no lanes. To keep the rows comparable,
        # that instance is left out of that measure in every row.
        lacking = means.isna() & means.notna().groupby(level=0).transform("any")
        cohorts = {cell: number for number, cohort in enumerate(pairing.cohorts) for cell in cohort}
        peers = [means.index.get_level_values(0).map(cohorts), means.index.get_level_values(1)]
        means = means.mask(lacking.groupby(peers).transform("any")).groupby(level=0).mean()
        coverages = pd.DataFrame(map(pairing.coverage, pairing.paired), pairing.paired.columns)
        keys = family[[*settings, "label"]].set_axis(cells).groupby(level=0).head(1).sort_index()
        frames.append(keys.rename(columns={"label": "solver"}).join(means).join(coverages))
    columns = [*settings, "solver", *measures, *Coverage._fields]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def feasible_share(runs: pd.DataFrame, by: Columns | None = None) -> pd.DataFrame:
    """Count the problems that have a valid design, are proved infeasible, or are undecided.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        by: A column or several, for a row at each of their values. None: every axis of the problems.
    """
    by = problem_axes(runs) if by is None else as_list(by)
    runs = focused(runs, *by)
    flags = pd.DataFrame({"feasible": runs["valid"], "infeasible": runs["outcome"].eq("infeasible")})
    cells = numbered(runs, by)
    problems = flags.groupby([cells, runs["problem_id"]]).any()
    problems["infeasible"] &= ~problems["feasible"]
    counts = problems.assign(undecided=~problems.any(axis=1), problems=1).groupby(level=0).sum()
    keys = runs[by].set_axis(cells)
    table = keys[~keys.index.duplicated()].sort_index().join(counts)
    return table.assign(share=table["feasible"] / table["problems"]).reset_index(drop=True)


def _is_cheapest(runs: pd.DataFrame) -> pd.Series:
    """Flag the prepared runs with their problem's best cost, or all its runs if none has a valid design."""
    return measured(runs, "objective").fillna(np.inf) == best_costs(runs).fillna(np.inf)


def pareto_front(runs: pd.DataFrame, measure: str = "lane_mean") -> pd.DataFrame:
    """The mean cost and `measure` of each model's best designs, and whether it is on the Pareto front.

    A model is `on_front` if no other is as good in both and better in one. Where weights vary, the cost
    leaves out the charges for imbalance and circuity. A lower measure is better, except for
    those such as `home_daily_share`. A model that cannot be compared with the others has no row,
    and its problems count in `left_out`.

    Args:
        runs: A table of results, as from `mzd.load_results`.
        measure: What to set against the cost.
    """
    settings = [name for name in problem_axes(runs) if name.startswith("model.")]
    # The charges depend on the weights, so only the other costs can be compared between weights.
    charges = (
        ["imbalance_cost", "circuity_cost"] if any(name.endswith("_weight") for name in settings) else []
    )
    runs, sign = focused(runs, measure, *charges), -1 if column(measure).better == "more" else 1
    badness, charged = sign * measured(runs, measure), runs[charges].astype(float).sum(axis=1)
    # Of equally cheap designs the one with the best measure counts, and then the one with the least money.
    cheapest = np.flatnonzero(_is_cheapest(runs))
    keys = [key[cheapest] for key in (codes_of(runs["outcome"])[0], -charged.to_numpy(), badness.to_numpy())]
    order = cheapest[np.lexsort(keys)]
    best = runs.assign(badness=badness, charges=charged)
    best = best.take(np.sort(order[first_positions(codes_of(runs["problem_id"])[0][order])]))
    models = numbered(best, settings)
    pairing = Pairing(best, measured(best, measure), best["unit"], models)
    uncharged = (measured(best, "objective") - best["charges"]).where(best["badness"].notna())
    mean_costs = Pairing(best, uncharged, best["unit"], models).main.mean()
    table = best[settings].set_axis(models)
    table = table[~table.index.duplicated()].sort_index().assign(objective=mean_costs)
    table = table.assign(**{measure: pairing.main.mean()}).dropna(subset=["objective"])
    points = table[["objective", measure]].to_numpy() * (1, sign)
    beaten = [((points <= point).all(axis=1) & (points < point).any(axis=1)).any() for point in points]
    problems, left_out, why, _ = pairing.main_coverage("model")
    table = table.assign(
        on_front=~np.array(beaten, dtype=bool), problems=problems, left_out=left_out, why=why
    )
    return table.reset_index(drop=True)
