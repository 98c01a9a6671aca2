"""Writes tables so that a spreadsheet shows text as text, and never runs it as a formula."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")
_MOST_SHEET_ROWS = 1_048_575
_PAGE_WIDTHS = (48, 16, 16, 21, 16)
_PARAGRAPH = {"text_wrap": True, "valign": "top"}
_STYLES: dict[str, dict[str, Any]] = {
    "row": {},
    "title": {"bold": True, "font_size": 16},
    "heading": {"bold": True, "bg_color": "#E4E9F0"},
    "total": {"bold": True, "top": 1},
    "text": _PARAGRAPH,
    "remark": _PARAGRAPH | {"font_color": "#666666"},
    "warning": _PARAGRAPH | {"font_color": "#B00020", "bold": True},
}


class Cell(NamedTuple):
    """A number on a page, with its Excel format. None is shown as a dash."""

    value: float | None
    number_format: str


class Line(NamedTuple):
    """One line of a page. In the styles text, remark and warning, it is one paragraph across the page."""

    cells: list[Cell | str | float]
    style: str = "row"


def guarded(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet could run as a formula. `unguarded` undoes this."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_bytes(table))


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as CSV, in which no text can be taken for a formula."""
    texts = table.select_dtypes(include=["object", "str"]).columns
    safe = table.copy()
    safe[texts] = table[texts].map(guarded)
    return safe.rename(columns=guarded).to_csv(index=False, lineterminator="\n").encode()


def write_workbook(sheets: Mapping[str, pd.DataFrame | Iterable[Line]], path: Path) -> None:
    """Write an Excel file, in which each sheet is a table with filters or a page of lines.

    A table that is too long for one sheet continues on further sheets.
    """
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        for name, content in sheets.items():
            if not isinstance(content, pd.DataFrame):
                _write_page(book, _sheet(book, name), content)
                continue
            for page, start in enumerate(range(0, max(len(content), 1), _MOST_SHEET_ROWS)):
                sheet = _sheet(book, f"{name} {page + 1}" if page else name)
                _write_table(book, sheet, content.iloc[start : start + _MOST_SHEET_ROWS])


def _sheet(book: Any, name: str) -> Any:
    sheet = book.add_worksheet(name)
    sheet.add_write_handler(str, _as_text)
    return sheet


def _write_table(book: Any, sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for position, (title, column) in enumerate(table.items()):
        lengths = (len(value) for value in column.head(1000) if isinstance(value, str))
        width = min(max(len(str(title)) + 4, 11, *lengths), 45) + 1
        sheet.set_column(position, position, width, book.add_format({"num_format": _number_format(column)}))
    sheet.write_row(0, 0, table.columns, book.add_format(_STYLES["heading"]))
    rows = table.astype(object)
    for number, row in enumerate(rows.where(rows.notna(), None).itertuples(index=False), 1):
        sheet.write_row(number, 0, row)


def _number_format(column: pd.Series) -> str:
    if not pd.api.types.is_float_dtype(column):
        return "General"
    if str(column.name).endswith(("lat", "lon")):
        return "0.0000"
    if column.name in ("circuity", "imbalance"):
        return "0.0%"
    is_whole = (column.dropna() % 1 == 0).all()
    return "#,##0" if is_whole else "#,##0.00" if column.abs().max() >= 1 else "General"


def _write_page(book: Any, sheet: Any, lines: Iterable[Line]) -> None:
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    for position, width in enumerate(_PAGE_WIDTHS):
        sheet.set_column(position, position, width)
    for number, (cells, style) in enumerate(lines):
        if _STYLES[style].get("text_wrap"):
            # A spreadsheet does not fit the height of merged cells to their text.
            sheet.set_row(number, 15 * len(textwrap.wrap(str(cells[0]), sum(_PAGE_WIDTHS))))
            sheet.merge_range(number, 0, number, len(_PAGE_WIDTHS) - 1, "", book.add_format(_STYLES[style]))
        for position, cell in enumerate(cells):
            value, number_format = cell if isinstance(cell, Cell) else (cell, "General")
            look = {"num_format": number_format, "align": "right" if position else "left"}
            form = book.add_format(look | _STYLES[style])
            sheet.write(
                number, position, "\u2013" if value is None else value or (None if value == "" else 0), form
            )


def _as_text(sheet: Any, *cell: Any) -> Any:
    """Write a string as plain text. XlsxWriter would take "{=...}" for a formula, whatever its options."""
    return sheet.write_string(*cell) if cell[2] else 0
