"""Opens each kind of table and works out its layout."""

import dataclasses
import functools
from collections.abc import Callable

import pandas as pd

from mzd.errors import InputError
from mzd.instances.files import files_of
from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.layout import compound_cells, matrix, single_places
from mzd.instances.tables.layout.choosing import Chooser, state_beside
from mzd.instances.tables.layout.date_column import find_pickup_dates
from mzd.instances.tables.layout.header import header_row, with_one_header_row
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.grid import Grid
from mzd.instances.tables.opening.opener import Opener, Source
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.given_hubs import settle_hub_columns
from mzd.instances.tables.places.matching import Places
from mzd.instances.tables.roles import ENDS, header_fit, titled
from mzd.instances.tables.rows import quantity, shipments
from mzd.instances.tables.rows.entries import Entries, joined, read_rows
from mzd.instances.tables.rows.filters import Filters, mention_other_rows
from mzd.instances.tables.rows.periods import RowDates, keep_period, read_dates
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples

# The rows of a sheet by which it is judged whether it could hold the loads.
_TRIAL_ROWS = 300


class Sources:
    """Opens and reads the tables of one instance. `tables` are those that have been read so far."""

    def __init__(self, options: Options, messages: Messages, gazetteer: Gazetteer) -> None:
        self._options, self._messages, self._gazetteer = options, messages, gazetteer
        self.filters = Filters(options.filter or {}, messages)
        self.tables: list[Table] = []

    def place_table(self, kind: str, source: Source) -> Table:
        """Open a table that has a place in each row: the nodes, the corrections, the hubs or the sites."""
        (grid,) = self._grids(kind, source)
        table, _ = self._table(kind, grid, None, self._messages)
        self._check_typed(table)
        roles = table.roles
        names = ["id", "hub", "terminal", "name", "zip", "state"]
        if kind == "nodes":
            names.remove("hub")
        else:
            settle_hub_columns(table)
        naming = [roles[role] for role in names if role in roles]
        if not naming:
            raise InputError(table.lacks("id"))
        key = roles.setdefault("id", naming[0])
        roles.pop("terminal", None)
        if "state" not in roles and (state := state_beside(table, roles.get("city", key))) is not None:
            roles["state"] = state
        # A place may be called Sum, but not in the last full row.
        full_rows = table.rows[(table.rows != "").sum(axis=1) > 1]
        inner = set(full_rows[key].iloc[:-1].tolist())
        table.drop_non_data_rows([key], lambda text: text in inner or _is_town_and_state(text))
        if kind == "nodes":
            self.filters.apply([table])
        self._split_positions(table, [""])
        self.tables.append(table)
        return table

    def loads(self, places: Places | None) -> Entries:
        """The entries of all files and sheets of the loads, within the user's filters and period."""
        options = self._options
        assert options.loads is not None
        sources = options.loads if isinstance(options.loads, list) else [options.loads]
        grids = self._grids("loads", *sources, holds=functools.partial(self._could_hold_loads, places=places))
        found = [self._recognised("loads", grid, places) for grid in grids]
        tables = [table for table in found if isinstance(table, Table)]
        self._finish_layout(tables)
        self._count_loads(tables)
        dates = [read_dates(own, options) if isinstance(own, Table) else own.parts[0].dates for own in found]
        dates = keep_period(self.tables[-len(found) :], dates, options.since, options.until)
        return joined(
            [
                read_rows(own, self._gazetteer, days) if isinstance(own, Table) else own
                for own, days in zip(found, dates, strict=True)
            ]
        )

    def distances(self, source: Source, places: Places | None) -> Entries:
        (grid,) = self._grids("distances", source)
        if isinstance(table := self._recognised("distances", grid, places), Entries):
            return table
        self._finish_layout([table])
        if "distance" not in table.roles:
            raise InputError(table.lacks("distance"))
        return read_rows(table, self._gazetteer, RowDates.unread(0))

    def _could_hold_loads(self, grid: Grid, places: Places | None) -> bool:
        """Whether a sheet has pairs of places, and is not plainly a table of their distances."""
        trial = Sources(self._options, Messages(), self._gazetteer)
        try:
            found = trial._recognised(
                "loads", dataclasses.replace(grid, cells=grid.cells.head(_TRIAL_ROWS)), places
            )
        except InputError:
            return False
        if isinstance(found, Entries):
            return True
        only_miles = "distance" in found.roles and len(found.end_columns) + 1 == found.n_own_columns
        return len(found.rows) > 0 and not (only_miles and found.has_row_per_pair)

    def _recognised(self, kind: str, grid: Grid, places: Places | None) -> Table | Entries:
        """Work out a grid's layout. Returns a table with its end columns, or the entries of a matrix."""
        trial = Messages()  # These messages are dropped if the grid turns out to be a matrix.
        table, finder = self._table(kind, grid, places, trial)
        tiers = finder.ranks
        if kind == "loads" and self._options.count_distinct:
            table.named_id_columns = titled(table.header, self._options.count_distinct)
        fixed = {end: place for end in ENDS if kind == "loads" and (place := getattr(self._options, end))}
        for end, place in fixed.items():
            if end in tiers:
                trial.note(
                    f"{table.name}: instance.{end} was used, and not {table.header[tiers.pop(end)[0][0]]}."
                )
            single_places.fix_end(table, end, place)
        if kind == "loads" and not fixed and not self._typed(kind).keys() & set(ENDS):
            single_places.take_numbered_stops(table, tiers)
        has_ends = finder.ends_by_title()
        if fixed:
            has_ends = has_ends or self._find_other_end(table, finder)
        else:
            has_ends = self._find_lane(table, tiers, has_ends)
            # Places may be called "O" and "D".
            titles = [table.header[table.roles[end]] for end in ENDS if end in table.roles]
            if not has_ends or (places is not None and any(title in places for title in titles)):
                if entries := self._matrix(kind, grid, places):
                    return entries
                has_ends = (
                    has_ends or (kind == "loads" and _find_stops(table, finder)) or finder.ends_by_content()
                )
        table.messages = self._messages
        self._messages.take_over(trial)
        self._check_typed(table)
        if not has_ends:
            end = next(end for end in ENDS if end not in table.roles)
            message = table.lacks(end, likelihood=functools.partial(finder.likelihood, end=end))
            if kind == "loads":
                message += (
                    f" If all loads have one {end}, give it as instance.{end}. If each row is a stop, name "
                    "the column of the loads' ids with instance.count_distinct."
                )
            raise InputError(message)
        self._drop_non_data_rows(table, places)
        self.tables.append(table)
        return table

    def _find_other_end(self, table: Table, finder: Chooser) -> bool:
        """Find the end that is not fixed, in columns such as City and State. Returns whether it was found."""
        end = next(end for end in ENDS if end not in table.roles)
        single_places.take_as_end(table, end, single_places.place_roles(table))
        return finder.finish() or finder.ends_by_content()

    def _drop_non_data_rows(self, table: Table, places: Places | None) -> None:
        if "lane" in table.roles:
            splitter = _lane_splitter(table)
            table.drop_non_data_rows([table.roles["lane"]], lambda text: splitter(text) is not None)
            return
        titles = [table.header[table.roles[end]] for end in ENDS]
        if not header_fit(table.header, table.kind, self._typed(table.kind)) and all(
            title in (places or ()) or _is_town_and_state(title) for title in titles
        ):
            raise InputError(f"{table.name} has no header. Add a first row such as: origin,destination,loads")
        keys = [column for column in {table.roles[end]: 0 for end in ENDS} if column < table.n_own_columns]
        table.drop_non_data_rows(keys or [0], (places or ()).__contains__)

    def _finish_layout(self, tables: list[Table]) -> None:
        """Filter the rows, and split the cells that hold lanes or positions."""
        splitters = [_lane_splitter(table) if "lane" in table.roles else None for table in tables]
        self.filters.apply(tables)
        for table, splitter in zip(tables, splitters, strict=True):
            if splitter:
                compound_cells.split_lanes(table, splitter)
            self._split_positions(table, [f"{end}_" for end in ENDS])

    def _count_loads(self, tables: list[Table]) -> None:
        """Decide how the loads are counted, and leave one row for each shipment where that is needed."""
        options = self._options
        for table in tables:
            find_pickup_dates(table)
            mention_other_rows(table)
            has_one_place = table.roles["origin"] == table.roles["destination"]
            if is_stops := has_one_place and single_places.are_stops(table):
                single_places.join_stops(table, options.date_order)
            typed = options.typed_columns("loads").get("loads")
            if options.count_rows or options.count_distinct or (is_stops and not typed):
                quantity.set_quantity_aside(table, options.count_rows, options.count_distinct)
            else:
                quantity.settle_quantity(table, typed, options.load_scale != 1)
        if options.count_distinct and tables:
            shipments.count_distinct(tables, options.count_distinct, options.date_order)
        else:
            shipments.point_out_repeats(tables, options.count_rows)

    def _matrix(self, kind: str, grid: Grid, places: Places | None) -> Entries | None:
        if places is not None and matrix.is_bare(grid, len(places.ids)):
            self._messages.note(f"{grid.name} has no labels, so its rows and columns follow {places.source}.")
            grid, corner = matrix.labelled(grid, places.ids), (0, 0)
        elif matrix.is_bare(grid, len(grid.cells)) and len(grid.cells) > 1:
            raise InputError(
                f"{grid.name} may be a matrix without labels. Give its {len(grid.cells):,} places in their "
                "order as instance.nodes. If its first row and column are labels, empty its first cell."
            )
        elif found := matrix.corner(grid, places or ()):
            corner = found
        else:
            return None
        self.tables.append(table := self._with_header(kind, grid, corner[0], self._messages))
        matrix.refuse_other_readings(grid, table, corner[1])
        return matrix.read_matrix(table, corner[1], places or (), self._gazetteer)

    def _find_lane(self, table: Table, tiers: dict[str, list[list[int]]], has_ends: bool) -> bool:
        """Look for a column of lanes if one is needed or named. Returns whether the table has its ends."""
        is_typed = "lane" in self._typed(table.kind)
        if has_ends and not is_typed:
            return True
        named = [column for tier in tiers.get("lane", []) for column in tier]
        for column in named if is_typed else [*named, *range(len(table.header))]:
            texts = table.texts(column)
            if not samples.holds_dates_or_flags(texts) and compound_cells.lane_splitter(
                texts, column in named
            ):
                table.roles = {role: at for role, at in table.roles.items() if role not in ENDS}
                table.roles["lane"] = column
                return True
        if is_typed and named:
            raise InputError(
                f"{table.name}: the column {table.header[named[0]]} holds no lanes such as A -> B."
            )
        return False

    def _split_positions(self, table: Table, prefixes: list[str]) -> None:
        for prefix in prefixes:
            if f"{prefix}position" not in table.roles:
                continue
            has_axes = any(f"{prefix}{axis}" in table.roles for axis in ("lat", "x"))
            is_typed = f"{prefix}position" in self._typed(table.kind)
            cells = table.sample[table.roles[f"{prefix}position"]]
            if is_typed or (not has_axes and compound_cells.holds_positions(cells)):
                compound_cells.split_position(table, prefix)
            else:
                del table.roles[f"{prefix}position"]

    def _typed(self, kind: str) -> dict[str, str]:
        """The title that the user gave for each role. Of several for the loads, only the first."""
        typed = self._options.typed_columns(kind).items()
        return {role: name if isinstance(name, str) else name[0] for role, name in typed}

    def _grids(self, kind: str, *sources: Source, holds: Callable[[Grid], bool] | None = None) -> list[Grid]:
        fit = functools.partial(header_fit, kind=kind, chosen=self._typed(kind))
        opener = Opener(kind, fit, self._messages, self._options.sheets(kind), self._options.encoding, holds)
        frames = [source for source in sources if isinstance(source, pd.DataFrame)]
        paths = files_of(kind, [source for source in sources if not isinstance(source, pd.DataFrame)])
        return [grid for source in (*paths, *frames) for grid in opener.open(source)]

    def _with_header(self, kind: str, grid: Grid, header: int, messages: Messages) -> Table:
        decimal = {"point": ".", "comma": ",", None: None}[self._options.decimal]
        return Table(kind, grid, header, messages, decimal)

    def _table(
        self, kind: str, grid: Grid, places: Places | None, messages: Messages
    ) -> tuple[Table, Chooser]:
        """The table with every role but the ends and the lane, and what goes on to choose those."""
        typed, options = self._typed(kind), self._options
        grid = with_one_header_row(grid)
        header = header_row(grid, functools.partial(header_fit, kind=kind, chosen=typed))
        table = self._with_header(kind, grid, header, messages)
        chooser = Chooser(table, typed, places, self._gazetteer, options.distances is None)
        if "loads" in chooser.ranks and (options.count_rows or options.count_distinct):
            chooser.ranks["loads"] = [[column] for rank in chooser.ranks["loads"] for column in rank]
        for role in (role for role in chooser.ranks if role not in (*ENDS, "lane")):
            chooser.choose(role)
        return table, chooser

    def _check_typed(self, table: Table) -> None:
        """Raise InputError if the table lacks a column that the user named for it."""
        own = self._options.own_columns(table.kind)
        for role, name in self._typed(table.kind).items():
            # `columns` applies to both the loads and the distances, but only one must have the title.
            is_distance = role == "distance" and self._options.distances is not None
            binding = role in own or is_distance == (table.kind == "distances")
            if binding and table.kind not in ("hubs", "sites") and not titled(table.header, name):
                raise InputError(table.lacks(role, name))


def _find_stops(table: Table, finder: Chooser) -> bool:
    """If each row is a stop, give both ends the columns of the stop. Returns whether that was done."""
    if not single_places.are_stops(table):
        return False
    table.roles = {role: column for role, column in table.roles.items() if not role.startswith(ENDS)}
    for end in ENDS:
        single_places.take_as_end(table, end, single_places.place_roles(table))
    return finder.finish()


def _lane_splitter(table: Table) -> compound_cells.Splitter:
    splitter = compound_cells.lane_splitter(table.texts(table.roles["lane"]), True)
    assert splitter is not None
    return splitter


def _is_town_and_state(text: str) -> bool:
    return "," in text and len(text.split()) < 7 and bool(split(Address(text)).state)
