"""Reads a table of published costs, and matches its rows to a study's problems."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.grouping import problem_axes, shown, under_one_name
from mzd.errors import InputError, StudyWarning, counted, listing
from mzd.instances import TYPED, Messages, Opener
from mzd.study.tasks import RUN_GROUPS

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


def published_costs(runs: pd.DataFrame, entries: Sequence[dict[str, Any]]) -> pd.Series:
    """The published cost of each run's problem, or NaN. An entry that fits several problems is not used."""
    problems = under_one_name(runs).drop_duplicates("problem_id")
    names = {key: _names(problems, key) for key in {key for entry in entries for key in entry} - {"cost"}}
    costs: dict[str, float] = {}
    unclear = []
    for entry in entries:
        fitting = set(range(len(problems)))
        for key in entry.keys() - {"cost"}:
            fitting &= names[key].get(_plain(entry[key]), set())
        if len(fitting) > 1:
            unclear.append(problems.iloc[sorted(fitting)])
        elif fitting:
            problem = problems["problem_id"].iloc[fitting.pop()]
            costs[problem] = min(entry["cost"], costs.get(problem, np.inf))
    if unclear:
        _warn(
            f"{counted(len(unclear), 'row')} of best_known could mean several problems. Such rows are not "
            f"used. The table needs a column for {listing(problem_axes(unclear[0])) or 'instance.seed'}."
        )
    elif len(problems) and not costs:
        _warn(f"No row of best_known fits a problem of this study by {listing(sorted(names))}.")
    return runs["problem_id"].map(costs).astype(float)


def _names(problems: pd.DataFrame, key: str) -> dict[str, set[int]]:
    """Map each text that a table may give for `key` to the positions of the problems that it matches.

    A file matches by its stem, and by any end of its path, such as b/c.txt for a/b/c.txt.
    """
    positions: dict[str, set[int]] = {}
    for position, value in enumerate(problems[key].tolist() if key in problems else ()):
        names = {shown(value)}
        if isinstance(value, str):
            path = PurePosixPath(value.replace("\\", "/"))
            names |= {path.stem, *("/".join(path.parts[at:]) for at in range(len(path.parts)))}
        for name in names:
            positions.setdefault(_plain(name), set()).add(position)
    return positions


def _plain(text: str) -> str:
    """A text in the form in which it is compared, so that 5.0 matches 5 and True matches true."""
    try:
        return shown(float(text))
    except ValueError:
        return text.lower() if text.lower() in ("true", "false", "null") else text


def _warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=1)
