"""Adjusts pairs' modes and nodes' zones to the zones' prices, and then to the limits on zones."""

from mzd.compiled import inline_kernel, inner_kernel, signed
from mzd.network.arrays import Ints
from mzd.solvers.tabu.modes import choose_modes
from mzd.solvers.tabu.routes import reroute_near
from mzd.solvers.tabu.state import FREE, NONE, Workspace
from mzd.solvers.tabu.zone_penalties import PROHIBITIVE, add_loads, clear_prices, excess, priced_slots
from mzd.solvers.tabu.zones import attract, listed_members, rezone_each

# Both are in price units: how far a zone's prices must move before it is settled again, and the first price
# of an excess over a limit.
_DRIFT, _FIRST_EXCESS_PRICE = 0.1, 0.02
_MOST_DOUBLINGS = 25


@inner_kernel
def _settle_zone(work: Workspace, slot: int) -> None:
    """Choose the modes, zones or routes in and around a zone again, at its present prices."""
    if work.rules.multiple_allocation:
        reroute_near(work, slot)
    else:
        if work.rules.free_modes:
            choose_modes(work, slot)
        moved = rezone_each(work, listed_members(work, slot)) | attract(work, slot)
        if moved and work.rules.free_modes:
            choose_modes(work, slot)
    zone = work.layout.zones[slot]
    zone.settled_price = zone.sending_price - zone.receiving_price


@inner_kernel
def follow_prices(work: Workspace, rounds: int) -> None:
    """Settle each zone whose prices have moved since it was last settled."""
    layout = work.layout
    for _ in range(rounds):
        all_settled = True
        for slot in priced_slots(work, layout):
            zone = layout.zones[slot]
            drift = abs(zone.sending_price - zone.receiving_price - zone.settled_price)
            if drift > _DRIFT * work.price_unit and layout.site_of[slot] != FREE:
                _settle_zone(work, signed(slot))
                all_settled = False
        if all_settled:
            return


@inline_kernel
def _raise_excess_prices(work: Workspace) -> bool:
    """Raise the excess price of each zone that breaks a limit, and settle it. Returns whether any did."""
    layout, broken = work.layout, False
    for slot in range(1, layout.top):
        zone = layout.zones[slot]
        if layout.site_of[slot] != FREE and excess(work.rules, zone) > 0:
            zone.excess_price = max(2 * zone.excess_price, _FIRST_EXCESS_PRICE * work.price_unit)
            add_loads(work, signed(slot), 0.0, 0.0)
            _settle_zone(work, signed(slot))
            broken = True
    return broken


@inner_kernel
def meet_limits(work: Workspace) -> bool:
    """Charge the zones that break a limit more and more. Returns whether all limits were met in the end."""
    # Where loads may go direct, a high enough price always meets the limits, so more rounds are allowed.
    rounds = 2 * _MOST_DOUBLINGS if work.rules.allows_direct else _MOST_DOUBLINGS
    for _ in range(rounds):  # noqa: SIM110, since Numba has no `any` for a generator
        if not _raise_excess_prices(work):
            return True
    return False


@inner_kernel
def use_room(work: Workspace, nodes: Ints) -> None:
    """Once the zones meet their limits, drop the prices and take the savings that keep within the limits."""
    layout = work.layout
    work.held_node = work.held_pair = NONE
    for slot in range(1, layout.top):
        clear_prices(work, signed(slot), PROHIBITIVE * work.price_unit)
    for _ in range(5):
        changed = False
        if work.rules.free_modes:
            for slot in range(1, layout.top):
                changed |= choose_modes(work, signed(slot))
        if not (rezone_each(work, nodes) or changed):
            return
