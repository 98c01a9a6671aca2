"""What a design costs to run, apart from the charges that only steer the search."""

from typing import NamedTuple

from mzd.network.evaluation import Evaluation
from mzd.network.measures import WEIGHTED_COSTS

_PARTS = {
    "hub_cost": "Hubs",
    "local_cost": "Local legs",
    "lane_cost": "Lanes between hubs",
}
_WEIGHTS = dict(zip(WEIGHTED_COSTS, ("Charge for imbalance", "Charge for extra distance"), strict=True))


class Money(NamedTuple):
    """A design's costs. The `parts` add up to `operating`, and that and the `charges` to `objective`."""

    parts: dict[str, float]
    operating: float
    point_to_point: float
    charges: dict[str, float]
    objective: float

    @property
    def comparison(self) -> str:
        """A sentence on the operating cost against that of point to point."""
        change = self.operating / self.point_to_point - 1 if self.point_to_point else 0
        if abs(change) < 5e-4:
            return "Neither cost counts empty distance or waiting."
        return (
            f"The plan costs {abs(change):.1%} {'more' if change > 0 else 'less'} than point to point, "
            "before empty distance and waiting."
        )


def money_of(evaluation: Evaluation) -> Money:
    """Split a design's objective into real costs, and the penalties and weights that are not money."""
    measures = {name: value or 0.0 for name, value in evaluation.measures.items()}
    instance, direct = evaluation.problem.instance, evaluation.design.direct_pairs
    direct_cost = evaluation.problem.model.lane_rate * float(
        instance.pair_loads[direct] @ instance.pair_distances[direct]
    )
    parts = {title: measures[name] for name, title in _PARTS.items()} | {"Loads sent direct": direct_cost}
    charges = {"Penalty on direct loads": measures["direct_cost"] - direct_cost}
    charges |= {title: measures[name] for name, title in _WEIGHTS.items()}
    if evaluation.problem.model.has_terms:
        charges |= {f"The model's {name}": charge for name, charge in evaluation.terms.costs.items()}
    objective = evaluation.objective or 0.0
    charges = {title: charge for title, charge in charges.items() if abs(charge) > 1e-9 * abs(objective)}
    return Money(parts, measures["operating_cost"], measures["point_to_point_cost"], charges, objective)
