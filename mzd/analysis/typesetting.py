"""Turns a table of results into cells of text, with the best figures flagged, for a page or for LaTeX."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from mzd.analysis.grouping import shown
from mzd.analysis.paper_table import AT_LIMIT, CELLS, COVERAGE, NOT_COMPARABLE, SOLVED
from mzd.analysis.wording import heading, is_fraction, number
from mzd.common.columns import COLUMNS, column
from mzd.errors import InputError, counted, listing

LIMIT_MARK, COVERAGE_MARK = "†", "‡"
_TITLES = {"certified_gap": "Cert. gap", "n_hubs": "Hubs"}
_MOST_NOTES = 8


class Cell(NamedTuple):
    text: str
    is_best: bool = False
    marks: str = ""


class Typeset(NamedTuple):
    """A table as text.

    Attributes:
        titles: The heading of each column that labels the rows.
        labels: Those labels, for each row.
        solvers: For each solver, its columns that have a figure. Each is a title and a unit with its cells.
        notes: Sentences on the marks, and on what the table covers.
    """

    titles: list[str]
    labels: list[list[str]]
    solvers: dict[str, dict[tuple[str, str], list[Cell]]]
    notes: list[str]


def typeset(table: pd.DataFrame, names: Mapping[Any, str] | None = None) -> Typeset:
    """Format a table from `results_table`, or some of its rows and columns. `names` replace its labels."""
    keys, printed = list(map(_key, table.index)), {shown(old): new for old, new in (names or {}).items()}
    _refuse_renamed(table, keys)
    marked = {
        mark: {(_key(label), solver, measure) for label, solver, measure in table.attrs.get(name, ())}
        for mark, name in ((LIMIT_MARK, AT_LIMIT), (COVERAGE_MARK, NOT_COMPARABLE))
    }
    columns: dict[tuple[str, str], list[Cell]] = {}
    used_marks: set[str] = set()
    for measure in table.columns.get_level_values(1).unique():
        values = pd.DataFrame(table.xs(measure, axis=1, level=1)).astype(float)
        texts = _texts(values, measure)
        cells: dict[str, list[Cell]] = defaultdict(list)
        for row, key in enumerate(keys):
            marks = {one: "".join(m for m in marked if (key, one, measure) in marked[m]) for one in values}
            compared = [solver for solver in values if COVERAGE_MARK not in marks[solver]]
            best = _best(values.iloc[row][compared], measure) if values.shape[1] > 1 else None
            for solver, text in texts.iloc[row].items():
                is_best = best is not None and solver in compared and text == texts.iloc[row][best]
                cells[str(solver)].append(Cell(text, is_best, marks[solver]))
            used_marks |= set("".join(marks.values()))
        columns |= {(solver, measure): own for solver, own in cells.items()}
    solvers: dict[str, dict[tuple[str, str], list[Cell]]] = {}
    for solver, measure in table.columns:
        titled, (title, unit) = solvers.setdefault(printed.get(solver, str(solver)), {}), _title(measure)
        if any(cell.text for cell in columns[str(solver), measure]):
            titled[printed.get(measure, title), unit] = columns[str(solver), measure]
    if len(solvers) < table.columns.get_level_values(0).nunique():
        raise InputError("`names` gives two solvers the same name.")
    notes = _notes(table, keys, used_marks, printed)
    notes += [f"{solver} has no result." for solver, own in solvers.items() if not own]
    titles = [printed.get(str(name), heading(str(name))) if name else "" for name in table.index.names]
    labels = [[printed.get(part, part) for part in key] for key in keys]
    return Typeset(titles, labels, {name: own for name, own in solvers.items() if own}, notes)


def _refuse_renamed(table: pd.DataFrame, keys: list[tuple[str, ...]]) -> None:
    """The marks and the footnote are kept by label, so a renamed row or column would lose them."""
    if CELLS in table.attrs:
        known = {*table.attrs[CELLS], *(_key(row[0]) for row in table.attrs.get(COVERAGE, ()))}
        for label in (label for label in (*table.columns, *keys) if label not in known):
            raise InputError(
                f"results_table did not make {' '.join(map(str, label))!r}, so its marks are unknown. To "
                'rename a solver, a measure or a row, give to_latex the names, as in names={"tabu": "TS"}.'
            )


def _key(label: Any) -> tuple[str, ...]:
    """A row's label as text."""
    return tuple(map(shown, label if isinstance(label, tuple) else (label,)))


def _title(measure: str) -> tuple[str, str]:
    title, _, unit = heading(measure).removesuffix(")").partition(" (")
    return _TITLES.get(measure, title), "%" if is_fraction(measure) else unit


def _texts(values: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Format all values of a measure. Percentages get the decimals that tell the smallest from 0."""
    smallest = values.abs().where(values.abs() > 5e-6).min().min()

    def text(value: float) -> str:
        if math.isnan(value):
            return ""
        if is_fraction(measure):
            decimals = 3 if smallest < 5e-4 else 2
            return f"{round(100 * value, decimals) + 0:,.{decimals}f}"
        if measure == SOLVED:
            return f"{value:,.0f}"
        if column(measure).unit == "s" and value < 0.1:
            return f"{value:.3f}" if value >= 0.001 else "<0.001"
        return number(value, digits=4 if column(measure).unit == "money" else 3)

    return values.map(text)


def _best(values: pd.Series, measure: str) -> Any:
    """The solver with the best value, or None if there is none or the measure has no better direction."""
    is_known = measure in COLUMNS or column(measure).unit == "money"
    better = "more" if measure == SOLVED else column(measure).better if is_known else ""
    if not better or values.isna().all():
        return None
    return values.idxmin() if better == "less" else values.idxmax()


def _notes(
    table: pd.DataFrame, keys: list[tuple[str, ...]], marks: set[str], printed: dict[str, str]
) -> list[str]:
    rows = [row for row in table.attrs.get(COVERAGE, ()) if _key(row[0]) in keys]
    counts = sorted({problems for _, problems, _ in rows})
    notes = []
    if counts and counts != [1]:
        least = f"{counts[0]:,} to " if len(counts) > 1 else ""
        notes.append(f"Each row has {least}{counted(counts[-1], 'problem')}.")
    if LIMIT_MARK in marks:
        notes.append(f"{LIMIT_MARK} Some runs were stopped by their time limit.")
    if COVERAGE_MARK in marks:
        notes.append(f"{COVERAGE_MARK} On other problems than the rest of its row.")
    places = defaultdict(list)
    for label, _, omissions in rows:
        for words in omissions:
            for old, new in printed.items():
                words = words.replace(f" of {old} leave ", f" of {new} leave ")
            places[words].append("/".join(printed.get(part, part) for part in _key(label)))
    for words, labels in list(places.items())[:_MOST_NOTES]:
        some = f"{'row' if len(labels) == 1 else 'rows'} {listing(labels, 6)}"
        notes.append(f"In {'all rows' if len(labels) == len(rows) > 1 else some}, {words}.")
    if len(places) > _MOST_NOTES:
        notes.append(f"There are {counted(len(places) - _MOST_NOTES, 'such omission')} more.")
    return notes
