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
    """Which tables to read, and how.

    Args:
        nodes: Table of places. None: take them from the ends of the loads.
        loads: Table of loads, as rows or a matrix. A list, or a pattern such as 2025-*.csv, is read as one
            table.
        distances: Table of distances, as rows or a matrix. None: from the coordinates.
        corrections: The list of places that were not found, filled in with other names or positions.
        road_factor: Multiplies distances that come from coordinates. fit: as the loads' own mileage implies.
        hub_cost: Cost of a hub at each place for which no table gives one.
        columns: Your name for a column, as in instance.columns.loads=tons_2024. A list for loads is added up.
        nodes_columns: The same for the table of places alone.
        loads_columns: For the loads alone.
        distances_columns: For the distances alone.
        nodes_sheet: Sheet of the workbook that holds the places.
        loads_sheet: Sheet, or file in a zip file, that holds the loads. A list or a pattern is read as one
            table.
        distances_sheet: Sheet that holds the distances.
        filter: Keeps rows with a value or one of a list, as in instance.filter.mode=truck.
        exclude: Places or states to leave out with their loads, as in instance.exclude=[AK,HI].
        load_scale: Multiplies quantities, such as 0.05 for tons at 20 a truck.
        min_haul: Leaves out pairs that are closer than this.
        min_loads: Leaves out pairs with fewer truckloads than this, after scaling.
        drop_unknown: Leaves out rows whose place is not found, instead of stopping.
        drop_unused: Leaves out places without loads, unless a hub is required there.
        find_places: Whether to look up places without a position. None: only without a table of distances,
            and if a node table has all its positions, only for names with a state or ZIP code.
        country: Country of the places that name none. None: the US.
        site_spacing: Adds towns as hub sites, this many straight miles from each other and from your places.
        count_rows: Counts each row, or each id of count_distinct, as one load, whatever its columns.
        fill_distances: Takes missing distances from the coordinates, instead of stopping.
        shortest_paths: Takes missing distances from the shortest paths over the given ones.
        decimal: The decimal mark, point or comma. None: from the numbers.
        encoding: Code page of text that is not Unicode, such as cp1250. None: Windows-1252.
        units: Name of the unit of distance. km also converts distances from latitudes and longitudes. None:
            such distances are miles.
        since: First day of the loads to keep, such as 2025-01-01.
        until: Last day of the loads to keep.
        date_order: mdy, dmy or ymd, for dates such as 01/02/2025. None: from the dates, and asked for if
            needed.
        count_distinct: Column whose values each count as one load, such as a shipment's id on rows for its
            packages.
        origin: The place that all loads start from, if the table names only their destinations.
        destination: The place that all loads go to, if the table names only their origins.
        hubs: A plan, or a table of places: these hubs and no others.
        sites: A plan, a table of places, or a list of those: further sites where a hub may stand.
        resample: A seed that draws the loads again: whole weeks if they have dates, else each load by
            Poisson.
    """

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
    sites: Path | pd.DataFrame | list[Path | pd.DataFrame] | None = None
    resample: Count | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loads is None or (isinstance(self.loads, list) and not self.loads):
            raise InputError("loads must name a table of loads.")
        for name in ("columns", "nodes_columns", "loads_columns", "distances_columns"):
            vars(self)[name] = checked_columns(getattr(self, name), name)
        if self.since and self.until and self.since > self.until:
            raise InputError(f"since={self.since} is after until={self.until}.")

    @property
    def excluded(self) -> list[str]:
        return [self.exclude] if isinstance(self.exclude, str) else self.exclude or []

    def own_columns(self, kind: str) -> dict[str, Any]:
        """The columns named for this table alone."""
        return getattr(self, f"{kind}_columns", None) or {}

    def typed_columns(self, kind: str) -> dict[str, Any]:
        """The title that the user gave for each role of this table. That of the loads may be a list."""
        shared = self.columns or {}
        if kind not in ("nodes", "loads", "distances"):
            shared = {role: name for role, name in shared.items() if role == "hub_cost"}
        return {
            role: name for role, name in (shared | self.own_columns(kind)).items() if role in KIND_ROLES[kind]
        }

    def sheets(self, kind: str) -> list[str]:
        given = getattr(self, f"{kind}_sheet", None)
        return [given] if isinstance(given, str) else given or []
