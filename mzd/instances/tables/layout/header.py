"""Finds a table's header among its first rows."""

import dataclasses
import itertools

from mzd.errors import InputError
from mzd.instances.tables.opening.grid import HEADER_ROWS, Grid, HeaderFit
from mzd.instances.tables.roles import ENDS, PART_ROLES, end_of, ranked
from mzd.instances.tables.values import samples


def header_row(grid: Grid, fit: HeaderFit) -> int:
    """The number of the row that looks most like a header."""
    top = grid.cells.head(HEADER_ROWS)
    if top.empty:
        raise InputError(f"{grid.name} is empty.")
    rows = top.to_numpy().tolist()
    fits = [
        0 if _is_banner(row) or (fit(row) == 1 and _is_data(rows, position)) else fit(row)
        for position, row in enumerate(rows)
    ]
    ranks = [
        (own, 0 if own else sum(map(bool, row)) * (not _is_banner(row)))
        for own, row in zip(fits, rows, strict=True)
    ]
    return int(top.index[ranks.index(max(ranks))])


def _is_banner(row: list[str]) -> bool:
    """Whether a row has labels that are each followed by a date, as in: From, 2025-01-01, To, 2025-12-31."""
    cells = list(filter(None, row))
    return len(cells) % 2 == 0 and samples.holds_dates(cells[1::2]) and not samples.holds_dates(cells[2::2])


def _is_data(rows: list[list[str]], position: int) -> bool:
    """Whether a row is data: it has a number or a repeated cell, and a row above could be its header.

    That row must have at least as many filled cells. The check is needed because a cell of data, such as
    Pickup or XO, may happen to be a known title.
    """
    row = rows[position]
    has_header = any(
        sum(map(bool, above)) >= max(sum(map(bool, row)), 2) and not any(map(samples.is_number, above))
        for above in rows[:position]
    )
    repeats = any(
        cell and cell == other for own in rows if own is not row for cell, other in zip(row, own, strict=True)
    )
    return has_header and (repeats or any(map(samples.is_number, row)))


def with_one_header_row(grid: Grid) -> Grid:
    """Merge a header of two rows: Origin above City and State gives Origin City and Origin State."""
    top = grid.cells.head(HEADER_ROWS)
    rows = top.to_numpy().tolist()
    for position, (upper, lower) in enumerate(itertools.pairwise(rows)):
        banners = [(at, title) for at, title in enumerate(upper[:200]) if end_of(title)]
        if len({end_of(title) for _, title in banners}) < len(ENDS):
            continue
        found = ranked(lower[:200], PART_ROLES, {})
        parts = dict(sorted((at, role) for role, tiers in found.items() for tier in tiers for at in tier))
        if len(parts) >= 4:
            # A banner may be centred over its columns. Then the first title that comes again starts them.
            roles = list(parts.values())
            again = [at for rank, (at, role) in enumerate(parts.items()) if role in roles[:rank]]
            titles, (_, first), (boundary, second) = [], banners[0], banners[-1]
            is_centred = sum(map(bool, upper[min(parts) : max(parts) + 1])) == 2 and banners[0][0] >= min(
                parts
            )
            above = ""
            for column, (group, title) in enumerate(zip(upper, lower, strict=True)):
                above = (
                    (first if column < min([boundary, *again]) else second) if is_centred else group or above
                )
                titles.append(f"{above} {title}" if column in parts else title or group)
            cells = grid.cells.drop(top.index[position])
            cells.loc[top.index[position + 1]] = titles
            return dataclasses.replace(grid, cells=cells)
    return grid
