"""Finds the column of pickup dates, by its title and its contents."""

import re

from mzd.instances.tables.roles import words
from mzd.instances.tables.table import Table
from mzd.instances.tables.values import samples

_PICKUP = re.compile(
    r"pick\w*|pu|ship(ped|ping|ment|date)?|ready|depart\w*|dep|start|load(ed|ing|date)?|collect\w*|dispatch\w*|"
    r"orig(in)?|etd|atd|abhol\w*|lade\w*"
)
_CALENDAR = re.compile(
    r"\w*date|dt|day|datetime|time(stamp)?|ts|week|month|quarter|period|\w*datum|fecha|at|on"
)
_OTHER_EVENT = re.compile(
    r"deliv\w*|del|drop\w*|arriv\w*|eta|ata|dest\w*|unload\w*|end|due|book\w*|order\w*|creat\w*|tender\w*|"
    r"invoice\w*|bill\w*|paid|pay\w*|post\w*|updat\w*|modif\w*|effective|eff|expir\w*|exp|valid\w*|contract|"
    r"quote\w*|cancel\w*|report\w*|export\w*|bid|award\w*|last|rate|liefer\w*|"
    r"pod|dlv\w*|consignee|receiv\w*|entrega|livraison|factur\w*|rechnung\w*|zustell\w*"
)
_PLANNED = re.compile(r"sched\w*|plan\w*|appt|appointment|request\w*|expected|estimated|est|earliest|latest")


def find_pickup_dates(table: Table) -> None:
    """Give the table the role `date`, and `time` if the time of day has a column of its own."""
    titles = {at: words(title) for at, title in enumerate(table.header) if at not in table.roles.values()}
    if "date" not in table.roles:
        ranks = {at: _rank(own) for at, own in titles.items() if holds_dates(table, at)}
        if not (ranks := {at: rank for at, rank in ranks.items() if rank is not None}):
            return
        table.roles["date"] = min(ranks, key=lambda at: ranks[at] or ())
    event = _event(words(table.header[table.roles["date"]]))
    for column, own in titles.items():
        if (
            column != table.roles["date"]
            and _event(own) == event
            and samples.holds_times(samples.filled(table.sample[column]), "time" in own)
        ):
            table.roles.setdefault("time", column)


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column holds dates. Plain numbers count only if the title suggests a date or a time."""
    own, texts = words(table.header[column]), samples.filled(table.sample[column])
    if not samples.holds_dates(texts):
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
        bool({"week", "month"} & set(title)),
    )


def _event(title: list[str]) -> list[str]:
    """The words of a title that name its event, such as "pickup" in "Pickup Date"."""
    return [word for word in title if not _CALENDAR.fullmatch(word)]


def _has(pattern: re.Pattern[str], title: list[str]) -> bool:
    return any(map(pattern.fullmatch, title))
