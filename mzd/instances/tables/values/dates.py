"""Reads dates and times of day, as people and programs write them."""

import datetime
import re
from collections.abc import Collection, Iterable
from typing import Any, ClassVar, Literal

import dateutil.parser
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mzd.instances.gazetteer.regions import unaccented
from mzd.instances.tables.values import numbers
from mzd.network.arrays import Floats, Ints

# The order of the day, the month and the year in a date such as 01/02/03.
Order = Literal["mdy", "dmy", "ymd"]
ORDERS: tuple[Order, ...] = ("mdy", "dmy", "ymd")

# In English, German, French and Spanish. The first three or more letters stand for a name.
_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FIRST_DAY = datetime.datetime(1, 1, 1)
_TIME = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?:(?P<half>[AaPp])\.?[Mm]\.?)?"
    r"(?:\s*(?:Z|UTC|GMT|[A-Z]{1,2}[SDE]T))?(?:\s?[-+]\d\d(?::?\d\d)?)?"
)
_EPOCH = datetime.date(1970, 1, 1)
# A spreadsheet counts days from this date. Its numbers for the years 1954 to 2064 are taken for dates.
_SPREADSHEET_EPOCH, _SPREADSHEET_DAYS = datetime.date(1899, 12, 30), (20_000, 60_000)
# Seconds since 1970, for the years 1990 to 2065.
_UNIX_SECONDS = 6.3e8, 3e9
_PERIOD_NUMBER = re.compile(r"\b(?:q|qtr|quarter|w|wk|week|kw|cw|month|period) ?\d\d?\b")
_YEAR_AND_MONTH = re.compile(
    r"\b(?:20\d\d ?(?:0[1-9]|1[0-2])(?: ?[0-3]\d)?|(?:0?[1-9]|1[0-2]) (?:\d\d? )?20\d\d)\b"
)


# Rarer forms of dates: the words of which the title needs one (if any), the form, and its usual form.
_RARER_FORMS: tuple[tuple[str, str, str], ...] = (
    ("", r"(\d+[-/.]\d+[-/.]\d+) (\d\d)(\d\d)", r"\1 \2:\3"),
    ("", r"(\S*\d) (\d\d?)\.(\d\d)\.(\d\d(?:\.\d+)?(?: ?[AP]M)?)", r"\1 \2:\3:\4"),  # Oracle
    ("", r"(\d\d[A-Za-z]{3}\d+):(.*)", r"\1 \2"),  # SAS
    ("", r"(20\d{6})T?(\d\d)(\d\d)(\d\d)Z?", r"\1 \2:\3:\4"),
    ("", r"(20\d{6})T?(\d\d)(\d\d)Z?", r"\1 \2:\3"),
    ("", r"/Date\((\d+)(?:[-+]\d{4})?\)/", r"\1"),  # .NET
    ("month period", r"([A-Za-z]{3,9})[-' ](\d\d)", r"\1 20\2"),
    ("week wk kw cw", r"(20\d\d)[-/ .]?(\d\d?)", r"\1-W\2"),
    ("week wk kw cw", r"W?(\d\d?)[-/ ](20\d\d)", r"\2-W\1"),
    *(
        ("quarter qtr", form, rf"\1-{3 * quarter - 2:02}")
        for quarter in range(1, 5)
        for form in (rf"(20\d\d)[-/ ]?Q?{quarter}", rf"Q?{quarter}[-/ ](20\d\d)")
    ),
)
_CELLS_TO_FIND_A_FORM = 500


class DateCells:
    """The cells of a column, each split into the text of its date and its time of day.

    `texts` are the distinct dates, and `codes` has each cell's index in `texts`. `hours` is NaN for a cell
    whose time is impossible, and 0 for one that has no time. `title` has the words of the column's title.
    """

    def __init__(self, cells: pd.Series, title: Collection[str] = ()) -> None:
        codes, distinct = pd.factorize(cells)
        whole = _in_usual_forms(pa.array(distinct.array), title)
        day_codes, days = pd.factorize(pc.replace_substring_regex(whole, f"T?{_TIME}", " ").to_pandas())
        self.texts: list[str] = [text.strip(" ,") for text in days.tolist()]
        self.codes: Ints = day_codes[codes]
        self.hours = _hours(whole)[codes]

    def days(self, order: Order) -> Floats:
        """For each of `texts`, the days since 1970. NaN if it is no date in that order."""
        return np.array([day_number(text, order) for text in self.texts], dtype=float)


def _in_usual_forms(texts: pa.Array, title: Collection[str]) -> pa.Array:
    for needed, form, usual in _RARER_FORMS:
        if needed and not set(needed.split()) & set(title):
            continue
        pattern = f"^{numbers.TYPED}?{form}$"
        if pc.any(pc.match_substring_regex(texts[:_CELLS_TO_FIND_A_FORM], pattern)).as_py():
            texts = pc.replace_substring_regex(texts, pattern, usual)
    return texts


def _hours(texts: pa.Array) -> Floats:
    # Without their dates the texts repeat, and each is taken apart once.
    codes, times = pd.factorize(pc.replace_substring_regex(texts, r"^[^:]*[^\d:]", "").to_pandas())
    parts = pc.extract_regex(pa.array(times.array), _TIME)
    hour, minute, second = (
        pc.utf8_lpad(pc.struct_field(parts, name).fill_null(""), 1, "0").cast(pa.int64()).to_numpy()
        for name in ("hour", "minute", "second")
    )
    half = pc.utf8_lower(pc.struct_field(parts, "half").fill_null(""))
    is_morning, is_evening = (np.asarray(pc.equal(half, letter)) for letter in "ap")
    hour = hour + 12 * (is_evening & (hour < 12)) - 12 * (is_morning & (hour == 12))
    hours = hour + minute / 60 + second / 3600
    return np.where((hours <= 24) & (minute < 60), hours, np.nan)[codes]


def hour_of_day(text: str) -> float:
    """The hour in a cell such as 14:30, 1430 or 2 PM, or NaN. For a range, the hour of its start."""
    half = r" ?(?:([ap])\.?m\.?)?"
    match = re.search(rf"(?i)(\d\d?):(\d\d)(?::(\d\d))?{half}", text)
    match = match or re.fullmatch(rf"(?i)(\d\d?)(?:[.h]?(\d\d))?(){half}(?: ?- ?\w{{1,5}})?", text)
    if not match or not (match[2] or match[4]) or int(match[1]) > 24 or int(match[2] or 0) > 59:
        return np.nan
    hour = int(match[1]) if not match[4] else int(match[1]) % 12 + (12 if match[4].lower() == "p" else 0)
    # In 1:00-3:00 PM the half of the day is that of both, unless the start would then be after the end.
    if not match[4] and (end := re.search(r"(?i)(?:-|\u2013|to) ?(\d\d?)(?::\d\d)? ?p\.?m", text)):
        hour += 12 * (hour < 12 and hour <= int(end[1]) % 12)
    return hour + int(match[2] or 0) / 60 + int(match[3] or 0) / 3600


def day_number(text: str, order: Order) -> float:
    """The date in a text as days since 1970, or NaN if it is not a date.

    A spreadsheet's day number or a Unix time may give a fraction of a day too.
    """
    value = numbers.parse(text, "," if "," in text else ".")
    if _SPREADSHEET_DAYS[0] <= value <= _SPREADSHEET_DAYS[1]:
        return value - (_EPOCH - _SPREADSHEET_EPOCH).days
    for per_second in (1, 1000):
        if _UNIX_SECONDS[0] <= value / per_second <= _UNIX_SECONDS[1]:
            return value / per_second / 86400
    try:
        return float((_date(text.lstrip(numbers.TYPED), order) - _EPOCH).days)
    except (ValueError, OverflowError):
        return np.nan


def as_date(days: float) -> datetime.date:
    """The date that is this many days after 1 January 1970."""
    return _EPOCH + datetime.timedelta(int(np.floor(days)))


class _Names(dateutil.parser.parserinfo):
    MONTHS: ClassVar[Any] = [
        tuple(name for name in _MONTHS if _MONTHS[name] == month) for month in range(1, 13)
    ]
    JUMP: ClassVar[Any] = [*dateutil.parser.parserinfo.JUMP, "de", "_"]

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """dateutil's own choice of the century depends on today's date."""
        return year if century_specified or year > 99 else year + (2000 if year < 69 else 1900)


_PARSER = dateutil.parser.parser(_Names())


def _date(text: str, order: Order) -> datetime.date:
    """The day that a text names, or the first day of a month or week. Raises ValueError for other text."""
    if week := re.fullmatch(r"(\d{4})[- ]?W(\d\d?)", text):
        return datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1)
    text = re.sub(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)?$", r"\1-\2-\3", unaccented(text)).rstrip("-")
    digits, is_named = re.findall(r"\d+", text), any(word in _MONTHS for word in re.findall("[a-z]+", text))
    is_whole, has_year = len(digits) + is_named == 3, any(len(own) == 4 for own in digits)
    # In "Mar 25" the 25 could be a day, and 3.2025 is a number.
    is_month = len(digits) + is_named == 2 and has_year and (is_named or not re.search("[.,]", text))
    if len(text) > 50 or not (is_whole or is_month) or any(len(own) not in (1, 2, 4) for own in digits):
        raise ValueError(text)
    order = "ymd" if len(digits[0]) == 4 else "dmy" if is_named else order
    date = _PARSER.parse(text, _FIRST_DAY, ignoretz=True, dayfirst=order == "dmy", yearfirst=order == "ymd")
    # dateutil would exchange the parts to make them fit.
    written = dict(zip(order.replace("m", "m" * (not is_named)), map(int, digits), strict=False))
    if is_whole and (written["d"], written.get("m", date.month)) != (date.day, date.month):
        raise ValueError(text)
    return date.date()


def are_periods(titles: Iterable[str], within_names: bool = False) -> bool:
    """Whether the titles are two or more different months, weeks or quarters.

    With `within_names` they may have other words too, if those are the same in every title.
    """
    split = [_period_in(title) for title in titles]
    periods, rests = {period for period, _ in split}, {rest for _, rest in split}
    is_bare = rests == {""} or within_names
    return len(split) > 1 and "" not in periods and len(periods) == len(split) and len(rests) == 1 and is_bare


def names_period(title: str) -> bool:
    """Whether a title names a month, a week or a quarter."""
    return bool(_period_in(title)[0])


def words_beside_period(title: str) -> str:
    """The words of a title other than its period, such as "loads" for "Loads Jan 2025"."""
    return _period_in(title)[1]


def _period_in(title: str) -> tuple[str, str]:
    """A title's words if it names a month, a week or a quarter (or else ""), and its other words.

    The other words are those that are left without the period and its year.
    """
    words = re.findall(r"\d+|[^\W\d_]+", unaccented(title))
    text = " ".join(words)
    if not (
        any(word in _MONTHS for word in words) or _PERIOD_NUMBER.search(text) or _YEAR_AND_MONTH.search(text)
    ):
        return "", text
    if sum(word in _MONTHS for word in words) > 1:
        return "", text  # Jan-Feb would overlap its months.
    others = [
        word for word in _PERIOD_NUMBER.sub("", text).split() if not word.isdigit() and word not in _MONTHS
    ]
    return text, " ".join(others)
