"""Writes tables so that a spreadsheet shows text as text, and never runs it as a formula."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")
_MOST_SHEET_ROWS = 1_048_575


def guarded(value: Any) -> Any:
    """Text that could start a formula gets an apostrophe, which `unguarded` takes off."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(include=["object", "str"]).columns
    safe = table.copy()
    safe[texts] = table[texts].map(guarded)
    safe.rename(columns=guarded).to_csv(path, index=False, lineterminator="\n")


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A table too long for one sheet goes on over the next."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in sheets.items():
            for page, start in enumerate(range(0, max(len(table), 1), _MOST_SHEET_ROWS)):
                sheet = book.add_worksheet(f"{name} {page + 1}" if page else name)
                sheet.add_write_handler(str, _as_text)
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, table.shape[1], 18)
                sheet.write_row(0, 0, table.columns, bold)
                rows = table.iloc[start : start + _MOST_SHEET_ROWS].astype(object)
                for number, row in enumerate(rows.where(rows.notna(), None).itertuples(index=False), 1):
                    sheet.write_row(number, 0, row)


def _as_text(sheet: Any, *cell: Any) -> Any:
    """XlsxWriter takes "{=...}" for a formula whatever its options."""
    return sheet.write_string(*cell) if cell[2] else 0
