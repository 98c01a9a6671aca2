"""The parts of a report: sections, and the tables, pictures, findings and paragraphs in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mzd.analysis.hub_choices import HubChoices


@dataclass(frozen=True)
class Table:
    """A table of the report. Its files are called `name`, and `formats` override how columns are shown."""

    name: str
    caption: str
    rows: pd.DataFrame
    formats: dict[str, str] = field(default_factory=dict)
    rows_on_page: int = 60
    is_folded: bool = False


@dataclass(frozen=True)
class ResultsTable:
    """A table from `analysis.results_table`, which has two lines of headings, marks and notes."""

    name: str
    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Finding:
    """A statement in the report's findings. `evidence` names the table or picture that shows it, if any."""

    text: str
    evidence: str


Block = Table | ResultsTable | Picture | Finding | str


@dataclass(frozen=True)
class Background:
    """What a report knows beyond its runs. `omissions` are sentences on the runs that it does not show."""

    title: str
    read_traces: Callable[[], pd.DataFrame]
    commands: Sequence[Mapping[str, Any]]
    omissions: Sequence[str]
    tuning: Mapping[str, Any] | None
    simulations: pd.DataFrame | None
    hub_choices: Sequence[HubChoices | str]
