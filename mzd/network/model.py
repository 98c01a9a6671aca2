"""The limits and rates under which a network is designed.

To add a setting:

1. Add a field to `Model`, with a default that keeps today's behaviour, so that no run id changes. Describe it
   under `Args:`.
2. Price it in `measures.py` or check it in `evaluation.py`, and do the same in
   `tests/support/brute_force.py`. Put its formula in `docs/model.md`.
3. Every solver now answers `unsupported` to it. Teach one, and add the name to its `handled_settings`. A
   setting that only measures depend on goes in `MEASURE_SETTINGS` instead. For programs, write it in
   `mzd/external/exchange.py`.
4. Draw it in `tests/support/problems.py`, so that the solvers are tested against enumeration under it, and
   pin it in `tests/released/interface.json`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

from mzd.common.settings import Count, Fraction, Limit, NonNegative, Positive, Settings

if TYPE_CHECKING:
    from mzd.network.terms import Flows

TOLERANCE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Model(Settings):
    """Limits and cost rates.

    A subclass may add fields, and the methods `costs`, `violations`, `measures` and `formulate`.

    Args:
        max_local: Longest leg between a node and its hub, either way. None: no limit.
        max_lane: Longest leg between two hubs. None: no limit.
        max_circuity: Most extra distance of a relayed load, as a fraction: 2.5 is 250%. None: no limit.
        max_imbalance: Most imbalance of a zone, from 0 to 1. None: no limit.
        direct_penalty: Cost per load and unit of distance of going point to point. None: not allowed.
        pickup_rate: Cost per load and unit of distance from the origin to its hub.
        lane_rate: The same between hubs.
        delivery_rate: The same from the last hub to the destination.
        hub_cost_scale: Multiplies the cost of every hub.
        n_hubs: Exactly this many hubs. None: any number.
        allocation: single: a node has one hub. multiple: each pair has its own first and last hub.
        zone_capacity: Most relayed loads that may start in one zone. None: no limit.
        imbalance_weight: Cost of each load by which a zone's loads out and in differ.
        circuity_weight: Cost of a relayed load for each unit of its circuity.
        speed: Distance an hour. None: no measures of time.
        shift_hours: Hours of driving in a shift.
        rest_hours: Hours of rest between two shifts.
        relay_hours: Hours for one handover.
    """

    max_local: Limit = None
    max_lane: Limit = None
    max_circuity: Limit = None
    max_imbalance: Fraction | None = None
    direct_penalty: Limit = None
    pickup_rate: NonNegative = 1.0
    lane_rate: NonNegative = 1.0
    delivery_rate: NonNegative = 1.0
    hub_cost_scale: NonNegative = 1.0
    n_hubs: Count | None = None
    allocation: Literal["single", "multiple"] = "single"
    zone_capacity: Limit = None
    imbalance_weight: NonNegative = 0.0
    circuity_weight: NonNegative = 0.0
    speed: Positive | None = None
    shift_hours: Positive = 11.0
    rest_hours: NonNegative = 10.0
    relay_hours: NonNegative = 0.5

    def settings_in_use(self) -> list[str]:
        """The names of the settings that are not at their defaults, and that a solver must know.

        A subclass's own fields count only if it has none of the four methods through which they could act.
        """
        acts_itself = any(map(self.defines, ("costs", "violations", "measures", "formulate")))
        defaults = {
            field.name: field.default for field in (*fields(Model if acts_itself else self), *fields(Model))
        }
        return [name for name, default in defaults.items() if getattr(self, name) != default]

    def costs(self, flows: Flows) -> Mapping[str, float]:
        """Amounts by name, which are added to the objective."""
        return {}

    def violations(self, flows: Flows) -> Mapping[str, float]:
        """For each rule by name, by how much it is broken. 0 if it is met."""
        return {}

    def measures(self, flows: Flows) -> Mapping[str, float]:
        """Numbers by name, each of which becomes a column of the results."""
        return {}

    def formulate(self, program: Any) -> None:
        """State the same costs and rules in an `mzd.Formulation`, so that `milp` can prove an optimum."""

    def defines(self, method: str) -> bool:
        """Whether a subclass has its own version of one of the four methods."""
        own = getattr(type(self), method, None)
        return own is not getattr(Model, method) and callable(own)

    @property
    def has_terms(self) -> bool:
        """Whether it adds costs or rules, which only `milp` and `search` can honour."""
        return self.defines("costs") or self.defines("violations") or self.defines("formulate")

    def without_terms(self) -> Model:
        """A plain model with the same limits and rates."""
        return Model(**{field.name: getattr(self, field.name) for field in fields(Model)})

    @property
    def multiple_allocation(self) -> bool:
        return self.allocation == "multiple"

    @property
    def has_route_choice(self) -> bool:
        """Whether a pair has more than one way to go, once every node has its zone."""
        return self.allows_direct or self.multiple_allocation

    @property
    def limits_or_prices_circuity(self) -> bool:
        """Whether circuity is limited or has a cost."""
        return self.max_circuity is not None or self.circuity_weight > 0

    @property
    def allows_direct(self) -> bool:
        return self.direct_penalty is not None

    @property
    def limits_imbalance(self) -> bool:
        return self.max_imbalance is not None and self.max_imbalance < 1

    @property
    def imbalance_ceiling(self) -> float:
        """The largest imbalance that meets `max_imbalance`, with the tolerance."""
        # The absolute term keeps a limit of 0 from failing on the rounding of a sum.
        return ceiling(self.max_imbalance) + 1e-12


def ceiling(limit: float | None) -> float:
    """The largest value that meets a limit, with the tolerance. Infinite if the limit is None."""
    return float("inf") if limit is None else limit * (1 + TOLERANCE)
