"""The settings of `instance=tables`."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mzd.common.settings import Count, Day, NonNegative, Positive, Settings
from mzd.errors import InputError
from mzd.instances.tables.roles import KIND_ROLES, checked_columns
from mzd.instances.tables.values.dates import Order


@dataclass(frozen=True, eq=False)
class Options(Settings):
    """docs/input.md explains each."""

    nodes: Path | pd.DataFrame | None = None
    loads: Path | pd.DataFrame | list[Path | pd.DataFrame] | None = None
    distances: Path | pd.DataFrame | None = None
    _: KW_ONLY
    corrections: Path | pd.DataFrame | None = None
    road_factor: Positive | Literal["fit"] = 1.0
    hub_cost: NonNegative | None = None
    columns: dict[str, str | list[str]] | None = None
    nodes_columns: dict[str, str] | None = None
    loads_columns: dict[str, str | list[str]] | None = None
    distances_columns: dict[str, str] | None = None
    nodes_sheet: str | None = None
    loads_sheet: str | list[str] | None = None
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
    since: Day | None = None
    until: Day | None = None
    date_order: Order | None = None
    count_distinct: str | None = None
    origin: str | None = None
    destination: str | None = None
    hubs: Path | pd.DataFrame | None = None
    sites: Path | pd.DataFrame | None = None
    resample: Count | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loads is None or (isinstance(self.loads, list) and not self.loads):
            raise InputError("loads must name a table of loads.")
        for name in ("columns", "nodes_columns", "loads_columns", "distances_columns"):
            vars(self)[name] = checked_columns(getattr(self, name), name)
        if self.since and self.until and self.since > self.until:
            raise InputError(f"since={self.since} is after until={self.until}.")
        if self.count_distinct and self.count_rows:
            raise InputError("count_distinct and count_rows each say what one load is. Give one of them.")

    @property
    def excluded(self) -> list[str]:
        return [self.exclude] if isinstance(self.exclude, str) else self.exclude or []

    def own_columns(self, kind: str) -> dict[str, Any]:
        """The columns named for this table alone."""
        return getattr(self, f"{kind}_columns", None) or {}

    def typed_columns(self, kind: str) -> dict[str, Any]:
        """The title that the user gave for each role of this table. That of the loads may be a list."""
        shared = self.columns or {} if kind in ("nodes", "loads", "distances") else {}
        return {
            role: name for role, name in (shared | self.own_columns(kind)).items() if role in KIND_ROLES[kind]
        }

    def sheets(self, kind: str) -> list[str]:
        given = getattr(self, f"{kind}_sheet", None)
        return [given] if isinstance(given, str) else given or []
