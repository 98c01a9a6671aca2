"""Formats the cells of a report's table."""

import pandas as pd

from mzd.analysis.wording import cell_text
from mzd.report.blocks import Table


def text_rows(table: Table, most: int | None = None) -> list[list[str]]:
    """The table's rows as formatted text, or only the first `most` of them."""
    rows = table.rows.iloc[:most].astype(object).itertuples(index=False)
    names = list(map(str, table.rows.columns))
    return [
        [cell_text(value, name, table.formats.get(name)) for value, name in zip(row, names, strict=True)]
        for row in rows
    ]


def numeric_columns(table: Table) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(dtype) for dtype in table.rows.dtypes]
