"""Finds a table's header among its first rows."""

import dataclasses
import itertools
from collections.abc import Callable

from mzd.errors import InputError
from mzd.instances.tables.opening.opener import HEADER_ROWS, Cells
from mzd.instances.tables.roles import ENDS, PART_ROLES, hints_at, ranked

Fit = Callable[[list[str]], int]


def header_row(grid: Cells, fit: Fit) -> int:
    """The number of the row that looks most like a header."""
    top = grid.cells.head(HEADER_ROWS)
    if top.empty:
        raise InputError(f"{grid.name} is empty.")
    ranks = [(fit(row), 0 if fit(row) else sum(map(bool, row))) for row in top.to_numpy().tolist()]
    return int(top.index[ranks.index(max(ranks))])


def with_one_header_row(grid: Cells) -> Cells:
    """Where Origin stands above City and State, those become Origin City and Origin State."""
    top = grid.cells.head(HEADER_ROWS)
    rows = top.to_numpy().tolist()
    for position, (upper, lower) in enumerate(itertools.pairwise(rows)):
        if not all(any(hints_at(title, end) for title in upper[:200]) for end in ENDS):
            continue
        parts = {
            at for tiers in ranked(lower[:200], PART_ROLES, {}).values() for tier in tiers for at in tier
        }
        if len(parts) >= 4:
            titles, above = [], ""
            for column, (group, title) in enumerate(zip(upper, lower, strict=True)):
                above = group or above
                titles.append(f"{above} {title}" if column in parts else title or group)
            cells = grid.cells.drop(top.index[position])
            cells.loc[top.index[position + 1]] = titles
            return dataclasses.replace(grid, cells=cells)
    return grid
