"""Opens a file of any format, and chooses among its sheets or the files packed in it."""

import fnmatch
import functools
import io
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias
from xml.etree.ElementTree import ParseError

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError

from mzd.errors import InputError, listing, suggestion
from mzd.instances.files import decode, read_bytes
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.archives import UNPACKING_ERRORS, ZIP_MARK, Archive, decompressed
from mzd.instances.tables.opening.delimited import read_delimited
from mzd.instances.tables.opening.grid import HEADER_ROWS, Grid, HeaderFit, from_frame
from mzd.instances.tables.opening.json_records import is_json, read_json
from mzd.instances.tables.opening.workbook import Workbook
from mzd.instances.tables.values.dates import are_periods

Source: TypeAlias = Path | str | pd.DataFrame
_TOTALS = re.compile(r"(?i)\b(totals?|summary|all|ytd|combined|year)\b")
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Opener:
    """Opens the files for one kind of table. `sheets` are the names, or patterns, that the user chose."""

    kind: str
    fit: HeaderFit
    messages: Messages
    sheets: Sequence[str] = ()
    encoding: str | None = None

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
                return [from_frame(name, pd.read_parquet(io.BytesIO(content)))]
            if content.startswith(ZIP_MARK) and not (archive := Archive(name, content)).is_workbook:
                if is_packed:
                    raise InputError(f"{name} is a zip file within a zip file. Unpack it first.")
                return self._from_archive(name, archive)
            if content.startswith((ZIP_MARK, _OLD_WORKBOOK_MARK)):
                return self._from_workbook(name, Workbook(name, content))
        except (pa.ArrowException, CalamineError, ParseError, *UNPACKING_ERRORS) as error:
            raise InputError(f"{name} is damaged, or is not a table that mzd can read: {error}") from None
        text, guessed = decode(content, name, self.encoding)
        if guessed:
            self.messages.note(
                f"{name} is not Unicode and was read as Windows-1252. "
                "If names look wrong, set instance.encoding."
            )
        if is_json(name, text):
            return [read_json(name, text, self.kind, self.messages)]
        return [read_delimited(name, text, self.fit)]

    def _from_workbook(self, name: str, book: Workbook) -> list[Grid]:
        if name.lower().endswith((".xls", ".xlsb")):
            self.messages.note(
                f"Error cells such as #REF! read as empty in {name}. In xlsx they would be seen."
            )
        return [book.grid(sheet) for sheet in self._choose(name, "sheet", book.sheets, book.first_rows)]

    def _from_archive(self, name: str, archive: Archive) -> list[Grid]:
        members = archive.tables()
        # `sheets` choose among several files, or else among the sheets of the only one.
        inner = self if len(members) == 1 else replace(self, sheets=())

        @functools.cache
        def grids(member: str) -> list[Grid]:
            return inner._from_bytes(f"{name}, file {member}", archive.read(member), is_packed=True)

        def first_rows(member: str) -> list[list[str]]:
            try:
                return list(grids(member)[0].cells.head(HEADER_ROWS).to_numpy().tolist())
            except InputError:
                return [[]]  # It may be a README. If it is chosen, the error is raised then.

        chosen = members if len(members) == 1 else self._choose(name, "file", members, first_rows)
        return [grid for member in chosen for grid in grids(member)]

    def _choose(
        self, name: str, noun: str, parts: list[str], first_rows: Callable[[str], list[list[str]]]
    ) -> list[str]:
        """Choose which sheets of a workbook, or files of an archive, to read.

        These are the ones that the user named, or else the one named after the kind of table, or else those
        with a fitting header.
        """
        if self.sheets:
            chosen = list(dict.fromkeys(part for wanted in self.sheets for part in _named(parts, wanted)))
            for wanted in (wanted for wanted in self.sheets if not _named(parts, wanted)):
                raise InputError(
                    f"{name} has no {noun} {wanted!r}.{suggestion(wanted, parts)} It has {', '.join(parts)}."
                )
            if len(chosen) > 1 and self.kind != "loads":
                raise InputError(f"instance.{self.kind}_sheet must name one {noun}, not {listing(chosen)}.")
            return chosen
        named = _named(parts, self.kind)
        if len(named) == 1 and self.kind != "loads":
            return named
        headers = {part: max(rows, key=self.fit) for part in parts if (rows := first_rows(part))}
        if len(named) == 1:
            header = headers.pop(named[0], None)
            if others := [part for part, own in headers.items() if own == header]:
                self.messages.note(
                    f"Only the {noun} {named[0]} of {name} was read, though the same columns are in "
                    f"{listing(others)}. {_adding_up([*named, *others])} adds them up."
                )
            return named
        fits = {part: self.fit(header) for part, header in headers.items()}
        best = [part for part, fit in fits.items() if fit == max(fits.values())]
        if len(fits) == 1:
            return best
        alike = [part for part, fit in fits.items() if fit >= 2]
        totals = [part for part in alike if _TOTALS.search(part)] if self.kind == "loads" else []
        if totals and len(totals) < len(alike) - 1:
            self.messages.note(
                f"{listing(totals)} of {name} was taken for a total of the others, and was not read."
            )
            alike, best = ([part for part in own if part not in totals] for own in (alike, best))
        may_join = self.kind == "loads" and len(alike) > 1
        if may_join and are_periods([PurePosixPath(part).stem for part in alike], within_names=True):
            self.messages.note(f"The {noun}s {listing(alike, 12)} of {name} were read as one table of loads.")
            return alike
        if len(best) == 1 and best[0] in alike:
            others = [part for part in alike if part not in best]
            unread = f" {listing(others)} may hold loads too, and were not read." if may_join else ""
            self.messages.note(f"The {self.kind} were read from the {noun} {best[0]} of {name}.{unread}")
            return best
        advice = f"Choose one with instance.{self.kind}_sheet"
        if may_join:
            advice += f", or if they hold different loads, add them up with {_adding_up(alike)}"
        raise InputError(f"{name} has the {noun}s {', '.join(parts)}. {advice}.")


def _adding_up(parts: list[str]) -> str:
    """The setting that reads these parts as one table, quoted for a shell."""
    return shlex.quote(f"instance.loads_sheet=[{','.join(parts)}]")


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
