"""Writes a simulation's amounts of money with their currency and period."""

from typing import NamedTuple

from mzd.analysis.wording import number as in_full
from mzd.errors import counted


def number(value: float) -> str:
    """Format a number with four significant digits at most, since a simulation is no more exact."""
    return in_full(float(f"{value:.4g}"))


class Amounts(NamedTuple):
    currency: str
    period_days: float

    def money(self, value: float) -> str:
        """Text such as "$1,200" or "1,200 EUR"."""
        sign = "-" if value < 0 else ""
        size = f"{abs(value):.{0 if value % 1 == 0 else 2}f}" if abs(value) < 100 else number(abs(value))
        return (
            f"{sign}{self.currency}{size}"
            if len(self.currency) == 1
            else f"{sign}{size} {self.currency}".strip()
        )

    @property
    def period(self) -> str:
        return (
            "a year" if 364 <= self.period_days <= 366 else f"in {counted(round(self.period_days, 1), 'day')}"
        )

    def a_period(self, value: float) -> str:
        return f"{self.money(value)} {self.period}"

    def statement(self) -> str:
        days = counted(round(self.period_days, 1), "day")
        return f"Costs are in {self.currency} (simulation.currency), for the loads' period of {days}."
