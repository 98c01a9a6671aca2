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

    It is NaN if relays save no nights, and otherwise 0 if they are cheaper. Both arguments give each measure
    by its name, as a number or a column.
    """
    saved = np.asarray(direct["nights_per_period"] - relays["nights_per_period"], float)
    prices: Floats = np.maximum(np.asarray(relays["cost"] - direct["cost"], float), 0) / np.where(
        saved > 0, saved, np.nan
    )
    return prices
