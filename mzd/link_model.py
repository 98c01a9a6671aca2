"""Five terms from the literature on relay networks, written with the public interface alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import mzd

Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]
# Limits are inclusive, with the same tolerance as those of `mzd.Model`.
SLACK = 1 + 1e-9


@dataclass(frozen=True, kw_only=True)
class LinkModel(mzd.Model):
    """The usual model, with charges and limits on the links between hubs.

    Args:
        lane_charge: Cost of each two hubs between which a load travels, in either direction.
        empty_rate: Cost per unit of distance of returning empty on lanes.
        max_link_imbalance: Most difference between a lane's two directions, as a share of the larger, from 0
            to 1. None: no limit.
        max_relays: Most hubs that a load visits. None: no limit.
        hub_capacity: Most loads that visit one hub. None: no limit.
    """

    lane_charge: Amount = 0.0
    empty_rate: Amount = 0.0
    max_link_imbalance: Share | None = None
    max_relays: Count | None = None
    hub_capacity: Amount | None = None

    @property
    def has_terms(self) -> bool:
        """False while no term is in use, so that `exact` and `tabu` can solve it."""
        methods = ("costs", "violations", "formulate")
        is_extended = any(getattr(type(self), name) is not getattr(LinkModel, name) for name in methods)
        limits = (self.max_link_imbalance, self.max_relays, self.hub_capacity)
        return is_extended or bool(self.lane_charge or self.empty_rate) or limits != (None, None, None)

    def costs(self, flows: mzd.Flows) -> dict[str, float]:
        hubs = np.flatnonzero(flows.is_hub)
        there = flows.lane_loads[hubs][:, hubs]
        way_back = flows.problem.instance.distances[hubs][:, hubs].T
        return {
            "lane_charge_cost": self.lane_charge * np.count_nonzero(there + there.T) / 2,
            "empty_cost": self.empty_rate * (np.maximum(there - there.T, 0) * way_back).sum(),
        }

    def violations(self, flows: mzd.Flows) -> dict[str, float]:
        excess = {}
        if self.max_link_imbalance is not None:
            there = flows.lane_loads[flows.is_hub][:, flows.is_hub]
            excess["max_link_imbalance"] = (1 - self.max_link_imbalance * SLACK) * there - there.T
        if self.max_relays is not None:
            excess["max_relays"] = flows.relays.astype(float) - self.max_relays
        if self.hub_capacity is not None:
            excess["hub_capacity"] = flows.hub_loads - self.hub_capacity * SLACK
        return {name: np.maximum(amounts, 0).sum() for name, amounts in excess.items()}

    def formulate(self, program: mzd.Formulation) -> None:
        lp, loads, instance = program.lp, program.lane_loads, program.problem.instance
        pairs = range(instance.n_pairs)
        for one, other in (
            sorted({(min(lane), max(lane)) for lane in program.lanes}) if self.lane_charge else ()
        ):
            is_used = lp.add_variable(f"link_is_used_{one}_{other}", 0, 1, "Integer")
            program.add_cost(self.lane_charge * is_used)
            for pair in pairs:
                lp += program.uses_lane[pair, one, other] + program.uses_lane[pair, other, one] <= is_used
        for tail, head in program.lanes:
            if self.empty_rate:
                empty = lp.add_variable(f"empty_returns_{tail}_{head}", 0)
                program.add_cost(self.empty_rate * float(instance.distances[head, tail]) * empty)
                lp += loads[tail, head] - loads[head, tail] <= empty
            if self.max_link_imbalance is not None:
                lp += (1 - self.max_link_imbalance) * loads[tail, head] <= loads[head, tail]
        for pair in pairs if self.max_relays is not None else ():
            lp += program.relays[pair] <= self.max_relays * (1 - program.is_direct[pair])
        for hub in range(instance.n_nodes) if self.hub_capacity is not None else ():
            lp += program.hub_loads[hub] <= self.hub_capacity * program.is_hub[hub]
