"""Prices on the loads that start and end in each zone, which stand in for the limits on zones.

A limit is an `excess` that must not be positive. A zone's penalty is the augmented Lagrangian's: the excess
times a multiplier, plus its square times half a stiffness. The prices are the penalty's slopes. The penalty
is smooth, so single changes can lead to the best modes and zones. It also puts a value on the room below a
limit that a move uses or frees.
To make a design valid, `excess_price` is also charged, on a positive excess alone.

The imbalance weight's `charge` is part of the cost. The penalty includes a smoothed copy of it, so
`total_penalty` subtracts the charge to count it only once.
"""

from typing import Any

import numpy as np

from mzd.compiled import inline_kernel, inner_kernel
from mzd.solvers.tabu.state import NOWHERE, Layout, Workspace
from mzd.solvers.tabu.tables import Rules

# The rounding error that adding and subtracting loads can leave in an empty zone, in typical loads.
_RESIDUE = 1e-11
# An excess price so high that no saving can pay for breaking a limit, in price units.
PROHIBITIVE = 1e14
# A zone with this `settled_price` has its modes and nodes chosen again, whatever its prices are.
UNSETTLED = 1e300


@inline_kernel
def priced_slots(work: Workspace, layout: Layout) -> range:
    """The slots whose zones have prices: none, unless the zones' loads are limited or charged for."""
    return range(1, layout.top if work.rules.prices_zones else 1)


@inline_kernel
def _excesses(rules: Rules, sent: float, received: float) -> tuple[float, float]:
    """By how much a zone breaks the imbalance limit in sending, and in receiving. Negative if it does not."""
    residue = _RESIDUE * rules.typical_load
    return rules.least_ratio * sent - received - residue, rules.least_ratio * received - sent - residue


@inline_kernel
def _overload(rules: Rules, zone: Any, sent: float) -> float:
    return sent - zone.capacity - _RESIDUE * rules.typical_load


@inline_kernel
def excess(rules: Rules, zone: Any) -> float:
    """The most by which a zone breaks its imbalance or capacity limit, in loads. It is 0 if both hold."""
    sending, receiving = _excesses(rules, zone.sent, zone.received)
    return max(sending, receiving, _overload(rules, zone, zone.sent), 0.0)


@inline_kernel
def _penalty(zone: Any, excess: float, multiplier: float) -> float:
    counted = max(excess, -multiplier * zone.softness)
    return counted * (multiplier + 0.5 * zone.stiffness * counted) + zone.excess_price * max(excess, 0.0)


@inline_kernel
def _slope(zone: Any, excess: float, multiplier: float) -> float:
    return max(multiplier + zone.stiffness * excess, 0.0) + (zone.excess_price if excess > 0 else 0.0)


@inline_kernel
def _charge_slope(zone: Any, surplus: float) -> float:
    if zone.stiffness == 0:
        return zone.weight * np.sign(surplus)
    return min(max(zone.weight_multiplier + zone.stiffness * surplus, -zone.weight), zone.weight)


@inline_kernel
def _penalty_with(rules: Rules, zone: Any, more_sent: float, more_received: float) -> float:
    sent, received, penalty = zone.sent + more_sent, zone.received + more_received, 0.0
    if rules.least_ratio:
        sending, receiving = _excesses(rules, sent, received)
        penalty = _penalty(zone, sending, zone.sending_multiplier)
        penalty += _penalty(zone, receiving, zone.receiving_multiplier)
    if rules.has_capacities:
        penalty += _penalty(zone, _overload(rules, zone, sent), zone.capacity_multiplier)
    if rules.imbalance_weight:
        slope = _charge_slope(zone, sent - received)
        penalty += slope * (sent - received) - 0.5 * zone.softness * (slope - zone.weight_multiplier) ** 2
    return penalty


@inline_kernel
def penalty_change(work: Workspace, slot: int, more_sent: float, more_received: float) -> float:
    """How much a zone's penalty would rise if it sent and received this many more loads."""
    zone = work.layout.zones[slot]
    return _penalty_with(work.rules, zone, more_sent, more_received) - zone.penalty


@inner_kernel
def add_loads(work: Workspace, slot: int, more_sent: float, more_received: float) -> None:
    """Change a zone's loads, and with them its penalty and its prices."""
    rules, zone = work.rules, work.layout.zones[slot]
    zone.sent += more_sent
    zone.received += more_received
    zone.penalty = _penalty_with(rules, zone, 0.0, 0.0)
    sending, receiving = _excesses(rules, zone.sent, zone.received)
    out, into = (
        _slope(zone, sending, zone.sending_multiplier),
        _slope(zone, receiving, zone.receiving_multiplier),
    )
    zone.sending_price, zone.receiving_price = rules.least_ratio * out - into, rules.least_ratio * into - out
    if rules.has_capacities:
        zone.sending_price += _slope(zone, _overload(rules, zone, zone.sent), zone.capacity_multiplier)
    if rules.imbalance_weight:
        surplus = zone.sent - zone.received
        zone.sending_price += _charge_slope(zone, surplus)
        zone.receiving_price -= _charge_slope(zone, surplus)
        work.layout.cost += zone.weight * abs(surplus) - zone.charge
        zone.charge = zone.weight * abs(surplus)


@inline_kernel
def total_penalty(work: Workspace) -> float:
    total = 0.0
    for slot in priced_slots(work, work.layout):
        total += work.layout.zones[slot].penalty - work.layout.zones[slot].charge
    return total


@inner_kernel
def clear_prices(work: Workspace, slot: int, excess_price: float) -> None:
    """Leave a zone with no penalty but its excess price and its charge."""
    zone = work.layout.zones[slot]
    zone.sending_multiplier = zone.receiving_multiplier = zone.stiffness = zone.softness = 0.0
    zone.capacity_multiplier = zone.weight_multiplier = 0.0
    zone.excess_price = excess_price
    add_loads(work, slot, 0.0, 0.0)


@inner_kernel
def set_stiffness(work: Workspace, slot: int, stiffness: float) -> None:
    """Set how fast a zone's prices rise with its excess, and clear its excess price.

    At a `stiffness` of 1, a zone of average size has its price rise by one unit for an excess about as large
    as its loads.
    """
    zone, rules = work.layout.zones[slot], work.rules
    mean = rules.typical_load * len(work.places) / work.layout.top
    size = max((zone.sent + zone.received) / 2, 0.01 * mean)
    zone.stiffness = stiffness * work.price_unit / np.sqrt(mean * size)
    zone.softness, zone.excess_price = 1 / zone.stiffness, 0.0
    add_loads(work, slot, 0.0, 0.0)
    zone.settled_price = zone.sending_price - zone.receiving_price


@inline_kernel
def stiffen(work: Workspace, slot: int, factor: float) -> None:
    """Multiply a zone's stiffness by a factor."""
    zone = work.layout.zones[slot]
    zone.stiffness, zone.softness = zone.stiffness * factor, zone.softness / factor
    add_loads(work, slot, 0.0, 0.0)


@inner_kernel
def update_multipliers(work: Workspace, slot: int) -> None:
    """Move a zone's multipliers halfway to its present slopes."""
    zone = work.layout.zones[slot]
    sending, receiving = _excesses(work.rules, zone.sent, zone.received)
    out, into = zone.sending_multiplier, zone.receiving_multiplier
    zone.sending_multiplier = (out + _slope(zone, sending, out)) / 2
    zone.receiving_multiplier = (into + _slope(zone, receiving, into)) / 2
    overload = _overload(work.rules, zone, zone.sent)
    zone.capacity_multiplier = (
        zone.capacity_multiplier + _slope(zone, overload, zone.capacity_multiplier)
    ) / 2
    zone.weight_multiplier = (zone.weight_multiplier + _charge_slope(zone, zone.sent - zone.received)) / 2
    add_loads(work, slot, 0.0, 0.0)


@inner_kernel
def open_zone(work: Workspace, slot: int, site: int) -> None:
    """Set up the zone of a new hub: it is empty, and has the multipliers of the nearest hub's zone."""
    layout, nearest_slot = work.layout, NOWHERE
    for other in work.tables.nearest[site, 1:]:
        if layout.slot_of[other] != NOWHERE:
            nearest_slot = layout.slot_of[other]
            break
    layout.zones[slot] = layout.zones[nearest_slot]
    zone = layout.zones[slot]
    zone.sent = zone.received = zone.charge = 0.0
    zone.capacity, zone.weight = work.tables.capacities[site], work.rules.imbalance_weight
    zone.settled_price = UNSETTLED
    add_loads(work, slot, 0.0, 0.0)


@inline_kernel
def close_zone(work: Workspace, slot: int) -> None:
    """Remove all prices from the zone of a closing hub, so that its loads can leave without a penalty."""
    work.layout.zones[slot].weight = 0.0
    clear_prices(work, slot, 0.0)


@inline_kernel
def copy_multipliers(source: Any, target: Any) -> None:
    target.sending_multiplier, target.receiving_multiplier = (
        source.sending_multiplier,
        source.receiving_multiplier,
    )
    target.capacity_multiplier, target.weight_multiplier = (
        source.capacity_multiplier,
        source.weight_multiplier,
    )
