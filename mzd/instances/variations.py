"""An instance with its loads drawn again, or with given hubs."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.common.draws import Draws
from mzd.errors import counted, listing
from mzd.network.arrays import Floats, Ints
from mzd.network.instance import Instance
from mzd.network.pickups import Pickups

_NO_DAY = -1
# With fewer weeks than this, draws are much alike.
_FEW_WEEKS = 8


def varied(instance: Instance, hubs: Path | str | None, resample: int | None) -> Instance:
    """Apply the settings `hubs` and `resample` to an instance that has all its places."""
    if hubs is not None:
        from mzd.instances.tables.hub_list import hubs_among  # It is slow to import.

        instance = with_only_hubs(instance, hubs_among(instance, hubs))
    return instance if resample is None else resampled(instance, resample)


def with_only_hubs(instance: Instance, hubs: Ints) -> Instance:
    """The instance with these hubs required, and all other places barred."""
    is_hub = np.isin(np.arange(instance.n_nodes), hubs)
    notes = [f"instance.hubs keeps {counted(is_hub.sum(), 'hub')}, and allows no other."]
    if (overruled := np.flatnonzero(np.where(is_hub, instance.barred, instance.required))).size:
        notes.append(f"That overrules the column hub for {listing(map(instance.label, overruled), 5, '; ')}.")
    return _changed(instance, " ".join(notes), required=is_hub, barred=~is_hub)


def resampled(instance: Instance, seed: int) -> Instance:
    """The loads drawn again: whole weeks if they have dates, and else each pair's by Poisson."""
    draws, pickups = Draws(seed), instance.pickups
    days = _days_by_week(pickups) if pickups and pickups.step in ("time", "day", "week") else np.empty(0, int)
    if pickups is None or (n_weeks := len(days)) < 2:
        pair_loads, pickups = _poisson(draws, instance.pair_loads), None
        note = "each pair's loads were drawn again by Poisson, as if each load came by itself."
        if instance.pickups is not None or instance.provenance.has_unread_dates:
            note += " The dates could not tell weeks apart."
        without_dates = "instance.resample drew these loads by Poisson, so they have no dates."
        provenance = instance.provenance._replace(why_undated=without_dates)
    else:
        pickups, provenance = _weeks_drawn_again(draws, pickups, days), instance.provenance
        pair_loads = np.bincount(pickups.pairs, pickups.loads, instance.n_pairs).astype(float)
        pickups = dataclasses.replace(pickups, pairs=(np.cumsum(pair_loads > 0) - 1)[pickups.pairs])
        note = f"the loads are those of {n_weeks} weeks, drawn from the period's own with repeats."
        if n_weeks < _FEW_WEEKS:
            note += " So few weeks show little of how demand varies."
    loads = np.zeros_like(instance.loads)
    loads[instance.origins, instance.destinations] = pair_loads
    return _changed(
        instance, f"With instance.resample, {note}", loads=loads, pickups=pickups, provenance=provenance
    )


def _days_by_week(pickups: Pickups) -> Ints:
    """The days that the loads cover, in a row for each calendar week. The other days are `_NO_DAY`."""
    covered = pickups.covered_days()
    if pickups.step == "week":  # The other days only continue the weeks' totals.
        covered = np.intersect1d(covered, pickups.hours // 24).astype(int)
    weeks, weekdays = np.divmod(covered + pickups.first_day.weekday(), 7)
    _, rows = np.unique(weeks, return_inverse=True)
    days = np.full((rows.max() + 1, 7), _NO_DAY)
    days[rows, weekdays] = covered
    return days


def _weeks_drawn_again(draws: Draws, pickups: Pickups, days: Ints) -> Pickups:
    """Give each week of `days` the loads of a random one. Rows without a date are drawn by Poisson.

    A part of a week, at an end of the period or beside a gap, is filled up from further random weeks.
    """
    sources = np.empty_like(days)
    for week in sources:
        shuffled = days[draws.order(len(days))]
        week[:] = shuffled[(shuffled != _NO_DAY).argmax(axis=0), np.arange(7)]
    targets, sources = days[days != _NO_DAY], sources[days != _NO_DAY]
    by_hour, undated = np.argsort(pickups.hours, kind="stable"), np.flatnonzero(np.isnan(pickups.hours))
    starts, stops = np.searchsorted(pickups.hours[by_hour], [24 * sources, 24 * (sources + 1)])
    rows = np.concatenate([by_hour[start:stop] for start, stop in zip(starts, stops, strict=True)])
    hours = pickups.hours[rows] + 24 * np.repeat(targets - sources, stops - starts)
    loads = np.concatenate([pickups.loads[rows], _poisson(draws, pickups.loads[undated])])
    rows, hours = np.concatenate([rows, undated]), np.concatenate([hours, pickups.hours[undated]])
    some = loads > 0
    return dataclasses.replace(pickups, pairs=pickups.pairs[rows][some], loads=loads[some], hours=hours[some])


def _poisson(draws: Draws, means: Floats) -> Floats:
    if not means.size:
        return means
    return np.maximum(scipy.stats.poisson.ppf(draws.uniform(len(means)), means), 0)


def _changed(instance: Instance, note: str, **changes: Any) -> Instance:
    kept = (
        "distances loads hub_costs required barred ids names points geographic units provenance "
        "zone_capacities pickups"
    )
    arguments = {name: getattr(instance, name) for name in kept.split()} | changes
    return Instance(**arguments, notes=[*instance.notes, note])
