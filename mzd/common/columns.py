"""The columns of results. columns.csv lists them in order, and the store, analyses and manual read it.

A release may add a stored column. It may not rename one, or change its type.
"""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

# The prefixes of the columns that solvers report themselves, and that a simulation measures.
METRIC, SIMULATED = "metric.", "sim."
BASELINE = f"{SIMULATED}point_to_point."

# A column that is not listed, such as one that a model adds, gets its unit from the end of its name.
_UNIT_BY_NAME = {".*share": "share", ".*gap( to .*)?": "fraction", ".*_cost": "money"}
_MADE_BY_ANALYSES = {"label", "unit", "network", "valid", "outcome", "reference", "no_design_share", "cost"}
_MADE_BY_ANALYSES |= {"simulation", "simulation_id", "design", "baseline", "problems", "left_out", "why"}
_RANGES = {"share": (0, 1), "change": (-1, math.inf)}


class Column(NamedTuple):
    """What a column holds, and how it is shown.

    Attributes:
        name: Its name in a table.
        role: What it is about, such as `outcome`, `measure` or `origin`. `internal` ones are never shown.
        type: text, count, real, flag, time, or a list of counts or of reals.
        kept: Whether it is `stored`, `derived` on loading, or `spread` from JSON.
        unit: A `share` is from 0 to 1, a `change` is -1 or more, and a `fraction` may pass 1.
        better: less, more, or empty if neither is.
        title: Its name in plain words.
        meaning: For the manual. Empty if that of the column before it holds for both.
    """

    name: str
    role: str = "added"
    type: str = "real"
    kept: str = "spread"
    unit: str = ""
    better: str = "less"
    title: str = ""
    meaning: str = ""

    @property
    def is_percentage(self) -> bool:
        return self.unit in ("share", "change", "fraction")

    @property
    def range(self) -> tuple[float, float]:
        """The least and the most that it can hold."""
        return _RANGES.get(self.unit, (-math.inf if self.role == "added" else 0, math.inf))


def _read() -> dict[str, Column]:
    lines = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
    return {row["name"]: Column(**row) for row in csv.DictReader(lines, delimiter="|")}


COLUMNS = _read()


def column(name: str) -> Column:
    """The description of any column, with a title. That of a simulation's baseline is that of its measure."""
    found = COLUMNS.get(name.replace(BASELINE, SIMULATED))
    if found is None:
        units = (unit for pattern, unit in _UNIT_BY_NAME.items() if re.fullmatch(pattern, name))
        found = Column(name, unit="" if name.startswith(METRIC) else next(units, ""))
    return found._replace(title=found.title or name.removeprefix(SIMULATED).replace("_", " "))


def is_reserved(name: str) -> bool:
    """Whether a model may not give this name to a column of its own."""
    return name in COLUMNS or name in _MADE_BY_ANALYSES or not name or "." in name


def names(*roles: str) -> tuple[str, ...]:
    """The names of the columns that have one of these roles, in order."""
    return tuple(name for name, one in COLUMNS.items() if one.role in roles)
