"""Reads a table of published costs."""

import math
from pathlib import Path
from typing import Any

from mzd.errors import InputError
from mzd.instances import TYPED, Messages, Opener
from mzd.study.grid.run import RUN_GROUPS

_COSTS = ("cost", "best_known", "objective", "optimum")

Entry = dict[str, Any]


def read_best_known(path: Any) -> list[Entry] | None:
    """Read a table of published costs. Returns None if `path` is None.

    Each row gives an entry with its `cost` and, as text, the instance and model settings that it fills in.
    """
    if path is None:
        return None
    (grid,) = Opener("best_known", _known_titles, Messages()).open(Path(str(path)))
    rows = [(line, [cell.lstrip(TYPED) for cell in cells]) for line, *cells in grid.cells.itertuples()]
    names = [name.lower() for name in rows[0][1]] if rows else []
    while names and not names[-1]:
        names.pop()
    keys = [name for name in names if name.partition(".")[0] in RUN_GROUPS[:2]]
    cost = next((name for name in _COSTS if name in names), None)
    if cost is None or not keys or len(rows) < 2 or len(set(keys)) < len(keys) or names.count(cost) > 1:
        raise InputError(
            f"{path} needs rows under one column cost, and one for each setting that tells its problems "
            f"apart, such as instance.path and model.n_hubs. Its columns are {', '.join(names) or 'none'}."
        )
    entries: dict[tuple[str, ...], Entry] = {}
    for line, cells in rows[1:]:
        if any(cells[len(names) :]):
            raise InputError(f"{path}, line {line} has more cells than the header.")
        row = dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
        entry = {key: row[key] for key in keys if row[key]} | {
            "cost": _cost(row[cost], f"{path}, line {line}")
        }
        if entries.setdefault(tuple(row[key] for key in keys), entry) != entry:
            raise InputError(f"{path}, line {line} gives a second cost for the same {' and '.join(keys)}.")
    return list(entries.values())


def _known_titles(row: list[str]) -> int:
    return sum(title.lower() in _COSTS or title.lower().partition(".")[0] in RUN_GROUPS for title in row)


def _cost(text: str, where: str) -> float:
    try:
        cost = float(text)
    except ValueError:
        cost = math.nan
    if not 0 < cost < math.inf:
        raise InputError(f"{where}: {text!r} is not a cost. Write a number above 0, such as 1234.5.")
    return cost
