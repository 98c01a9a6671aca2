"""When the loads of an instance were picked up."""

import datetime
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mzd.errors import counted
from mzd.network.arrays import Floats, Ints

# What one date stands for. Rows may hold the totals of a week or more, or of a period with its own last day.
Step = Literal["time", "day", "week", "month", "quarter", "year", "period"]
# Between totals, a wait of more than this many days means that one is missing.
_LONGEST_WAITS = {"week": 20, "month": 45, "quarter": 135, "year": 550, "period": np.inf}
# A gap lasts at least this many days, and this many times as long as the usual wait for the next date.
_GAP_DAYS, _GAP_FACTOR = 14, 5
# Dates may be mistakes ("strays") if they lie this many days from the others, and have at most this share of
# the loads.
_STRAY_DAYS, _STRAY_SHARE = 270, 0.1
_MOST_GAPS = 3


class Gap(NamedTuple):
    """A stretch of days without loads, between the dates `last` and `next`.

    `before` and `after` are the numbers of loads on either side.
    """

    last: datetime.date
    next: datetime.date
    before: float
    after: float

    @property
    def days(self) -> int:
        return (self.next - self.last).days - 1

    @property
    def is_at_edge(self) -> bool:
        """Whether one side of the gap has only a small share of the loads, or at most one load."""
        return min(self.before, self.after) <= max(_STRAY_SHARE * (self.before + self.after), 1)

    @property
    def has_strays(self) -> bool:
        """Whether the few dates on one side are so far from the rest that their year may be wrong."""
        return self.is_at_edge and self.days >= _STRAY_DAYS

    def __str__(self) -> str:
        text = (
            f"There is a gap of {counted(self.days, 'day')} without loads, between {self.last} and "
            f"{self.next}."
        )
        if not self.is_at_edge:
            return f"{text} If rows are missing, the loads cover less than the period."
        side, loads, setting = (
            ("before", self.before, f"instance.since={self.next}")
            if self.before < self.after
            else ("after", self.after, f"instance.until={self.last}")
        )
        doubt = ", perhaps with a stray year" if self.has_strays else ""
        return (
            f"{text} The dates {side} it have only {counted(loads, 'load')}{doubt}. {setting} leaves them "
            "out."
        )


@dataclass(frozen=True, eq=False)
class Pickups:
    """The pickup times of an instance: for each row of its loads, the pair, the loads and the hour.

    Hour 0 starts `first_day`, and the period has `days` days. A row without a date has the hour NaN.
    """

    pairs: Ints
    loads: Floats
    hours: Floats
    first_day: datetime.date
    days: int
    step: Step

    @property
    def last_day(self) -> datetime.date:
        return self.first_day + datetime.timedelta(self.days - 1)

    @property
    def has_totals(self) -> bool:
        """Whether a row holds the total of a week or more."""
        return self.step not in ("time", "day")

    @property
    def undated_loads(self) -> float:
        return float(self.loads[np.isnan(self.hours)].sum())

    @property
    def digest(self) -> str:
        content = hashlib.sha256(f"{self.days} {self.step}".encode())
        for array in (self.pairs, self.loads, np.nan_to_num(self.hours, nan=-1)):
            content.update(array.astype("<f8").data)
        return content.hexdigest()[:16]

    def gaps(self) -> list[Gap]:
        """The unusually long stretches without a load, the longest first."""
        dated = ~np.isnan(self.hours)
        days, positions = np.unique((self.hours[dated] // 24).astype(int), return_inverse=True)
        if len(days) < 2:
            return []
        waits, before = np.diff(days), np.cumsum(np.bincount(positions, self.loads[dated]))
        usual = np.sort(waits)[(len(waits) - 1) // 2] if len(waits) > 1 else 0
        longest = _LONGEST_WAITS.get(self.step) or min(max(_GAP_DAYS, _GAP_FACTOR * usual), _STRAY_DAYS)
        long = np.flatnonzero(waits > longest)
        gaps = (
            Gap(self._day(days[at]), self._day(days[at + 1]), before[at], before[-1] - before[at])
            for at in long
        )
        return sorted(gaps, key=lambda gap: -gap.days)

    def covered_days(self) -> Ints:
        """The days of the period, counted from its first, that do not lie in a gap."""
        is_covered = np.ones(self.days, dtype=bool)
        for gap in self.gaps():
            is_covered[(gap.last - self.first_day).days + 1 : (gap.next - self.first_day).days] = False
        return np.flatnonzero(is_covered)

    def notes(self) -> Iterator[str]:
        """Sentences for the user on which period was read, and on missing dates and gaps in it."""
        totals = f" Each row was taken for the total of a {self.step}." if self.has_totals else ""
        yield (
            f"The loads' period is {self.first_day} to {self.last_day}: {counted(self.days, 'day')}.{totals}"
        )
        if self.undated_loads:
            yield f"The date is missing for {counted(self.undated_loads, 'load')}."
        gaps = self.gaps()
        yield from map(str, gaps[:_MOST_GAPS])
        if shorter := gaps[_MOST_GAPS:]:
            yield f"The dates also have {counted(len(shorter), 'gap')} of up to {shorter[0].days:,} days."

    def _day(self, number: int) -> datetime.date:
        return self.first_day + datetime.timedelta(int(number))
