"""Matches the rows of a table of published costs to a study's problems."""

import warnings
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.grouping import problem_axes, shown, under_one_name
from mzd.errors import StudyWarning, counted, listing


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
