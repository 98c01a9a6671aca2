"""Reads the sheets of a workbook, including the error cells, which python-calamine reads as empty."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

import pandas as pd
from python_calamine import CalamineWorkbook

from mzd.instances.tables.opening.archives import Archive
from mzd.instances.tables.opening.grid import Grid, cell_text, check_cells, tidied

NOT_CALCULATED = "#NOT CALCULATED!"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_SUSPECT = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]""")


class Workbook:
    """`archive` is the same content as a zip file, which all formats but xls are."""

    def __init__(self, name: str, content: bytes, archive: Archive | None) -> None:
        self._name, self._archive = name, archive
        for member in archive.names if archive else ():
            self._check(archive.read(member))  # type: ignore[union-attr]
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheets = self._book.sheet_names

    def _check(self, xml: bytes) -> None:
        """calamine makes room for every cell up to a sheet's last row and column, however empty it is."""
        last_row = re.match(rb'<row r="(\d+)', xml[xml.rfind(b"<row ", 0, xml.rfind(b"</c>")) :][:30])
        letters = {*re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml), b"Z"}
        width = max(_column_number(own.decode()) for own in letters) + 1
        check_cells(self._name, int(last_row[1]) if last_row else 0, width)

    def grid(self, sheet: str) -> Grid:
        rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        texts = [[cell_text(value) for value in rows.pop()] for _ in range(len(rows))][::-1]
        for row, column, error in _error_cells(self._archive, sheet) if self._archive else ():
            texts += [[] for _ in range(row + 1 - len(texts))]
            texts[row] += [""] * (column + 1 - len(texts[row]))
            texts[row][column] = error
        return Grid(f"{self._name}, sheet {sheet}", tidied(pd.DataFrame(texts, dtype="str")))


def _error_cells(archive: Archive, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each error cell in a sheet. Rows and columns count from 0.

    In xlsx, a formula that was saved without its value counts as an error too.
    """
    if "content.xml" in archive.names:
        return _ods_errors(archive.read("content.xml"), sheet)
    member = _sheet_path(archive, sheet)
    return _xlsx_errors(archive.read(member) if member in archive.names else b"")


def _ods_errors(xml: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    if b'"error"' not in xml:
        return
    tables = ElementTree.fromstring(xml).iter(f"{_ODS}table")
    row = 0
    for line in next(own for own in tables if own.get(f"{_ODS}name") == sheet).iter(f"{_ODS}table-row"):
        column = 0
        for cell in line:
            if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                yield row, column, "".join(cell.itertext()).strip() or "#VALUE!"
            column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        row += int(line.get(f"{_ODS}number-rows-repeated", 1))


def _xlsx_errors(xml: bytes) -> Iterator[tuple[int, int, str]]:
    if not _SUSPECT.search(xml):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                column = _column_number(reference) if (reference := cell.get("r")) else column + 1
                value = cell.findtext("{*}v")
                if cell.get("t") == "e":
                    yield row, column, value or "#VALUE!"
                elif (
                    not value and cell.find("{*}f") is not None and cell.get("t") not in ("str", "inlineStr")
                ):
                    yield row, column, NOT_CALCULATED
            element.clear()


def _sheet_path(archive: Archive, sheet: str) -> str:
    """The path of a sheet's XML file inside an xlsx file. Empty for other formats that are zip files."""
    if "xl/workbook.xml" not in archive.names:
        return ""
    book, links = (
        ElementTree.fromstring(archive.read(name))
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for element in book.iterfind(".//{*}sheet"):
        if element.get("name") == sheet:
            target = next(targets[value] for key, value in element.items() if key.endswith("}id"))
            return target[1:] if target.startswith("/") else f"xl/{target}"
    return ""


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
