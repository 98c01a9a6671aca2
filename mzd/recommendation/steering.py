"""Which prices and limits are tried, to steer the solver to designs that are cheap to run."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from mzd.network.model import Model
from mzd.simulation import Simulation
from mzd.solvers import Steered

# Multiples of the rate on lanes, from relaying only the best corridors to relaying nearly all.
_PENALTIES = (1.08, 1.18, 1.33, 1.6, 2.2, 4.0)
# Multiples of the hubs' true cost. A hub also needs drivers of its own, and thins out the links.
_HUB_FACTORS, _HUB_FACTORS_WITHOUT_DIRECT = (1, 3, 9), (0.3, 1, 2, 4, 8, 16)
# About how many hours of each day a truck is driven with a load.
_LOADED_HOURS = 4.5


class Steering(NamedTuple):
    """The settings of the model for which a design is made."""

    hub_cost_scale: float
    direct_penalty: float | None
    max_local: float | None
    max_lane: float | None

    @classmethod
    def of(cls, model: Model) -> "Steering":
        return cls(*(getattr(model, name) for name in cls._fields))

    def within(self, model: Model) -> "Steering":
        """What the solver would really use in this model. The prices are rounded to three digits."""
        prices: dict[str, Any] = {
            name: float(f"{value:.3g}") for name, value in zip(self._fields[:2], self, strict=False) if value
        }
        return self.of(Steered(**self._asdict() | prices).model_for(model))


def first_steerings(model: Model, simulation: Simulation) -> list[Steering]:
    """A wide grid of prices, with legs so short that a driver gets there and back in one shift."""
    assert model.speed is not None
    reach = model.speed * min(model.shift_hours, simulation.window_hours - 2 * simulation.dock_hours) / 2
    reach = reach if reach > 0 else model.speed * model.shift_hours / 2
    rate = model.lane_rate or model.direct_penalty or 1.0
    # The model's rate need not be money, and its loads are those before `volume`.
    day = simulation.driver_day_cost + simulation.tractor_day_cost
    true_rate = simulation.distance_cost + day / (_LOADED_HOURS * model.speed)
    scale = model.hub_cost_scale * rate / (true_rate or rate) / simulation.volume
    prices = (
        itertools.product(_HUB_FACTORS, _PENALTIES)
        if model.allows_direct
        else itertools.product(_HUB_FACTORS_WITHOUT_DIRECT, _PENALTIES[:1])
    )
    steerings = [Steering(scale * factor, rate * penalty, reach, reach) for factor, penalty in prices]
    # Such short legs may admit no design, or only poor ones.
    steerings += [Steering(scale * factor, rate * _PENALTIES[2], None, None) for factor in _HUB_FACTORS]
    return list(dict.fromkeys(one.within(model) for one in steerings))


def steerings_near(steering: Steering, model: Model) -> Iterator[Steering]:
    """Yield the steerings that differ from this one by a small step in one setting."""
    scale, penalty, local, lane = steering
    changes = [{"hub_cost_scale": scale * factor} for factor in (0.55, 1.7)]
    if penalty is not None and (surcharge := penalty - model.lane_rate) > 0:
        changes += [{"direct_penalty": model.lane_rate + surcharge * factor} for factor in (0.75, 1.4)]
    if local:
        changes += [{"max_local": local * factor} for factor in (0.3, 0.6)]
    if lane:
        changes += [{"max_lane": lane * 0.8}]
    return (steering._replace(**change).within(model) for change in changes)
