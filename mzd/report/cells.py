"""Formats a table's cells and headings, for the page and for LaTeX."""

from typing import Any

import pandas as pd

from mzd.analysis.grouping import shown
from mzd.analysis.runs import STATUSES
from mzd.analysis.wording import is_fraction, number, percent, words_for
from mzd.common import columns
from mzd.report.blocks import Table

PERCENT = "percent"
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    "\r": " ",
}


def cell(value: Any, column: str, kind: str | None = None) -> str:
    """Format a value as suits its column. A `kind` of `PERCENT` shows a float as a percentage."""
    if column.startswith(("instance.", "model.", "solver.", "simulation.")) or column == "value":
        return shown(value)
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and (kind == PERCENT or (kind is None and is_fraction(column))):
        return percent(value)
    return (
        number(value) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
    )


def text_rows(table: Table, most: int | None = None) -> list[list[str]]:
    """The table's rows as formatted text, or only the first `most` of them."""
    rows = table.rows.iloc[:most].astype(object).itertuples(index=False)
    names = list(map(str, table.rows.columns))
    return [
        [cell(value, name, table.formats.get(name)) for value, name in zip(row, names, strict=True)]
        for row in rows
    ]


def numeric_columns(table: Table) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(dtype) for dtype in table.rows.dtypes]


def latex(table: Table) -> str:
    """The table as a LaTeX `tabular`, with the rules of booktabs."""

    def line(cells: Any) -> str:
        return " & ".join(str(text).translate(str.maketrans(_LATEX)) for text in cells) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    head = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(map(heading, map(str, table.rows.columns))),
        r"\midrule",
    ]
    return "\n".join([*head, *map(line, text_rows(table)), r"\bottomrule", r"\end{tabular}", ""])


def heading(column: str) -> str:
    """A column's name in plain words, with its unit, for a table or an axis."""
    unit = columns.column(column).unit
    words = words_for(column) + (f" ({unit})" if unit in ("s", "h") else "")
    is_literal = "." in column or "=" in column or column in ("ci_high", "p_value", "p_holm", *STATUSES)
    return words if is_literal else words[:1].upper() + words[1:]
