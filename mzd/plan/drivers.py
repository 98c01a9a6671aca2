"""Compares the measures for drivers and customers with and without relays, in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mzd.network.driving import STEADY_STATE, direct_hours, legs_of, loads_by_link
from mzd.network.evaluation import Evaluation

# Below this many loads a day each way, a link makes loads wait for hours or drivers return empty.
_DENSE_LOADS_A_DAY = 20


class Comparison(NamedTuple):
    """One measure without and with relays."""

    name: str
    without_relays: float | None
    with_relays: float | None
    unit: str
    is_share: bool = False


def driver_comparisons(evaluation: Evaluation) -> list[Comparison]:
    """The measures for drivers and customers. Without a speed, there is only the variation of trips."""
    problem, measures = evaluation.problem, evaluation.measures
    variations = measures["point_to_point_variation"], measures["tour_variation"]
    regularity = Comparison("Variation of trips", *variations, "of the mean trip", is_share=True)
    if measures["flow_hours_mean"] is None:
        return [regularity]
    daily = measures["point_to_point_home_daily_share"], measures["home_daily_share"]
    return [
        Comparison("Driven within a day of home", *daily, "of the loaded distance", is_share=True),
        regularity,
        Comparison(
            "Flow time, on average",
            measures["point_to_point_hours_mean"],
            measures["flow_hours_mean"],
            "hours",
        ),
        Comparison(
            "The longest flow time", float(direct_hours(problem).max()), measures["flow_hours_max"], "hours"
        ),
    ]


def steady_state_cautions(evaluation: Evaluation) -> Iterator[str]:
    """Sentences on what the hours assume, and on whether the links have too few loads for that.

    The period of the loads is taken to be a year at most.
    """
    problem = evaluation.problem
    if evaluation.measures["flow_hours_mean"] is not None:
        yield STEADY_STATE
    legs = legs_of(problem, evaluation.design, evaluation.routing)
    if evaluation.routing.pairs.size and legs.loads.size:
        _, link_of, each_way = loads_by_link(problem, legs)
        typical = np.quantile(
            each_way.mean(axis=1)[link_of], 0.5, weights=legs.loads * legs.lengths, method="inverted_cdf"
        )
        if (days := typical / _DENSE_LOADS_A_DAY) < 365:
            period = f"If the loads cover {days:,.0f} days or more, that" if days >= 2 else "That"
            yield (
                f"A typical link has {typical:,.0f} loads each way in all. {period} is too thin for relays "
                "to run without waiting or returning empty. `mzd simulate` gives the real hours and costs."
            )
