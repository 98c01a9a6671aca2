"""Tells the user of the places that were not found, and reads what they fill in."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mzd.common.output import write_atomically
from mzd.common.spreadsheets import csv_bytes, unguarded
from mzd.errors import InputError, counted, listing
from mzd.instances.gazetteer.address import Address
from mzd.instances.tables.places.node_table import as_points
from mzd.instances.tables.rows.coordinates import read_points
from mzd.instances.tables.table import Table
from mzd.network.provenance import Correction, Provenance, UnknownPlace

FORM = "unknown_places.csv"
# The name in the form for a cell that has no place.
BLANK = "(empty)"
_MOST_LISTED = 15


class UnknownPlacesError(InputError):
    """Some places were not found. `provenance` lists all of them, for `write_form`."""

    def __init__(self, message: str, provenance: Provenance | None = None) -> None:
        super().__init__(message)
        self.provenance = provenance or Provenance()


def describe_unknown(places: Sequence[UnknownPlace]) -> str:
    def line(place: UnknownPlace) -> str:
        details = [place.reason] if place.reason else []
        if place.candidates and not (place.reason and place.candidates == (place.name,)):
            details.append(
                ("could be " if place.is_ambiguous else "near matches: ") + listing(place.candidates, 4, "; ")
            )
        loads = f": {counted(place.loads, 'load')}" if place.loads else ""
        return place.name + loads + (f" ({'; '.join(details)})" if details else "")

    lines = list(map(line, places[:_MOST_LISTED]))
    if len(places) > _MOST_LISTED:
        lines.append(f"... and {len(places) - _MOST_LISTED:,} more.")
    return "\n  ".join([f"{counted(len(places), 'place')} could not be found:", *lines])


def form_of(provenance: Provenance) -> pd.DataFrame:
    """The table in which the user corrects unknown places.

    The corrections already in use follow the unknown places, so that the user needs only one file.
    """
    unknown = {place.name for place in provenance.unknown_places}
    rows: list[tuple[object, ...]] = [
        (place.name, place.likeliest, None, None, place.loads, "; ".join(place.candidates[:10]))
        for place in provenance.unknown_places
    ]
    rows += [
        (*correction, None, "") for correction in provenance.corrections if correction.name not in unknown
    ]
    return pd.DataFrame(rows, columns=["id", "same_as", "lat", "lon", "loads", "near_matches"])


def write_form(provenance: Provenance, folder: Path) -> Path:
    """Write the table of `form_of` to a CSV file in the folder, and return its path.

    An existing file with other contents is kept, since the user may have filled it in. The new file then gets
    a number in its name.
    """
    folder.mkdir(parents=True, exist_ok=True)
    content, path, number = csv_bytes(form_of(provenance)), folder / FORM, 1
    while path.exists() and path.read_bytes() != content:
        number += 1
        path = folder / FORM.replace(".", f"_{number}.")
    write_atomically(path, content)
    return path


def read_corrections(table: Table) -> dict[tuple[str, str, str], Correction]:
    """The user's corrections, by the key of the address. Rows that were not filled in are skipped."""
    names = table.text(table.roles["id"]).map(unguarded).tolist()
    others = (
        table.text(table.roles["same_as"]).map(unguarded).tolist()
        if "same_as" in table.roles
        else [""] * len(names)
    )
    points, geographic = read_points(table, [""])
    if not geographic and "same_as" not in table.roles:
        raise InputError(f"{table.name} needs a column same_as, or the columns lat and lon.")
    return {
        Address(name).key: Correction(name, other, *(point[::-1] if point else (None, None)))
        for name, other, point in zip(names, others, as_points(points, len(names)), strict=True)
        if other or point
    }
