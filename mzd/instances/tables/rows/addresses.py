"""Reads the addresses in a table's rows, from the column that names a place and those beside it."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.instances.gazetteer.address import Address, split, zip_readings
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.gazetteer.regions import state_code
from mzd.instances.tables.roles import plain, words
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.numbers import TYPED
from mzd.network.arrays import Ints

PLACE_PARTS = ("state", "zip", "country")
_NOT_ZIPS = {"id", "code", "node", "dms", "zone", "state", "fips", "number", "no", "county"}
# These may be cities as well as states, or are empty, so they do not show that a column holds states.
_CITIES = {"", "newyork", "washington"}


class PlaceColumns(NamedTuple):
    """The column that names a place, and the columns of its state, ZIP code and country, if any."""

    main: int
    state: int | None = None
    zip: int | None = None
    country: int | None = None


def place_columns(table: Table, main_role: str, prefix: str) -> PlaceColumns:
    """The columns that describe a place. `prefix` starts the roles of its parts, as "origin_" does."""
    return PlaceColumns(table.roles[main_role], *(table.roles.get(f"{prefix}{part}") for part in PLACE_PARTS))


def read_addresses(
    rows: pd.DataFrame, header: list[str], columns: PlaceColumns, gazetteer: Gazetteer
) -> tuple[Ints, list[Address]]:
    """Each row's index among the distinct addresses, and those addresses in order of appearance."""
    used = list(dict.fromkeys(column for column in columns if column is not None))
    codes = np.zeros(len(rows), dtype=np.int64)
    for column in used:
        own, texts = pd.factorize(rows[column])
        codes = pd.factorize(codes * len(texts) + own)[0]
    distinct = rows[used].iloc[np.unique(codes, return_index=True)[1]]
    texts, states, zips, countries = (
        [""] * len(distinct) if column is None else [text.lstrip(TYPED) for text in distinct[column].tolist()]
        for column in columns
    )
    if columns.state is None and samples.holds_states([text for text in texts if plain(text) not in _CITIES]):
        states = [text if state_code(text) else "" for text in texts]
    is_titled = columns.zip == columns.main
    own_zips = _zip_codes(texts, header[columns.main], is_titled)
    other_zips = own_zips if columns.zip is None else _zip_codes(zips, header[columns.zip], True)
    addresses = [
        _with_state(Address(text, state, own or other, country), gazetteer)
        if text
        else Address(code if other else "", state, other, country)
        for text, state, own, other, code, country in zip(
            texts, states, own_zips, other_zips, zips, countries, strict=True
        )
    ]
    return codes, addresses


def _zip_codes(texts: list[str], title: str, is_titled: bool) -> list[tuple[str, ...]]:
    """The ZIP codes that each text may stand for.

    Numbers are read as ZIP codes if the title says that they are. They are also if they have that form, and
    the title does not name another kind of code.
    """
    codes = [text for text in texts if zip_readings(text)]
    lengths = {len(re.match(r"\d*", text)[0]) for text in codes}  # type: ignore[index]
    is_titled = is_titled or bool(re.search("zip|post", plain(title)))
    if not codes or (not is_titled and _NOT_ZIPS & set(words(title))):
        return [()] * len(texts)
    if not is_titled and max(lengths) < 5 and not samples.mostly(codes, re.compile(r"\d{3}(?!\d)").match):
        return [()] * len(texts)
    digits = 3 if max(lengths) <= 3 or "3" in title else 5 if "5" in title else None
    return [zip_readings(text, digits) for text in texts]


def _with_state(address: Address, gazetteer: Gazetteer) -> Address:
    """Add the state to a town that has a ZIP code and no state, if the gazetteer finds one place.

    A ZIP code tells apart two towns of one name, as a state does.
    """
    if address.zips and (parts := split(address)).text and not parts.state:
        entries = gazetteer.find(address).entries
        if len(entries) == 1:
            return address._replace(state=entries[0].address.state)
    return address
