"""Opens a file of any format, and chooses among its sheets or the files packed in it."""

import fnmatch
import functools
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias
from xml.etree.ElementTree import ParseError

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineError

from mzd.errors import InputError, counted, listing, suggestion
from mzd.instances.files import TooLargeError, decode, read_bytes
from mzd.instances.tables.messages import Messages, Settings
from mzd.instances.tables.opening.archives import UNPACKING_ERRORS, ZIP_MARK, Archive, decompressed
from mzd.instances.tables.opening.delimited import read_delimited
from mzd.instances.tables.opening.grid import HEADER_ROWS, Grid, HeaderFit, check_cells, from_frame
from mzd.instances.tables.opening.json_records import is_json, read_json
from mzd.instances.tables.opening.workbook import Workbook
from mzd.instances.tables.values.dates import are_periods

Source: TypeAlias = Path | str | pd.DataFrame
_TOTALS = re.compile(r"(?i)\b(totals?|summary|all|ytd|combined|year)\b")
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Opener:
    """Opens the files for one kind of table.

    `sheets` are the names, or patterns, that the user chose. `holds` says whether a grid could be the table.
    Without it, those whose headers fit best could.
    """

    kind: str
    fit: HeaderFit
    messages: Messages
    sheets: Sequence[str] = ()
    encoding: str | None = None
    holds: Callable[[Grid], bool] | None = None

    def open(self, source: Source) -> list[Grid]:
        """A grid for each chosen sheet or packed file. Only the loads may have several."""
        if isinstance(source, pd.DataFrame):
            return [from_frame(f"the {self.kind} table", source)]
        path = Path(source).expanduser()
        return self._from_bytes(str(path), read_bytes(path))

    def _from_bytes(self, name: str, content: bytes, is_packed: bool = False) -> list[Grid]:
        try:
            content = decompressed(name, content)
            if content.startswith(b"PAR1"):
                shape = pyarrow.parquet.read_metadata(io.BytesIO(content))
                check_cells(name, shape.num_rows, shape.num_columns)
                return [from_frame(name, pd.read_parquet(io.BytesIO(content)))]
            archive = Archive(name, content) if content.startswith(ZIP_MARK) else None
            if archive and not archive.is_workbook:
                if is_packed:
                    raise InputError(f"{name} is a zip file within a zip file. Unpack it first.")
                return self._from_archive(name, archive)
            if archive or content.startswith(_OLD_WORKBOOK_MARK):
                if name.lower().endswith((".xls", ".xlsb")):
                    self.messages.note(
                        f"Error cells such as #REF! read as empty in {name}. In xlsx they would be seen."
                    )
                book = Workbook(name, content, archive)
                return self._chosen(name, "sheet", book.sheets, lambda sheet: [book.grid(sheet)])
        except (pa.ArrowException, CalamineError, ParseError, *UNPACKING_ERRORS) as error:
            raise InputError(f"{name} is damaged, or is not a table that mzd can read: {error}") from None
        text, encoding = decode(content, name, self.encoding)
        del content
        if encoding == "cp1252" and not self.encoding:
            self.messages.note(
                f"{name} is not Unicode and was read as Windows-1252. "
                "If names look wrong, set instance.encoding."
            )
        if text.lstrip()[:17] == "<NUMBER OF ZONES>":
            return [_from_tntp(name, text)]
        if is_json(name, text):
            return [read_json(name, text, self.kind, self.messages)]
        return [read_delimited(name, text, self.fit)]

    def _from_archive(self, name: str, archive: Archive) -> list[Grid]:
        members = archive.tables()
        # `sheets` choose among several files, or else among the sheets of the only one.
        inner = self if len(members) == 1 else replace(self, sheets=())

        def grids(member: str) -> list[Grid]:
            return inner._from_bytes(f"{name}, file {member}", archive.read(member), is_packed=True)

        return self._chosen(name, "file", members, grids) if members[1:] else grids(members[0])

    def _chosen(
        self, name: str, noun: str, parts: list[str], read: Callable[[str], list[Grid]]
    ) -> list[Grid]:
        """Read those sheets of a workbook, or files of an archive, that hold the table."""
        read = functools.cache(read)
        for wanted in (wanted for wanted in self.sheets if not _named(parts, wanted)):
            raise InputError(
                f"{name} has no {noun} {wanted!r}.{suggestion(wanted, parts)} It has {', '.join(parts)}."
            )
        chosen = list(dict.fromkeys(part for wanted in self.sheets for part in _named(parts, wanted)))
        if chosen[1:] and self.kind != "loads":
            raise InputError(f"instance.{self.kind}_sheet must name one {noun}, not {listing(chosen)}.")
        chosen = chosen or (self._choose(name, noun, parts, read) if parts[1:] else parts)
        self.messages.unread += [f"{name}, {noun} {part}" for part in parts if part not in chosen]
        return [grid for part in chosen for grid in read(part)]

    def _choose(self, name: str, noun: str, parts: list[str], read: Callable[[str], list[Grid]]) -> list[str]:
        """The part that could hold the table. If several could, ask, unless they are periods of loads."""
        named = _named(parts, self.kind)
        if len(named) == 1 and self.kind != "loads":
            return named
        grids = {}
        for part in parts:
            try:
                if len((grid := read(part)[0]).cells):
                    grids[part] = grid
            except TooLargeError:
                raise
            except InputError:
                continue  # It may be a README. If it is chosen, the error is raised then.
        headers = {
            part: max(grid.cells.head(HEADER_ROWS).to_numpy().tolist(), key=self.fit)
            for part, grid in grids.items()
        }
        if len(named) == 1:
            likely = [
                *named,
                *(one for one in grids if one not in named and headers[one] == headers.get(named[0])),
            ]
        elif self.holds:
            others = [*_named(parts, "nodes"), *_named(parts, "distances")]
            likely = [part for part, grid in grids.items() if part not in others and self.holds(grid)]
        else:
            best = max([2, *map(self.fit, headers.values())])
            likely = [part for part, header in headers.items() if self.fit(header) == best]
        periods = [part for part in likely if not _TOTALS.search(part)]
        if self.kind == "loads" and are_periods(
            [PurePosixPath(part).stem for part in periods], within_names=True
        ):
            self.messages.note(
                f"The {noun}s {listing(periods, 12)} of {name} were read as one table of loads."
            )
            return periods
        if len(likely := likely or list(grids) or parts[:1]) > 1:
            sizes, setting = {part: len(grids[part].cells) for part in likely}, f"{self.kind}_sheet"
            likely.sort(key=lambda part: -sizes[part])
            choices: list[tuple[Settings, str]] = [
                ({setting: part}, counted(sizes[part], "row")) for part in likely
            ]
            if self.kind == "loads":
                choices.insert(1, ({setting: likely}, "if they hold different loads, to add them up"))
            self.messages.ask(
                f"{name}: the {noun}s {listing(likely)} could each hold the {self.kind}.", *choices
            )
        return likely[:1]


def _from_tntp(name: str, text: str) -> Grid:
    """Read the trips of Transportation Networks for Research: blocks of `destination : trips;` by origin."""
    blocks = re.split(r"Origin\s+(\S+)", re.sub(r"(?m)^\s*[~<].*", "", text))
    check_cells(name, text.count(":"), 3)
    rows = [
        (origin, *entry.partition(":")[::2])
        for origin, block in zip(blocks[1::2], blocks[2::2], strict=True)
        for entry in block.split(";")
        if entry.strip()
    ]
    return from_frame(name, pd.DataFrame(rows, columns=["origin", "destination", "loads"], dtype="str"), 0)


def _named(parts: list[str], wanted: str) -> list[str]:
    """The parts with this name, in any case and with or without a suffix, or that match this pattern."""
    wanted = wanted.strip().casefold()
    names = {part: part.strip().casefold() for part in parts}
    return (
        [part for part, name in names.items() if name == wanted]
        or [part for part, name in names.items() if _file_stem(name) == wanted]
        or [part for part, name in names.items() if fnmatch.fnmatchcase(name, wanted)]
    )


def _file_stem(name: str) -> str:
    path = PurePosixPath(name)
    return path.stem if path.suffix[1:].isalpha() else name
