"""The measures for drivers and customers, in words, beside those without relays."""

from typing import NamedTuple

from mzd.network.driving import direct_hours, direct_legs, shuttles
from mzd.network.evaluation import Evaluation


class Comparison(NamedTuple):
    name: str
    without_relays: float | None
    with_relays: float | None
    unit: str
    is_share: bool = False


def driver_comparisons(evaluation: Evaluation) -> list[Comparison]:
    """Without a speed there is only the regularity of trips."""
    problem, measures = evaluation.problem, evaluation.measures
    variations = measures["point_to_point_variation"], measures["tour_variation"]
    regularity = Comparison("Variation of trips", *variations, "of the mean trip", is_share=True)
    if measures["flow_hours_mean"] is None:
        return [regularity]
    direct, units = shuttles(problem, direct_legs(problem)), problem.instance.units
    daily = direct.home_daily_share, measures["home_daily_share"]
    return [
        Comparison("Driven within a day of home", *daily, "of the loaded distance", is_share=True),
        Comparison(
            "Loaded distance a shift", direct.distance_per_shift, measures["distance_per_shift"], units
        ),
        Comparison("Driver shifts", direct.shifts, measures["driver_shifts"], "shifts"),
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
