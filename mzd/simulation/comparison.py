"""The names of the measures, and the price of a night away at which relays break even."""

from typing import Any

import numpy as np

from mzd.common import columns
from mzd.network.arrays import Floats

# A change to what a simulation gives needs a new number, so that studies make their simulations again.
REVISION = 2
MEASURES = tuple(name.removeprefix(columns.SIMULATED) for name in columns.names("simulated"))


def night_prices(relays: Any, direct: Any) -> Floats:
    """What avoiding a night away must be worth for relays to break even.

    It leaves the cost of the nights themselves out, so that it can be compared with `night_cost`. It is NaN
    if relays save no nights, and otherwise 0 if they are cheaper. Both arguments give each measure by its
    name, as a number or a column.
    """
    saved = np.asarray(direct["nights_per_period"] - relays["nights_per_period"], float)
    # Simulations of revision 1 did not price nights.
    with_relays, without = (one["cost"] - np.nan_to_num(one["cost_of_nights"]) for one in (relays, direct))
    prices: Floats = np.maximum(np.asarray(with_relays - without, float), 0) / np.where(
        saved > 0, saved, np.nan
    )
    return prices
