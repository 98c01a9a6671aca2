"""Works out which columns of a table name the two ends of its pairs, by their titles and their contents."""

import re
from collections.abc import Mapping

import pandas as pd

from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.layout import compound_cells
from mzd.instances.tables.places.matching import Places
from mzd.instances.tables.roles import ENDS, hints_at, plain
from mzd.instances.tables.rows.addresses import PLACE_PARTS, PlaceColumns, read_addresses
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples

# States score low, because they are always found, and a table that also has towns means the towns.
_SCORE_OF_A_STATE = 0.3


def state_beside(table: Table, column: int) -> int | None:
    """The next column, if it holds states and has no other role. Otherwise None."""
    beside = column + 1
    if beside >= table.n_own_columns or beside in table.roles.values():
        return None
    texts, title = samples.filled(table.sample[beside]), plain(table.header[beside])
    is_titled = bool(re.search(r"state|prov|region|st\d?$", title))
    # One word over and over, such as OK, is more likely a remark.
    return beside if samples.holds_states(texts) and (is_titled or len(set(texts)) > 1) else None


class EndFinder:
    """Chooses the origin column and the destination column of a table.

    `tiers` are the columns that titles suggest for each role. `places` are those of the node table.
    """

    def __init__(
        self, table: Table, tiers: Mapping[str, list[list[int]]], places: Places | None, gazetteer: Gazetteer
    ) -> None:
        self._table, self._tiers, self._places, self._gazetteer = table, tiers, places, gazetteer

    def by_title(self, typed: Mapping[str, str]) -> bool:
        """Choose the origin and destination columns by their titles. Returns whether both were found."""
        table = self._table
        for end in (end for end in ENDS if end not in table.roles):
            tiers = self._tiers.get(end, [])
            columns = tiers[0] if end in typed and tiers else self._choose(end, tiers)
            if len(columns) > 1:
                table.refuse_ambiguity(end, columns)
            if columns:
                table.roles[end] = columns[0]
        return self.finish()

    def by_content(self) -> bool:
        """Choose the columns of the missing ends by their cells. Returns whether both ends were found.

        There must be exactly one unused column of places for each missing end, and the two ends must differ.
        """
        table = self._table
        free = [column for column in self._may_hold_places() if column not in table.roles.values()]
        wanting = [end for end in ENDS if end not in table.roles]
        columns = [column for column in free if self.score(column, "") > 0.5]
        if len(columns) != len(wanting):
            return False
        chosen = table.roles | dict(zip(wanting, columns, strict=True))
        origin, destination = (chosen[end] for end in ENDS)
        if table.sample[origin].equals(table.sample[destination]):
            return False
        table.roles = chosen
        table.messages.note(
            f"{table.name}: loads were taken to go from {table.header[origin]} to "
            f"{table.header[destination]}. If not, set {table.setting('origin')} and "
            f"{table.setting('destination')}."
        )
        return self.finish()

    def score(self, column: int, end: str) -> float:
        """How well the column names places, from 0 to 1: roughly the share of the rows in which it does."""
        table = self._table
        if table.rows.empty:
            return 0
        codes, addresses = read_addresses(
            table.sample, table.header, self._with_parts(column, end), self._gazetteer
        )
        roles = (f"{end}_{axis}" for axis in ("lat", "lon", "x", "y", "position"))
        coordinates = [table.roles[role] for role in roles if role in table.roles]
        if self._places is not None and any(map(self._places.has, addresses)):
            scores = [float(self._places.has(address)) for address in addresses]
        elif coordinates and self._places is None:
            return _share_with_one_position(table.sample[coordinates], pd.Series(codes, table.sample.index))
        else:
            scores = [self._findability(address) for address in addresses]
            # A column that matches the node table is to be preferred.
            scores = [score / 2 for score in scores] if self._places is not None else scores
        return float(pd.Series(scores, dtype=float).take(codes).mean())

    def likelihood(self, column: int, end: str) -> float:
        """A score for how likely the column is to be this end, to sort the columns in a message."""
        texts = samples.filled(self._table.sample[column])
        if column not in self._may_hold_places():
            return -1
        return (
            self.score(column, "")
            + 0.1 * hints_at(self._table.header[column], end)
            + 0.2 * (len(set(texts)) > 1 and not samples.mostly(texts, samples.is_number))
        )

    def _findability(self, address: Address) -> float:
        """1 if the gazetteer finds the address, less if it is only a state, and 0 if it is not found."""
        if not self._gazetteer.find(address).entries:
            return 0
        return 1 if split(address).text or address.zips else _SCORE_OF_A_STATE

    def _choose(self, end: str, tiers: list[list[int]]) -> list[int]:
        """The best column for this end, if any. Several are returned only if nothing tells them apart."""
        possible = self._may_hold_places()
        tiers = [own for tier in tiers if (own := [column for column in tier if column in possible])]
        if len({column for tier in tiers for column in tier}) > 1:
            tiers = [
                own for tier in tiers if (own := [one for one in tier if not self._may_be_day(one)])
            ] or tiers
        if not tiers:
            hinted = [column for column in possible if self._is_hinted(column, end)]
            hinted = [column for column in hinted if column not in self._table.roles.values()] or hinted
            tiers = [hinted] if len(hinted) > 1 or (hinted and self._is_plausible(hinted[0], end)) else []
        columns = list(dict.fromkeys(column for tier in tiers for column in tier))
        if len(columns) < 2:
            return columns
        scores = {column: self.score(column, end) for column in columns}
        best = max(scores.values())
        # Against a node table, only a column that matches throughout can be read without loss.
        enough = best if best == 1 and self._places is not None else 0.6 * best
        tier = next(tier for tier in tiers if any(scores[column] >= enough for column in tier))
        return [column for column in tier if scores[column] == max(scores[own] for own in tier)]

    def _may_hold_places(self) -> list[int]:
        return [
            column
            for column, texts in ((at, samples.filled(cells)) for at, cells in self._table.sample.items())
            if not samples.holds_dates_or_flags(texts) or self._are_listed(texts)
            if texts or self._table.rows.empty
        ]

    def _are_listed(self, texts: list[str]) -> bool:
        return self._places is not None and samples.mostly(texts, self._places.__contains__)

    def _may_be_day(self, column: int) -> bool:
        """Whether a column with a title such as Pickup may hold a spreadsheet's numbers for dates."""
        texts = samples.filled(self._table.sample[column])
        is_event = plain(self._table.header[column]) in ("pickup", "delivery", "start", "end")
        return is_event and samples.may_hold_day_numbers(texts) and not self._are_listed(texts)

    def _is_hinted(self, column: int, end: str) -> bool:
        title, other = self._table.header[column], ENDS[1 - ENDS.index(end)]
        role = next((role for role, at in self._table.roles.items() if at == column), f"{end}_position")
        return role == f"{end}_position" and hints_at(title, end) and not hints_at(title, other)

    def _is_plausible(self, column: int, end: str) -> bool:
        texts = samples.filled(self._table.sample[column])
        return not samples.mostly(texts, samples.is_number) or self.score(column, end) > 0.25

    def _with_parts(self, column: int, end: str) -> PlaceColumns:
        state, code, country = (self._table.roles.get(f"{end}_{part}") for part in PLACE_PARTS)
        return PlaceColumns(
            column, state_beside(self._table, column) if state is None else state, code, country
        )

    def finish(self) -> bool:
        """Give each end its state and position columns. Returns whether the table has both ends."""
        table = self._table
        for end in ENDS:
            column = table.roles.get(end, table.roles.get(f"{end}_position"))
            if column is None:
                return False
            table.roles[end] = column
            if (
                column == table.roles.get(f"{end}_zip")
                and (city := table.roles.get(f"{end}_city")) is not None
            ):
                table.messages.note(
                    f"{table.name}: places were taken from {table.header[column]}, and not from "
                    f"{table.header[city]}. If that is wrong, set {table.setting(end)}."
                )
            if (state := self._with_parts(column, end).state) is not None:
                table.roles[f"{end}_state"] = state
            if f"{end}_lat" not in table.roles and compound_cells.holds_positions(table.sample[column]):
                table.roles.setdefault(f"{end}_position", column)
        return True


def _share_with_one_position(coordinates: pd.DataFrame, places: pd.Series) -> float:
    """The share of the rows whose coordinates agree with the first row of the same place.

    Only the whole degrees are compared, and they may differ by one.
    """
    cells = (
        coordinates.apply(lambda column: column.str.extract(r"(-?\d+)", expand=False)).astype(float).fillna(0)
    )
    return float(((cells - cells.groupby(places).transform("first")).abs() <= 1).all(axis=1).mean())
