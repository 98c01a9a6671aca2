"""What a report is made of."""

from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """`name` is that of its files. `formats` override how columns are shown."""

    name: str
    caption: str
    rows: pd.DataFrame
    formats: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Figure


Block = Table | Picture | str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
