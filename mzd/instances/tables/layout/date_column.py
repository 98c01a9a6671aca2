"""Finds the column of pickup dates, by its title and its contents."""

import re

from mzd.instances.tables.messages import pasted
from mzd.instances.tables.roles import plain, words
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples
from mzd.instances.tables.values.dates import names_period

_PICKUP = re.compile(
    r"pick\w*|pu|ship(ped|ping|ment|date)?|ready|depart\w*|dep|start|load(ed|ing|date)?|collect\w*|dispatch\w*|"
    r"orig(in)?|etd|atd|abhol\w*|lade\w*"
)
_CALENDAR = re.compile(
    r"\w*date|dt|day|datetime|time(stamp)?|ts|week|month|quarter|year|period|\w*datum|fecha|at|on"
)
_OTHER_EVENT = re.compile(
    r"deliv\w*|del|drop\w*|arriv\w*|eta|ata|dest\w*|unload\w*|end|due|book\w*|order\w*|creat\w*|tender\w*|"
    r"invoice\w*|bill\w*|paid|pay\w*|post\w*|updat\w*|modif\w*|effective|eff|expir\w*|exp|valid\w*|contract|"
    r"quote\w*|cancel\w*|report\w*|export\w*|bid|award\w*|last|rate|liefer\w*|"
    r"pod|dlv\w*|consignee|receiv\w*|entrega|livraison|factur\w*|rechnung\w*|zustell\w*"
)
_END = re.compile(r"end(date)?|to|last|until|till|thru|through|finish|expir\w*")
_DATE_PART = re.compile("(?:pickup|pu|ship)?(year|month|day)")
_PLANNED = re.compile(r"sched\w*|plan\w*|appt|appointment|request\w*|expected|estimated|est|earliest|latest")


def find_pickup_dates(table: Table) -> None:
    """Give the table the role `date`, and `time` if the time of day has a column of its own."""
    titles = {at: words(title) for at, title in enumerate(table.header) if at not in table.roles.values()}
    if "date" not in table.roles:
        ranks = {at: _rank(own) for at, own in titles.items() if holds_dates(table, at)}
        if not (ranks := {at: rank for at, rank in ranks.items() if rank is not None}):
            _join_date_parts(table)
            return
        table.roles["date"] = min(ranks, key=lambda at: ranks[at] or ())
    event = _event(words(table.header[table.roles["date"]]))
    for column, own in titles.items():
        if (
            column != table.roles["date"]
            and _event(own) == event
            and samples.holds_times(table.texts(column), "time" in own)
        ):
            table.roles.setdefault("time", column)


def _join_date_parts(table: Table) -> None:
    """Make a column of dates from the columns Year and Month, and Day if there is one."""
    parts = {
        match[1]: column
        for column, title in enumerate(table.header)
        if (match := _DATE_PART.fullmatch(plain(title)))
        if match[1] == "month" or samples.mostly(table.texts(column), str.isdecimal)
    }
    if {"year", "month"} <= parts.keys():
        columns = [parts[part] for part in ("year", "month", "day") if part in parts]
        years, *others = map(table.text, columns)
        table.add_column(
            "date", years.str.replace(r"^(\d\d)$", r"20\1", regex=True).str.cat(others, "-"), columns
        )


def end_date_column(table: Table) -> int | None:
    """The column, such as End Date or Last Shipped, that may end a period which the pickup date starts."""
    columns = (column for column in range(table.n_own_columns) if column not in table.roles.values())
    return next(
        (at for at in columns if _has(_END, words(table.header[at])) and holds_dates(table, at)), None
    )


def why_no_pickup_dates(table: Table) -> str:
    """The message for a table in which no column of pickup dates was found."""
    lacks = f"{table.name} has no column of pickup dates."
    if any(map(names_period, [*table.header, table.name.rpartition(", sheet ")[2]])):
        return (
            f"{lacks} Choose among months with instance.columns.loads or instance.loads_sheet, and give a "
            "simulation its period_days."
        )
    filled = {title: table.texts(column) for column, title in enumerate(table.header)}
    for title, texts in filled.items():
        if texts and "date" in words(title) and _rank(words(title)) is not None:
            return (
                f"{table.name}: the column {title} has cells such as {texts[0]!r}, which are not dates that "
                "mzd can be sure of. Write them as 2025-03-31."
            )
    for title, texts in filled.items():
        if samples.holds_dates(texts) and not samples.mostly(texts, samples.is_number):
            return f"{lacks} If {title} is near enough, set {pasted({'columns.date': title})}."
    return f"{lacks} If it has, name it with instance.columns.date."


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column holds dates. Plain numbers count only if the title suggests a date or a time."""
    own, texts = words(table.header[column]), table.texts(column)
    if not samples.holds_dates(texts, own):
        return False
    is_event = " ".join(own) in ("pickup", "pick up", "shipped", "ready", "departure", "start")
    return is_event or _has(_CALENDAR, own) or not samples.mostly(texts, samples.is_number)


def _rank(title: list[str]) -> tuple[bool, ...] | None:
    """A sort key that is lowest for the likeliest title of pickup dates. None for another event's date."""
    is_pickup = _has(_PICKUP, title)
    if {"week", "month", "period"} & set(title):
        title = [word for word in title if word != "end"]
    # A title with "pick" is kept even if it names another event, as Pickup Arrival and Pickup Window End do.
    if _has(_OTHER_EVENT, title) and not any(word.startswith("pick") for word in title):
        return None
    return (
        not is_pickup,
        _has(_OTHER_EVENT, title),
        _has(_PLANNED, title),
        bool({"week", "month", "quarter", "year"} & set(title)),
        bool({"quarter", "year"} & set(title)),
    )


def _event(title: list[str]) -> list[str]:
    """The words of a title that name its event, such as "pickup" in "Pickup Date"."""
    return [word for word in title if not _CALENDAR.fullmatch(word)]


def _has(pattern: re.Pattern[str], title: list[str]) -> bool:
    return any(map(pattern.fullmatch, title))
