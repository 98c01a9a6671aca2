"""Chooses the places that a map must frame, so that a few far-off ones do not shrink it."""

import numpy as np

from mzd.network.arrays import Flags, Floats

# The frame starts with the central places that have these shares of the traffic and of the places.
_CORE_TRAFFIC, _CORE_PLACES = 0.85, 0.5
# It grows to take any place within this share of its longer side.
_REACH = 0.35
# The other places are left outside only if that leaves at most this share of the area: if they are a
# tiny share of the places, and if they are more.
_TINY_SHARE, _WORTHWHILE = 0.05, (0.6, 0.35)


def framed(points: Floats, traffic: Floats) -> Flags:
    """Flag the points to frame. `traffic` is the loads of each."""
    everything = np.ones(len(points), dtype=bool)
    if len(points) < 4 or not traffic.any():
        return everything
    centre = [np.quantile(axis, 0.5, weights=traffic, method="inverted_cdf") for axis in points.T]
    order = np.argsort(np.linalg.norm(points - centre, axis=1), kind="stable")
    count = np.searchsorted(np.cumsum(traffic[order]), _CORE_TRAFFIC * traffic.sum()) + 1
    inside = np.isin(np.arange(len(points)), order[: max(count, round(_CORE_PLACES * len(points)), 3)])
    while True:
        low, high = points[inside].min(axis=0), points[inside].max(axis=0)
        near = np.linalg.norm(points - points.clip(low, high), axis=1) <= _REACH * (high - low).max()
        if near.sum() == inside.sum():
            break
        inside = near
    most = _WORTHWHILE[int((~inside).mean() > _TINY_SHARE)]
    is_worthwhile = frame_size(points[inside]).prod() <= most * frame_size(points).prod()
    return inside if is_worthwhile and np.ptp(points[inside], axis=0).any() else everything


def frame_size(points: Floats) -> Floats:
    """The width and height of a frame around the points, with a margin, and not too narrow."""
    spans = np.ptp(points, axis=0)
    size: Floats = np.maximum(spans, 0.45 * spans.max() or 1.0) + 0.14 * (spans.max() or 1.0)
    return size


def onto_edge(points: Floats, size: Floats, margin: float) -> Floats:
    """Move points towards the middle of a frame from (0, 0) to `size`, until they are just within it."""
    offsets = points - size / 2
    excess = (np.abs(offsets) / (size / 2 - margin)).max(axis=1, keepdims=True)
    moved: Floats = size / 2 + offsets / np.maximum(excess, 1)
    return moved
