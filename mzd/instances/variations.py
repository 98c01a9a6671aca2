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

_WEEK_HOURS = 7 * 24
# With fewer weeks than this, draws are much alike.
_FEW_WEEKS = 8


def varied(instance: Instance, hubs: Path | str | None, resample: int | None) -> Instance:
    """Apply the settings `hubs` and `resample` to an instance that has all its places."""
    if hubs is not None:
        from mzd.instances.tables.reader import hubs_among  # It is slow to import.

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
    weeks = (
        np.empty(0) if pickups is None or pickups.step in ("month", "quarter") else _calendar_weeks(pickups)
    )
    n_weeks = len(np.unique(weeks[~np.isnan(weeks)]))
    if pickups is None or n_weeks < 2:
        pair_loads, pickups = _poisson(draws, instance.pair_loads), None
        note = "each pair's loads were drawn again by Poisson, as if each load came by itself."
        if instance.pickups is not None or instance.provenance.has_unread_dates:
            note += " The dates could not tell weeks apart."
        without_dates = "instance.resample drew these loads by Poisson, so they have no dates."
        provenance = instance.provenance._replace(why_undated=without_dates)
    else:
        pickups, provenance = _weeks_drawn_again(draws, pickups, weeks), instance.provenance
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


def _calendar_weeks(pickups: Pickups) -> Floats:
    """For each row, the number of its week from Monday to Sunday."""
    return (pickups.hours + 24 * pickups.first_day.weekday()) // _WEEK_HOURS


def _weeks_drawn_again(draws: Draws, pickups: Pickups, weeks: Floats) -> Pickups:
    """Each week that has loads gets those of any such week. Rows without a date are drawn by Poisson."""
    order = np.argsort(weeks, kind="stable")
    dated, undated = np.split(order, [np.count_nonzero(~np.isnan(weeks))])
    numbers, starts = np.unique(weeks[dated], return_index=True)
    rows_of_week = np.split(dated, starts[1:])
    drawn = [draws.below(len(numbers)) for _ in numbers]
    rows = np.concatenate([rows_of_week[week] for week in drawn])
    shifts = np.repeat(numbers - numbers[drawn], [len(rows_of_week[week]) for week in drawn]) * _WEEK_HOURS
    # The first and last week may be parts of weeks, so that a load would fall outside the period.
    hours = (pickups.hours[rows] + shifts) % (24 * pickups.days)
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
