"""The settings of the search, which `mzd.Tabu` documents."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator

from mzd.common.settings import Count, Positive, PositiveCount, Settings, TimeLimit
from mzd.network.design import Design
from mzd.solvers.threads import Threads


def _design_from_data(value: object) -> object:
    """Read a design that a study has stored as a setting."""
    is_design = isinstance(value, dict) and (
        "hub_of" in value or {"hubs", "first_hubs", "last_hubs"} <= set(value)
    )
    return Design.from_data(value) if isinstance(value, dict) and is_design else value


Start = Annotated[Literal["construction", "all_hubs"] | Design, BeforeValidator(_design_from_data)]


@dataclass(frozen=True, kw_only=True)
class TabuSettings(Settings):
    time_limit: TimeLimit = None
    seed: Count = 0
    iterations: Count | None = None
    effort: Positive = 1.0
    start: Start = "construction"
    add_drop: bool = True
    swap: bool = True
    nearest_hubs: PositiveCount = 8
    tenure: Count = 5
    dynamic_tenure: bool = False
    aspiration: bool = True
    adaptive_penalties: bool = True
    patience: PositiveCount = 10
    intensification: bool = True
    diversification: bool = True
    threads: Threads = 1
