"""A reader's record of the tables from which it made an instance."""

from typing import NamedTuple


class TableAccount(NamedTuple):
    """A record of one table that was read.

    `columns` has each title with its role, which is empty if the column was not used. Of the `rows_found`
    below the header, `rows` were used, and `left_out` counts the others by their reason. `one_load` says
    what counts as a load.
    """

    kind: str
    name: str
    rows: int
    columns: tuple[tuple[str, str], ...]
    rows_found: int = 0
    left_out: tuple[tuple[str, int], ...] = ()
    one_load: str = ""


class UnknownPlace(NamedTuple):
    """A place in the tables that could not be located.

    `candidates` are the places that it may be if it `is_ambiguous`, and otherwise those with a similar name.
    `reason` is given where there is more to say than that it was not found. `likeliest` is the candidate that
    is by far the largest, if any.
    """

    name: str
    loads: float
    candidates: tuple[str, ...] = ()
    is_ambiguous: bool = False
    reason: str = ""
    likeliest: str = ""


class Correction(NamedTuple):
    """What the user says of a place that was not found: another name for it, or its position."""

    name: str
    same_as: str
    lat: float | None
    lon: float | None


class Provenance(NamedTuple):
    """Where an instance came from: the tables that were read, and what was left out or corrected.

    `omissions` are those of the instance's notes that say which loads were left out. The last `added_sites`
    nodes are only there as possible hubs. `why_undated` says why the instance has no pickup dates.
    `unread` names the sheets and packed files that were not read.
    """

    tables: tuple[TableAccount, ...] = ()
    gazetteer: str | None = None
    loads_left_out: float = 0.0
    omissions: tuple[str, ...] = ()
    unknown_places: tuple[UnknownPlace, ...] = ()
    corrections: tuple[Correction, ...] = ()
    added_sites: int = 0
    why_undated: str = ""
    unread: tuple[str, ...] = ()
    load_scale: float = 1.0

    @property
    def has_unread_dates(self) -> bool:
        """Whether a table has a date column that gave no pickup dates. `why_undated` has the reason."""
        return bool(self.why_undated) and any(
            "date" in role for table in self.tables for _, role in table.columns
        )
