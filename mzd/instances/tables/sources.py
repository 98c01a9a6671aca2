"""Opens the three kinds of table and works out the layout of each."""

import re
import shlex

import numpy as np

from mzd.errors import InputError, listing
from mzd.instances.tables import numbers, pairs
from mzd.instances.tables.findings import Findings, counted
from mzd.instances.tables.grid import Grid, Opener
from mzd.instances.tables.options import Options
from mzd.instances.tables.pairs import Entries
from mzd.instances.tables.places import Places
from mzd.instances.tables.roles import END_ROLES, NODE_ROLES, candidates, city_and_state, plain
from mzd.instances.tables.table import Table, header_row

_ROLES = {
    "nodes": NODE_ROLES,
    "loads": (*END_ROLES, "loads"),
    "distances": ("origin", "destination", "distance"),
}
_NOT_A_QUANTITY = re.compile(
    r"^$|^unnamed|^index$|^row$|^shipment$|^order$|id$|no$|number$|ref$|date$|year$|miles$|distance$"
)


class Sources:
    def __init__(self, options: Options, findings: Findings) -> None:
        self._options, self._findings = options, findings
        self._columns = options.columns or {}
        self._unused_filters = set(options.filter or {})

    def node_table(self) -> Table:
        grid = self._grid("nodes")
        table = self._table("nodes", grid)
        if "id" not in table.roles and "name" not in table.roles:
            raise InputError(table.lacks("id"))
        key = table.roles.setdefault("id", table.roles.get("name", 0))
        # A place may be called Sum, but not in the last full row.
        full_rows = table.rows[(table.rows != "").sum(axis=1) > 1]
        table.drop_furniture([key], set(full_rows[key].iloc[:-1].tolist()).__contains__)
        self._filter(table)
        return table

    def pair_table(self, kind: str, places: Places | None) -> tuple[Table, int | None]:
        """The table, and the column that labels its rows if it is a matrix."""
        grid = self._grid(kind)
        header = grid.cells.loc[header_row(grid, lambda row: self._fit(kind, row))].tolist()
        found = candidates(header, _ROLES[kind], self._columns)
        ends = [header[found[end][0]] for end in ("origin", "destination") if end in found]
        # Places may be called "O" and "D".
        if len(ends) < 2 or (places is not None and any(end in places for end in ends)):
            if places is not None and pairs.is_bare_matrix(grid, len(places.ids)):
                self._findings.note(
                    f"{grid.name} has no labels, so its rows and columns follow {places.source}."
                )
                return self._with_header(pairs.labelled(grid, places.ids), 0), 0
            if corner := pairs.matrix_corner(grid, places or ()):
                return self._with_header(grid, corner[0]), corner[1]
        table = self._table(kind, grid)
        for role in ("origin", "destination", *["distance"] * (kind == "distances")):
            if role not in table.roles:
                raise InputError(table.lacks(role))
        keys = [table.roles["origin"], table.roles["destination"]]
        table.drop_furniture(keys, (places or ()).__contains__)
        self._filter(table)
        if kind == "loads":
            self._settle_quantity(table, keys)
        return table, None

    def entries(self, role: str, table: Table, label_column: int | None, places: Places) -> Entries:
        if label_column is None:
            return pairs.read_rows(table, role, places, self._options.drop_unknown)
        return pairs.read_matrix(table, label_column, places, self._options.drop_unknown)

    def check_filters(self) -> None:
        for name in sorted(self._unused_filters):
            self._findings.fault(f"instance.filter.{name}: no table has a column {name!r}.")

    def _grid(self, kind: str) -> Grid:
        sheet = getattr(self._options, f"{kind}_sheet")
        opener = Opener(kind, lambda row: self._fit(kind, row), sheet, self._options.encoding, self._findings)
        return opener.open(getattr(self._options, kind))

    def _fit(self, kind: str, row: list[str]) -> int:
        return len(candidates(row[:200], _ROLES[kind], self._columns))

    def _with_header(self, grid: Grid, header: int) -> Table:
        decimal = {"point": ".", "comma": ",", None: None}[self._options.decimal]
        return Table(grid, header, self._findings, decimal)

    def _table(self, kind: str, grid: Grid) -> Table:
        table = self._with_header(grid, header_row(grid, lambda row: self._fit(kind, row)))
        for role in ("id",) if kind == "nodes" else ("origin", "destination"):
            self._join_state(table, kind, role)
        table.assign_roles(_ROLES[kind], self._columns)
        for role, name in self._columns.items():
            # The distances may call their ends otherwise than the loads do.
            binding = role in _ROLES[kind] and (kind != "distances" or role == "distance")
            if binding and plain(name) not in map(plain, table.header):
                raise InputError(table.lacks(role, name))
        return table

    def _join_state(self, table: Table, kind: str, role: str) -> None:
        """A city's name alone could merge the Springfields of two states."""
        if (columns := city_and_state(table.header, role)) is None:
            return
        city, state = columns
        rows, named_by = table.rows, candidates(table.header, _ROLES[kind], self._columns).get(role, [city])
        if role not in self._columns and set(named_by) <= {city, state}:
            self._findings.note(
                f"{table.name}: {table.header[city]} and {table.header[state]} together name a place."
            )
            rows[city] = (rows[city] + ", " + rows[state]).where(rows[state] != "", rows[city])
            table.header[city] = role
        elif named_by == [city]:
            other_state = rows[state] != rows[state].groupby(rows[city]).transform("first")
            advice = f"is in another state in an earlier row. Leave out instance.columns.{role} to use both."
            table.complain(other_state.to_numpy(), city, lambda text: f"{text!r} {advice}")

    def _filter(self, table: Table) -> None:
        self._unused_filters -= table.keep_matching(self._options.filter or {})

    def _settle_quantity(self, table: Table, keys: list[int]) -> None:
        """Rows count as one load each if there is no quantity, unless a column could well be one."""
        if self._options.count_rows:
            table.roles.pop("loads", None)
        elif "loads" in table.roles:
            title = table.header[table.roles["loads"]]
            if "loads" not in self._columns and "loads" not in plain(title):
                self._findings.note(
                    f"{table.name}: the column {title} was taken for the number of truckloads. If it is not, "
                    "set instance.columns.loads or instance.count_rows=true."
                )
        else:
            others = [
                title
                for column, title in enumerate(table.header)
                if column not in table.roles.values() and not _NOT_A_QUANTITY.search(plain(title))
                if any(
                    not np.isnan(numbers.parse(text, mark))
                    for text in table.rows[column].head(5)
                    for mark in ".,"
                )
            ]
            if others and not table.rows.duplicated(keys).any():
                self._findings.fault(
                    f"{table.name} has no column for loads. Name one of {listing(others, 15)}, as in "
                    f"{shlex.quote(f'instance.columns.loads={others[-1]}')}, "
                    "or set instance.count_rows=true if each row is one load."
                )
            hint = (
                f" If a column such as {others[0]} holds the quantity, set instance.columns.loads."
                if others
                else ""
            )
            self._findings.note(
                f"{table.name} has no column for loads, so each of its {counted(len(table.rows), 'row')} "
                f"counts as one.{hint}"
            )
