"""The settings of the search, which `mzd.Tabu` documents."""

from dataclasses import dataclass
from typing import Literal

from mzd.common.settings import Count, Positive, PositiveCount, Settings, TimeLimit
from mzd.network.design import Design
from mzd.solvers.threads import Threads


@dataclass(frozen=True, kw_only=True)
class TabuSettings(Settings):
    time_limit: TimeLimit = None
    seed: Count = 0
    iterations: Count | None = None
    effort: Positive = 1.0
    start: Literal["construction", "all_hubs"] | Design = "construction"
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
