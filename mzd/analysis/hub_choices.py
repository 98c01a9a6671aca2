"""How often each hub is chosen when the same network's loads are drawn again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mzd.errors import counted, listing
from mzd.network.arrays import Ints
from mzd.network.instance import Instance

# A place is called safe if it had a hub nearby in `SAFE_SHARE` of the draws, out of `_LEAST_DRAWS` or more.
SAFE_SHARE, _LEAST_DRAWS = 0.9, 10


@dataclass(frozen=True, eq=False)
class HubChoices:
    """The hubs of the cheapest design for each draw of one network's loads, under one model.

    Args:
        settings: What tells this group of draws from the study's others, or nothing.
        instance: Any of the draws. All have the same places.
        hubs: The hubs of each draw that has a valid design.
        n_without_design: The number of the other draws.
        radius: Two hubs are near each other within this distance.
    """

    settings: str
    instance: Instance
    hubs: Sequence[Ints]
    n_without_design: int
    radius: float

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each place that was ever a hub, indexed by its node, the highest `chosen_nearby` first.

        `chosen` is the share of draws with a hub at the place, and `chosen_nearby` the share with a hub at or
        near it. `stands_for_area` is true for the most chosen place of each area.
        """
        instance, sites = self.instance, np.unique(np.concatenate(self.hubs))
        is_hub = np.array([np.isin(sites, hubs) for hubs in self.hubs])
        distances = instance.distances[np.ix_(sites, sites)]
        is_near = np.maximum(distances, distances.T) <= self.radius
        chosen, nearby = is_hub.mean(axis=0), (is_hub @ is_near).mean(axis=0)
        stands_for_area = np.zeros(len(sites), dtype=bool)
        for site in np.lexsort((-instance.traffic[sites], -nearby, -chosen, nearby < SAFE_SHARE)):
            stands_for_area[site] = not (is_near[site] & stands_for_area).any()
        columns = {
            "hub": [instance.ids[site] for site in sites],
            "name": [instance.names[site] for site in sites],
            "chosen": chosen,
            "chosen_nearby": nearby,
            "stands_for_area": stands_for_area,
        }
        return pd.DataFrame(columns, sites).sort_values(
            ["chosen_nearby", "chosen"], ascending=False, kind="stable"
        )

    @property
    def near(self) -> str:
        """The radius in words, such as "within 50 miles"."""
        return f"within {self.radius:,.10g} {self.instance.units}"

    @property
    def finding(self) -> str:
        """Sentences for the report on which places are safe choices for a hub."""
        n_draws, table = len(self.hubs), self.table
        start = f"Over {counted(n_draws, 'draw')} of the loads" + (
            f" with {self.settings}" if self.settings else ""
        )
        if self.n_without_design:
            start += f" ({self.n_without_design:,} more had no valid design)"
        if table.empty:
            return f"{start}, no design has a hub."
        if self.instance.required[table.index].all():
            return f"{start}, every hub was given, and none was chosen."
        if n_draws < _LEAST_DRAWS:
            return (
                f"{start}, {counted(len(table), 'place')} had a hub. It takes {_LEAST_DRAWS} draws to call "
                "one safe."
            )
        near = self.near
        safe = table[table["stands_for_area"] & (table["chosen_nearby"] >= SAFE_SHARE)]
        if (safe := safe[~self.instance.required[safe.index]]).empty:
            return f"{start}, no place that was free to choose had a hub {near} in {SAFE_SHARE:.0%} of them."
        names = (
            f"{name} (itself in {share:.0%})"
            for name, share in zip(safe["name"], safe["chosen"], strict=True)
        )
        mean_count = round(float(np.mean(list(map(len, self.hubs)))), 1)
        return (
            f"{start}, designs have {counted(mean_count, 'hub')} on average. In "
            f"{SAFE_SHARE:.0%} or more of them, a hub stands {near} of {counted(len(safe), 'place')}: "
            f"{listing(names, 8, '; ')}. These are the safest to build first, if demand varies only as it "
            "did within the period."
        )
