"""Decides whether two positions are close enough to belong to one place."""

import numpy as np

from mzd.instances.geometry import miles_between
from mzd.network.arrays import Floats

# How far apart two positions of one place may be: in miles, or on a plane as a share of the extent.
ONE_PLACE_MILES, _ONE_PLACE_SHARE = 25, 0.005
ROUNDING = 1e-4


def reach_of_a_place(points: Floats, geographic: bool) -> float:
    """How far apart two positions of one place may be, among these points."""
    if geographic:
        return ONE_PLACE_MILES
    return _ONE_PLACE_SHARE * float(np.ptp(points, axis=0).max() if len(points) else 0) + ROUNDING


def apart(points: Floats, others: Floats, geographic: bool) -> Floats:
    """The distance from each point to the one in its row of `others`, or to a single one."""
    return miles_between(points, others) if geographic else np.hypot(*(points - others).T)
