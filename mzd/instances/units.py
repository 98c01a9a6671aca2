"""Units of distance, and whether a model's figures fit them."""

import re

from mzd.errors import listing
from mzd.instances.geometry import KM_PER_MILE
from mzd.instances.tables.roles import words
from mzd.network.model import Model

PER_MILE = {"miles": 1.0, "km": KM_PER_MILE}
# The figures of model=us_trucking that hold only for miles.
US_RATE, US_SPEED = 2.26, 50.0


def unit_in(text: str) -> str | None:
    """The unit that a title or a cell names: "miles", "km", or None if it names neither or both."""
    own = " ".join(words(text))
    is_km, is_miles = re.search(r"km\b|kms\b|kilomet", own), re.search(r"\bmi\b|mile", own)
    return None if bool(is_km) == bool(is_miles) else "km" if is_km else "miles"


def units_warning(units: str, model: Model) -> str:
    """A warning if distances are kilometres and the model has figures for miles. Otherwise empty."""
    if unit_in(units) != "km":
        return ""
    rates = [
        name for name in ("pickup_rate", "lane_rate", "delivery_rate") if getattr(model, name) == US_RATE
    ]
    changes = [f"model.{name}={US_RATE / KM_PER_MILE:.2f}" for name in rates]
    if model.speed == US_SPEED:
        changes.append(f"model.speed={US_SPEED * KM_PER_MILE:.0f}")
    if not changes:
        return ""
    if not rates:
        return (
            f"Distances are kilometres, so model.speed={US_SPEED:g} is km an hour. If you meant the miles "
            f"an hour of us_trucking, set {changes[0]}."
        )
    return (
        "Distances are kilometres, but the model has the figures of us_trucking, which are for miles. The "
        f"same for kilometres are {listing(changes, 4, ' ')}. Limits, model.direct_penalty and "
        "simulation.distance_cost are for kilometres too."
    )
