"""Opens each kind of table and works out its layout."""

import functools

from mzd.errors import InputError
from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.layout import compound_cells, matrix
from mzd.instances.tables.layout.end_columns import EndFinder, state_beside
from mzd.instances.tables.layout.header import header_row, with_one_header_row
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.opener import Cells, Opener, Source
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.matching import Places
from mzd.instances.tables.roles import ENDS, KIND_ROLES, header_fit, plain, ranked, titled
from mzd.instances.tables.rows.entries import Entries, read_rows
from mzd.instances.tables.rows.quantity import settle_quantity
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples

# The roles that a table may have twice without harm, since the first serves or none is needed.
_OPTIONAL = ("name", "city", "state", "zip", "country", "position", "unit")


class Sources:
    def __init__(self, options: Options, messages: Messages, gazetteer: Gazetteer) -> None:
        self._options, self._messages, self._gazetteer = options, messages, gazetteer
        self._unused_filters = set(options.filter or {})
        self.tables: list[Table] = []

    def place_table(self, kind: str, source: Source) -> Table:
        table, _ = self._table(kind, self._grid(kind, source))
        roles = table.roles
        naming = [roles[role] for role in ("id", "name", "zip", "state") if role in roles]
        if not naming:
            raise InputError(table.lacks("id"))
        key = roles.setdefault("id", naming[0])
        if "state" not in roles and (state := state_beside(table, roles.get("city", key))) is not None:
            roles["state"] = state
        # A place may be called Sum, but not in the last full row.
        full_rows = table.rows[(table.rows != "").sum(axis=1) > 1]
        inner = set(full_rows[key].iloc[:-1].tolist())
        table.drop_furniture([key], lambda text: text in inner or _is_town_and_state(text))
        if kind == "nodes":
            self._filter(table)
        self._split_positions(table, [""])
        self.tables.append(table)
        return table

    def entries(self, kind: str, places: Places | None) -> Entries:
        """The loads or the distances, from rows or from a matrix."""
        grid = self._grid(kind, getattr(self._options, kind))
        trial = Messages()  # What is wrong with it as rows does not matter if it is a matrix.
        table, tiers = self._table(kind, grid, trial, check_typed=False)
        finder = EndFinder(table, tiers, places, self._gazetteer)
        has_ends = self._find_lane(table, tiers, finder.by_title(self._typed(kind)))
        # Places may be called "O" and "D".
        titles = [table.header[table.roles[end]] for end in ENDS if end in table.roles]
        if not has_ends or (places is not None and any(title in places for title in titles)):
            if entries := self._matrix(kind, grid, places):
                return entries
            has_ends = has_ends or finder.by_content()
        table.messages = self._messages
        self._messages.take_over(trial)
        self._check_typed(table)
        if not has_ends:
            raise InputError(self._lacks_ends(table, finder))
        return self._rows(table, places)

    def check_filters(self) -> None:
        for name in sorted(self._unused_filters):
            self._messages.fault(f"instance.filter.{name}: no table has a column {name!r}.")

    def _rows(self, table: Table, places: Places | None) -> Entries:
        is_place = (places or ()).__contains__
        if "lane" in table.roles:
            lane = table.roles["lane"]
            splitter = compound_cells.lane_splitter(samples.filled(table.sample[lane]), True)
            assert splitter is not None
            table.drop_furniture([lane], lambda text: splitter(text) is not None)
            self._filter(table)
            compound_cells.refuse_two_way_lanes(table, lane)
            compound_cells.split_column(table, lane, splitter, ENDS, "is not a lane between two places.")
        else:
            self._refuse_missing_header(table, places)
            table.drop_furniture([table.roles[end] for end in ENDS], is_place)
            self._filter(table)
        self._split_positions(table, [f"{end}_" for end in ENDS])
        if table.kind == "loads":
            settle_quantity(table, "loads" in self._typed("loads"), self._options.count_rows)
        elif "distance" not in table.roles:
            raise InputError(table.lacks("distance"))
        self.tables.append(table)
        return read_rows(table, self._gazetteer)

    def _matrix(self, kind: str, grid: Cells, places: Places | None) -> Entries | None:
        if places is not None and matrix.is_bare(grid, len(places.ids)):
            self._messages.note(f"{grid.name} has no labels, so its rows and columns follow {places.source}.")
            grid, corner = matrix.labelled(grid, places.ids), (0, 0)
        elif found := matrix.corner(grid, places or ()):
            corner = found
        else:
            return None
        self.tables.append(table := self._with_header(kind, grid, corner[0], self._messages))
        return matrix.read_matrix(table, corner[1], places or (), self._gazetteer)

    def _find_lane(self, table: Table, tiers: dict[str, list[list[int]]], has_ends: bool) -> bool:
        """Whether the table has its ends, perhaps both in one column."""
        is_typed = "lane" in self._typed(table.kind)
        if has_ends and not is_typed:
            return True
        named = [column for tier in tiers.get("lane", []) for column in tier]
        for column in named if is_typed else [*named, *range(len(table.header))]:
            texts = samples.filled(table.sample[column])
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

    def _lacks_ends(self, table: Table, finder: EndFinder) -> str:
        end = next(end for end in ENDS if end not in table.roles)
        return table.lacks(end, likelihood=functools.partial(finder.likelihood, end=end))

    def _refuse_missing_header(self, table: Table, places: Places | None) -> None:
        titles = [table.header[table.roles[end]] for end in ENDS]
        if not header_fit(table.header, table.kind, self._typed(table.kind)) and all(
            title in (places or ()) or _is_town_and_state(title) for title in titles
        ):
            raise InputError(f"{table.name} has no header. Add a first row such as: origin,destination,loads")

    def _split_positions(self, table: Table, prefixes: list[str]) -> None:
        for prefix in prefixes:
            if f"{prefix}position" not in table.roles:
                continue
            has_axes = any(f"{prefix}{axis}" in table.roles for axis in ("lat", "x"))
            is_typed = f"{prefix}position" in self._typed(table.kind)
            if is_typed or (
                not has_axes
                and compound_cells.holds_positions(table.sample[table.roles[f"{prefix}position"]])
            ):
                compound_cells.split_position(table, prefix)
            else:
                del table.roles[f"{prefix}position"]

    def _typed(self, kind: str) -> dict[str, str]:
        shared = {} if kind == "corrections" else self._options.columns or {}
        return {
            role: name
            for role, name in (shared | self._options.own_columns(kind)).items()
            if role in KIND_ROLES[kind]
        }

    def _grid(self, kind: str, source: Source) -> Cells:
        sheet = getattr(self._options, f"{kind}_sheet", None)
        fit = functools.partial(header_fit, kind=kind, chosen=self._typed(kind))
        return Opener(kind, fit, sheet, self._options.encoding, self._messages).open(source)

    def _with_header(self, kind: str, grid: Cells, header: int, messages: Messages) -> Table:
        decimal = {"point": ".", "comma": ",", None: None}[self._options.decimal]
        return Table(kind, grid, header, messages, decimal)

    def _table(
        self, kind: str, grid: Cells, messages: Messages | None = None, check_typed: bool = True
    ) -> tuple[Table, dict[str, list[list[int]]]]:
        """With every role but the ends, and the columns that might fill those."""
        typed = self._typed(kind)
        fit = functools.partial(header_fit, kind=kind, chosen=typed)
        grid = with_one_header_row(grid)
        table = self._with_header(kind, grid, header_row(grid, fit), messages or self._messages)
        tiers = ranked(table.header, KIND_ROLES[kind], typed)
        for role, (best, *_) in tiers.items():
            if role in (*ENDS, "lane") or (role not in typed and not _can_fill(table, role, best[0])):
                continue
            if (
                len(best) > 1
                and role.rpartition("_")[2] not in _OPTIONAL
                and (kind, role) != ("loads", "distance")
            ):
                table.refuse_ambiguity(role, best)
            table.roles[role] = best[0]
        if check_typed:
            self._check_typed(table)
        return table, tiers

    def _check_typed(self, table: Table) -> None:
        own = self._options.own_columns(table.kind)
        for role, name in self._typed(table.kind).items():
            # Where `columns` names a role that both tables of pairs have, one of them may call it otherwise.
            is_distance = role == "distance" and self._options.distances is not None
            binding = role in own or is_distance == (table.kind == "distances")
            if binding and not titled(table.header, name):
                raise InputError(table.lacks(role, name))

    def _filter(self, table: Table) -> None:
        self._unused_filters -= table.keep_matching(self._options.filter or {})


def _can_fill(table: Table, role: str, column: int) -> bool:
    """St may be a street."""
    if role.endswith("state") and plain(table.header[column]).endswith("st"):
        return samples.holds_states(samples.filled(table.sample[column]))
    return True


def _is_town_and_state(text: str) -> bool:
    return "," in text and len(text.split()) < 7 and bool(split(Address(text)).state)
