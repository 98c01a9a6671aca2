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
    road_factor: Positive = 1.0
    hub_cost: NonNegative | None = None
    columns: dict[str, str] | None = None
    nodes_sheet: str | None = None
    loads_sheet: str | None = None
    distances_sheet: str | None = None
    filter: dict[str, Any] | None = None
    exclude: list[str] | str | None = None
    load_scale: Positive = 1.0
    min_haul: NonNegative = 0.0
    min_loads: NonNegative = 0.0
    drop_unknown: bool = False
    count_rows: bool = False
    fill_distances: bool = False
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loads is None:
            raise InputError("loads must name a table of loads.")
        vars(self)["columns"] = checked_columns(self.columns)
