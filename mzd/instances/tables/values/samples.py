"""Judges a column by a sample of its cells."""

import math
import re
from collections.abc import Callable, Collection
from typing import TypeVar

import pandas as pd

from mzd.instances.gazetteer.regions import state_code
from mzd.instances.tables.values import numbers
from mzd.instances.tables.values.dates import ORDERS, DateCells, day_number, hour_of_day
from mzd.instances.tables.values.numbers import TYPED

Cells = TypeVar("Cells", pd.DataFrame, pd.Series)
_SAMPLE = 200
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(?:19|20)\d\d[-/.]\d\d?[-/.]\d\d?|"
    r"\d\d?([-/.])\d\d?\1(?:\d\d){1,2}|\d\d?/\d\d?|20\d\d[01]\d[0-3]\d|"
    rf"\d\d?[- ]?{_MONTH}(?:[-, ]*\d{{2,4}})?|{_MONTH}\.? \d\d?(?:,? \d{{4}})?)(?:[T ,].*\d\d.*)?|"
    r"\d\d?:\d\d.{0,20}",
    re.IGNORECASE,
)
_FLAGS = {"y", "n", "yes", "no", "true", "false"}
_PLACEHOLDERS = {"n/a", "na", "null", "none", "nan", "nat", "tbd", "tba", "unknown", "\\n", "?"}
_ERROR = re.compile(r"#(?:N/A|[A-Z][A-Z/0_ ]+[!?])|Err:\d+")
# A spreadsheet's numbers for the days from 2000 to 2040.
_DAYS = 36526, 51136


def sample_of(rows: Cells) -> Cells:
    """A few hundred rows at most, evenly spaced over the table."""
    return rows.iloc[:: max(len(rows) // _SAMPLE, 1)]


def filled(column: pd.Series) -> list[str]:
    """The cells that are not empty, without the `TYPED` mark."""
    return [text.lstrip(TYPED) for text in column.tolist() if text]


def mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    """Whether at least three quarters of the texts pass the test.

    A few cells may be totals, typos or remarks. The answer is False if there are no texts.
    """
    return bool(texts) and sum(bool(test(text)) for text in texts) >= 0.75 * len(texts)


def is_error(text: str) -> bool:
    """Whether a cell holds a spreadsheet error, such as #N/A."""
    return text.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(text))


def is_number(text: str) -> bool:
    return not (math.isnan(numbers.parse(text, ".")) and math.isnan(numbers.parse(text, ",")))


def holds_dates_or_flags(texts: list[str]) -> bool:
    return mostly(texts, _DATE.fullmatch) or (mostly(texts, lambda text: text.casefold() in _FLAGS))


def holds_dates(texts: list[str], title: Collection[str] = ()) -> bool:
    """Whether most cells are dates, with or without a year.

    Numbers can count too, since spreadsheets store dates as numbers. `title` has the words of the title.
    """
    days = DateCells(pd.Series([text for text in texts if not is_placeholder(text)], dtype="str"), title)
    are_dates = [
        bool(_DATE.fullmatch(text)) or not all(math.isnan(day_number(text, order)) for order in ORDERS)
        for text in days.texts
    ]
    return mostly([days.texts[code] if are_dates[code] else "" for code in days.codes], bool)


def holds_times(texts: list[str], is_titled: bool) -> bool:
    """Whether more than half of the cells are times of day. The others may be remarks.

    A cell without a colon, such as 1430, counts only if `is_titled`: the title says that these are times.
    """
    times = [text for text in texts if not math.isnan(hour_of_day(text)) and (is_titled or ":" in text)]
    return 2 * len(times) > len(texts)


def is_placeholder(text: str) -> bool:
    """Whether a cell stands for a missing value, as "N/A" and "00/00/0000" do."""
    return not text.strip("0-/.: ") or text.casefold() in _PLACEHOLDERS


def may_hold_day_numbers(texts: list[str]) -> bool:
    """Whether most cells are numbers that a spreadsheet uses for dates from 2000 to 2040."""
    return mostly(texts, lambda text: _DAYS[0] <= numbers.parse(text, ".") <= _DAYS[1])


def holds_states(texts: list[str]) -> bool:
    return mostly(texts, state_code)


def holds_serial_numbers(texts: list[str]) -> bool:
    """Whether the cells look like ids: different whole numbers from 1000 up, all within 10%."""
    if len(texts) < 3 or len(set(texts)) < len(texts) or not all(text.isdecimal() for text in texts):
        return False
    values = sorted(map(int, texts))
    return values[0] >= 1000 and values[-1] - values[0] < values[0] / 10
