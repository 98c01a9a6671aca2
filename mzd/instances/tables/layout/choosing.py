"""Gives each column its role, by one rule.

A role's candidates are the columns whose titles fit it, in ranks. The contents of each get a score from 0
to 1. The role goes to the best rank that has a column with a score near the best, and within that rank to the
highest score. If that leaves columns whose cells differ, the user is asked.
"""

import re
from collections.abc import Mapping

import pandas as pd

from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.gazetteer.regions import state_code
from mzd.instances.tables.layout import compound_cells
from mzd.instances.tables.places.matching import Places
from mzd.instances.tables.roles import ENDS, KIND_ROLES, end_of, plain, ranked, words
from mzd.instances.tables.rows.addresses import PLACE_PARTS, PlaceColumns, read_addresses
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples

# States score low, because they are always found, and a table that also has towns means the towns.
_SCORE_OF_A_STATE, _NEAR_THE_BEST = 0.3, 0.6
# The first of several columns will do for these roles.
_MINOR = re.compile(r"(\w+_)?(name|city|state|zip|country|position|unit)")
# Contents that rule a column out, whatever its title.
_UNFIT = -1.0


def state_beside(table: Table, column: int) -> int | None:
    """The next column, if it holds the states that this one lacks, and its title names nothing else."""
    beside = column + 1
    if beside >= table.n_own_columns or beside in table.roles.values():
        return None
    title, end, texts = table.header[beside], end_of(table.header[beside]), table.texts(beside)
    other_words = {word for word in words(title) if word.isalpha()} - set(words(table.header[column]))
    if end != end_of(table.header[column]) if end else len(other_words - {"code", "abbr", "name"}) > 1:
        return None
    if not end and samples.mostly(
        table.texts(column), lambda text: split(Address(text)).state or text.isdecimal()
    ):
        return None
    # One state over and over, such as OK, is more likely a remark.
    is_plain = re.search(r"state|prov|region|st\d?$", plain(title)) or len(set(filter(state_code, texts))) > 1
    return beside if is_plain and samples.holds_states(texts) else None


class Chooser:
    """Chooses the columns of a table. `typed` has the user's titles, and `places` the node table's places.

    With `needs_positions`, a place is of no use unless it can be found.
    """

    def __init__(
        self,
        table: Table,
        typed: Mapping[str, str],
        places: Places | None,
        gazetteer: Gazetteer,
        needs_positions: bool = True,
    ) -> None:
        self._table, self._typed, self._places, self._gazetteer = table, typed, places, gazetteer
        self._needs_positions = needs_positions
        self.ranks = ranked(table.header, KIND_ROLES[table.kind], typed)

    def choose(self, role: str) -> None:
        """Give the role to a column, if any fits."""
        table, ranks = self._table, self.ranks.get(role, [])
        if role in ENDS and role not in self._typed:
            hinted = self._hinted(role) if self._needs_positions or not ranks else []
            ranks = [*ranks, hinted]
        columns = {column for rank in ranks for column in rank}
        scores = {
            at: 1.0 if role in self._typed else self._score(role, at, len(columns) > 1) for at in columns
        }
        if (best := max(scores.values(), default=_UNFIT)) == _UNFIT:
            return
        # Against a node table, only a column that matches throughout can be read without loss.
        enough = best if best == 1 and self._places is not None else _NEAR_THE_BEST * best
        rank = next(rank for rank in ranks if any(scores[column] >= enough for column in rank))
        first, *rivals = (column for column in rank if scores[column] == max(scores[own] for own in rank))
        table.roles[role] = first
        rivals = [column for column in rivals if not table.rows[column].equals(table.rows[first])]
        if rivals and not _MINOR.fullmatch(role) and (table.kind, role) != ("loads", "distance"):
            table.ask_which(role, [first, *rivals])

    def _score(self, role: str, column: int, has_rivals: bool) -> float:
        """How well a column's contents fit a role. At 0 it serves only if no other fits."""
        table = self._table
        texts, title = table.texts(column), plain(table.header[column])
        if role in ENDS:
            if not self._may_hold_places(column):
                return _UNFIT
            is_day = title in ("pickup", "delivery", "start", "end") and samples.may_hold_day_numbers(texts)
            if is_day and has_rivals and not self._are_listed(texts):
                return _UNFIT
            return self.score_of_places(column, role) if has_rivals else 1
        if role.endswith("state") and "state" not in title and "prov" not in title:
            return 1 if samples.holds_states(texts) else _UNFIT  # St may be a street.
        if role == "distance" and not table.holds_numbers(column) and table.kind == "loads":
            return _UNFIT
        if role == "distance" and "total" in title and "loads" in table.roles:
            return _UNFIT  # It may be the sum over all the row's loads.
        if role == "loads" and "loads" not in title:
            is_label = samples.holds_serial_numbers(texts) and title == "load"
            return _UNFIT if is_label or (texts and not any(map(samples.is_number, texts))) else 1
        return float(samples.mostly(texts, samples.is_number)) if role in ("loads", "distance") else 1

    def _hinted(self, end: str) -> list[int]:
        """The columns whose titles have a word for this end, but no usual form."""
        table, ranked_columns = self._table, {column for rank in self.ranks.get(end, []) for column in rank}
        others = {column for role, column in table.roles.items() if role != f"{end}_position"}
        columns = [at for at, title in enumerate(table.header) if end_of(title) == end]
        columns = [
            column
            for column in columns
            if column not in others | ranked_columns and self._may_hold_places(column)
            if not table.holds_numbers(column) or self.score_of_places(column, end) > 0.25
        ]
        if ranked_columns:
            return [column for column in columns if self.score_of_places(column, end) > 0.5]
        return [column for column in columns if column not in table.roles.values()] or columns

    def ends_by_title(self) -> bool:
        """Choose the ends that the table still lacks. Returns whether it then has both."""
        for end in (end for end in ENDS if end not in self._table.roles):
            self.choose(end)
        return self.finish()

    def ends_by_content(self) -> bool:
        """Choose the missing ends by their cells alone, if there is just one column of places for each."""
        table = self._table
        free = [at for at in table.rows if at not in table.roles.values() and self._may_hold_places(at)]
        wanting = [end for end in ENDS if end not in table.roles]
        columns = [column for column in free if self.score_of_places(column, "") > 0.5]
        if len(columns) != len(wanting):
            return False
        chosen = table.roles | dict(zip(wanting, columns, strict=True))
        origin, destination = (chosen[end] for end in ENDS)
        is_misplaced = any(end_of(table.header[chosen[end]]) not in (None, end) for end in wanting)
        if is_misplaced or table.sample[origin].equals(table.sample[destination]):
            return False
        table.roles = chosen
        table.messages.note(
            f"{table.name}: loads were taken to go from {table.header[origin]} to "
            f"{table.header[destination]}. If not, set instance.{table.setting('origin')} and "
            f"instance.{table.setting('destination')}."
        )
        return self.finish()

    def score_of_places(self, column: int, end: str) -> float:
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
            # A column that matches the node table is to be preferred.
            scores = [
                self._findability(address) / (1 if self._places is None else 2) for address in addresses
            ]
        return float(pd.Series(scores, dtype=float).take(codes).mean())

    def likelihood(self, column: int, end: str) -> float:
        """A score for how likely the column is to be this end, to sort the columns in a message."""
        if not self._may_hold_places(column):
            return _UNFIT
        is_text = len(set(self._table.texts(column))) > 1 and not self._table.holds_numbers(column)
        return (
            self.score_of_places(column, "")
            + 0.1 * (end_of(self._table.header[column]) == end)
            + 0.2 * is_text
        )

    def _findability(self, address: Address) -> float:
        """1 if the gazetteer finds the address, less if it is only a state, and 0 if it is not found."""
        if not self._gazetteer.find(address).entries:
            return 0
        return 1 if split(address).text or address.zips else _SCORE_OF_A_STATE

    def _may_hold_places(self, column: int) -> bool:
        if not (texts := self._table.texts(column)):
            return self._table.rows.empty
        return not samples.holds_dates_or_flags(texts) or self._are_listed(texts)

    def _are_listed(self, texts: list[str]) -> bool:
        return self._places is not None and samples.mostly(texts, self._places.__contains__)

    def _with_parts(self, column: int, end: str) -> PlaceColumns:
        state, code, country = (self._table.roles.get(f"{end}_{part}") for part in PLACE_PARTS)
        return PlaceColumns(
            column, state_beside(self._table, column) if state is None else state, code, country
        )

    def finish(self) -> bool:
        """Give each end its state and position columns. Returns whether the table has both ends."""
        table = self._table
        for end in ENDS:
            if (column := table.roles.get(end, table.roles.get(f"{end}_position"))) is None:
                return False
            table.roles[end], city = column, table.roles.get(f"{end}_city")
            if column == table.roles.get(f"{end}_zip") and city is not None:
                table.messages.note(
                    f"{table.name}: places were taken from {table.header[column]}, and not from "
                    f"{table.header[city]}. If that is wrong, set instance.{table.setting(end)}."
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
