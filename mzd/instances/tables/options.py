"""The settings of `instance=tables`."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mzd.errors import InputError
from mzd.instances.tables.roles import checked_columns
from mzd.settings import NonNegative, Positive, Settings


@dataclass(frozen=True, eq=False)
class Options(Settings):
    """docs/input.md explains each."""

    nodes: Path | pd.DataFrame | None = None
    loads: Path | pd.DataFrame | None = None
    distances: Path | pd.DataFrame | None = None
    _: KW_ONLY
    corrections: Path | pd.DataFrame | None = None
    road_factor: Positive | Literal["fit"] = 1.0
    hub_cost: NonNegative | None = None
    columns: dict[str, str] | None = None
    nodes_columns: dict[str, str] | None = None
    loads_columns: dict[str, str] | None = None
    distances_columns: dict[str, str] | None = None
    nodes_sheet: str | None = None
    loads_sheet: str | None = None
    distances_sheet: str | None = None
    filter: dict[str, Any] | None = None
    exclude: list[str] | str | None = None
    load_scale: Positive = 1.0
    min_haul: NonNegative = 0.0
    min_loads: NonNegative = 0.0
    drop_unknown: bool = False
    drop_unused: bool = False
    find_places: bool | None = None
    country: str | None = None
    site_spacing: Positive | None = None
    count_rows: bool = False
    fill_distances: bool = False
    shortest_paths: bool = False
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loads is None:
            raise InputError("loads must name a table of loads.")
        for name in ("columns", "nodes_columns", "loads_columns", "distances_columns"):
            vars(self)[name] = checked_columns(getattr(self, name), name)

    def own_columns(self, kind: str) -> dict[str, str]:
        """The columns named for this table alone."""
        return getattr(self, f"{kind}_columns", None) or {}
