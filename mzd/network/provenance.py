"""The account that a reader gives of the tables behind an instance."""

from typing import NamedTuple


class TableAccount(NamedTuple):
    """`columns` has each title with its role, which is empty if the column was not used."""

    kind: str
    name: str
    rows: int
    columns: tuple[tuple[str, str], ...]


class UnknownPlace(NamedTuple):
    """`candidates` are the places that it may be if it `is_ambiguous`, and else those with a similar name."""

    name: str
    loads: float
    candidates: tuple[str, ...] = ()
    is_ambiguous: bool = False


class Correction(NamedTuple):
    """What the user says of a place that was not found: another name for it, or its position."""

    name: str
    same_as: str
    lat: float | None
    lon: float | None


class Provenance(NamedTuple):
    """`omissions` are those of the instance's notes that say which loads were left out.

    The last `added_sites` nodes come from the gazetteer, as possible hubs.
    """

    tables: tuple[TableAccount, ...] = ()
    gazetteer: str | None = None
    loads_left_out: float = 0.0
    omissions: tuple[str, ...] = ()
    unknown_places: tuple[UnknownPlace, ...] = ()
    corrections: tuple[Correction, ...] = ()
    added_sites: int = 0
