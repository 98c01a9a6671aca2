"""Places names beside their points so that they hide as little as possible."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Floats, Ints

# The usual width of a letter, as a share of the font size.
_LETTER = 0.56
# The directions in which a label is tried, the preferred first, and its distances in font sizes.
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 20, 160, 340, 200, 68, 112, 292, 248])
_RINGS = np.array([0.6, 1.6, 2.8, 4.2, 6.0])


class Label(NamedTuple):
    """A name on the map. `offset` leads from its point to the middle of the text.

    If it `is_far`, a line should join the two.
    """

    node: int
    text: str
    offset: tuple[float, float]
    is_far: bool


def place_labels(
    points: Floats,
    names: Sequence[str],
    important: Ints,
    others: Ints,
    size: tuple[float, float],
    font: float,
    corner: tuple[float, float] = (0, 0),
) -> list[Label]:
    """Label each of the `important` nodes, in their order, and those of `others` for which there is room.

    `corner` is the width and height of an area at the lower left that the labels keep clear.
    """
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    rings = np.repeat(_RINGS, len(_ANGLES))
    # The middles and half sizes of what is on the map: the corner and the symbols, then each label.
    shown = np.concatenate([important, others])
    half_corner = np.array(corner) / 2
    middles = np.vstack([half_corner, points[shown]])
    halves = np.vstack([half_corner, np.full((len(shown), 2), 0.45 * font)])
    labels = []
    for rank, node in enumerate(shown.tolist()):
        text = names[node]
        half = np.array([_LETTER * len(text) / 2 + 0.15, 0.6]) * font
        edges = directions * half / np.abs(directions).max(axis=1, keepdims=True)
        offsets = (
            np.tile(edges, (len(_RINGS), 1)) + np.tile(directions, (len(_RINGS), 1)) * rings[:, None] * font
        )
        spots = points[node] + offsets
        hidden = (
            (halves + half - np.abs(spots[:, None] - middles))
            .clip(0, 2 * np.minimum(halves, half))
            .prod(axis=2)
        )
        outside = ((half - spots).clip(0) + (spots + half - size).clip(0)).sum(axis=1)
        penalty = (hidden.sum(axis=1) + 4 * font * outside) / font**2
        best = int((4 * penalty + rings + np.arange(len(rings)) * 1e-3).argmin())
        is_far = bool(rings[best] > _RINGS[0])
        if rank < len(important) or (penalty[best] < 0.1 and not is_far):
            labels.append(Label(node, text, (float(offsets[best, 0]), float(offsets[best, 1])), is_far))
            middles, halves = np.vstack([middles, spots[best]]), np.vstack([halves, half])
    return labels
