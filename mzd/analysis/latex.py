"""Writes tables as LaTeX, for the package booktabs."""

import itertools
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mzd.analysis.typesetting import COVERAGE_MARK, LIMIT_MARK, Cell, Typeset, typeset
from mzd.analysis.wording import cell_text, heading
from mzd.errors import InputError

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
    LIMIT_MARK: r"\dag{}",
    COVERAGE_MARK: r"\ddag{}",
}
# In points, for the class article: its text, the space beside a column, and the width of small type.
_TEXT_WIDTH, _PADDING = 345, 4
_WIDTHS = dict.fromkeys(",.:;'ijl", 2.9) | dict.fromkeys("()-frst ", 3.7) | dict.fromkeys("mwMW%@", 9.5)
_DIGIT, _LETTER, _CAPITAL = 4.63, 5.2, 7.3
_BOLD = 1.16
_LONGEST_LABEL, _LONGEST_SOLVER = 18, 20
_BREAK = r"\strut\\"

_Panel = list[tuple[str, dict[tuple[str, str], list[Cell]]]]


def to_latex(table: pd.DataFrame, names: Mapping[Any, str] | None = None) -> str:
    r"""A table as a LaTeX `tabular`, for the package booktabs.

    In a table from `results_table`, the best of each row and measure is in `\textbf`, marks and a footnote
    say what hit a limit or is left out, and empty columns are dropped. Solvers that would not fit the width
    of an article go on below. Any other table is written as it is.

    Args:
        table: From `results_table` or another analysis.
        names: What to print for a solver, a measure or a row's label of a table from `results_table`.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError("to_latex takes a table, such as one from results_table.")
    if table.columns.nlevels == 2:
        return _results(typeset(table, names))
    table = table.reset_index(drop=not any(table.index.names))
    columns = list(map(str, table.columns))
    rows = (map(cell_text, row, columns) for row in table.astype(object).itertuples(index=False))
    return tabular(map(heading, columns), rows, map(pd.api.types.is_numeric_dtype, table.dtypes))


def tabular(titles: Iterable[str], rows: Iterable[Iterable[str]], are_numbers: Iterable[bool]) -> str:
    """A plain table of these texts."""
    alignment = "".join("r" if is_number else "l" for is_number in are_numbers)
    body = [_line(map(_escaped, row)) for row in rows]
    head = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", _line(map(_escaped, titles)), r"\midrule"]
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""])


def _results(table: Typeset) -> str:
    solvers = list(table.solvers.items())
    for size in range(max(len(solvers), 1), 0, -1):
        panels = [solvers[start : start + size] for start in range(0, len(solvers), size)]
        if sum(widths := _column_widths(table, panels)) <= _TEXT_WIDTH:
            break
    alignment = "l" * len(table.titles) + "r" * (len(widths) - len(table.titles))
    lines = [rf"{{\small\setlength{{\tabcolsep}}{{{_PADDING}pt}}%", rf"\begin{{tabular}}{{{alignment}}}"]
    for number, panel in enumerate(panels):
        lines += [r"\midrule" if number else r"\toprule", *_panel_lines(table, panel, len(widths))]
    lines.append(r"\bottomrule")
    if table.notes:
        # The widths are upper bounds, and a note that is wider than the table would stretch its last column.
        width = min(max(0.8 * sum(widths), 150), _TEXT_WIDTH - 2 * _PADDING)
        note = rf"\raggedright\footnotesize {_escaped(' '.join(table.notes))}"
        lines.append(rf"\multicolumn{{{len(widths)}}}{{p{{{width:.0f}pt}}}}{{{note}}} \tabularnewline")
    return "\n".join([*lines, r"\end{tabular}}", ""])


def _panel_lines(table: Typeset, panel: _Panel, n_columns: int) -> Iterator[str]:
    """Yield the heading and the rows of some solvers that stand side by side."""
    columns = [column for _, own in panel for column in own.items()]
    blanks = [""] * (n_columns - len(table.titles) - len(columns))
    names = (
        rf"\multicolumn{{{len(own)}}}{{c}}{{{_stacked(name, _LONGEST_SOLVER, 'c')}}}" for name, own in panel
    )
    yield _line([*[""] * len(table.titles), *names, *blanks])
    edges = itertools.accumulate((len(own) for _, own in panel), initial=len(table.titles))
    yield "".join(rf"\cmidrule(lr){{{before + 1}-{last}}}" for before, last in itertools.pairwise(edges))
    lines = [_title_lines(*title) for title, _ in columns]
    titles = [*(_stacked(title, _LONGEST_LABEL, "l") for title in table.titles), *map(_stack, lines)]
    yield _line([*titles, *blanks])
    yield r"\midrule"
    for row, labels in enumerate(table.labels):
        figures = (_figure(cells[row]) for _, cells in columns)
        yield _line([*(_stacked(label, _LONGEST_LABEL, "l") for label in labels), *figures, *blanks])


def _column_widths(table: Typeset, panels: list[_Panel]) -> list[float]:
    """An upper bound on the width of each column, which the panels share."""
    labels = zip(table.titles, *table.labels, strict=True)
    first = [_width(line for text in texts for line in _wrapped(text, _LONGEST_LABEL)) for texts in labels]
    by_panel = []
    for panel in panels:
        widths: list[float] = []
        for name, own in panel:
            *others, last = (
                max(_width(_title_lines(*title)), *map(_cell_width, cells)) for title, cells in own.items()
            )
            widths += [*others, max(last, _width(_wrapped(name, _LONGEST_SOLVER)) - sum(others))]
        by_panel.append(widths)
    return [*first, *map(max, itertools.zip_longest(*by_panel, [], fillvalue=0.0))]


def _cell_width(cell: Cell) -> float:
    # A minus sign is as wide as a capital.
    return _width([cell.text.replace("-", "X") + cell.marks], _BOLD if cell.is_best else 1)


def _width(lines: Iterable[str], stretch: float = 1) -> float:
    def of(letter: str) -> float:
        return _WIDTHS.get(letter) or (
            _DIGIT if letter.isdigit() else _LETTER if letter.islower() else _CAPITAL
        )

    return stretch * max((sum(map(of, line)) for line in lines), default=0) + 2 * _PADDING


def _title_lines(title: str, unit: str) -> list[str]:
    lines = textwrap.wrap(title, 7, break_long_words=len(title) > 12)
    return [*lines, f"({unit})"] if unit else lines


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width) or [""]


def _stacked(text: str, width: int, alignment: str) -> str:
    return _stack(_wrapped(text, width), alignment)


def _stack(lines: Sequence[str], alignment: str = "r") -> str:
    """Lines of text, one above the other in a cell."""
    first, *others = map(_escaped, lines)
    return rf"\shortstack[{alignment}]{{{_BREAK.join([first, *others])}}}" if others else first


def _figure(cell: Cell) -> str:
    text = _escaped(cell.text).replace("-", "$-$", cell.text.startswith("-")) or "--"
    marks = rf"\textsuperscript{{{_escaped(cell.marks)}}}" if cell.marks else ""
    return (rf"\textbf{{{text}}}" if cell.is_best else text) + marks


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _escaped(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))
