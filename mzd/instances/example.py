"""Fifty US cities with modelled loads. The positions and populations are rough, and no load was observed."""

import csv
from pathlib import Path

import numpy as np

from mzd.common.settings import Count, NonNegative
from mzd.instances.geometry import great_circle_miles
from mzd.instances.variations import varied
from mzd.network.instance import Instance


def example_instance(
    hub_cost: NonNegative = 250000.0, *, hubs: Path | None = None, resample: Count | None = None
) -> Instance:
    """Weekly truckloads by a gravity model, in which large cities receive more than they send.

    Args:
        hub_cost: Cost of a hub, in load-miles a week.
        hubs: A plan, or a table of places: these hubs and no others.
        resample: A seed that draws each pair's loads again, by Poisson.
    """
    cities = list(
        csv.DictReader(Path(__file__).with_name("cities.csv").read_text(encoding="utf-8").splitlines())
    )
    longitudes, latitudes, millions = (
        np.array([float(city[key]) for city in cities]) for key in ("lon", "lat", "millions")
    )
    points = np.column_stack([longitudes, latitudes])
    distances = great_circle_miles(points)
    loads = np.round(2000 * np.outer(millions**0.7, millions) / (distances + 300))
    np.fill_diagonal(loads, 0)
    instance = Instance(
        distances,
        loads,
        hub_cost,
        ids=[city["id"] for city in cities],
        names=[city["name"] for city in cities],
        points=points,
        geographic=True,
        units="miles",
        notes=["The loads are modelled from population and distance. They are not a carrier's data."],
    )
    return varied(instance, hubs, resample)
