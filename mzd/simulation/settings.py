"""The settings of a simulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from mzd.common.settings import Count, Fraction, NonNegative, Positive, Settings

# Loads keep coming for so many days after the window, so that its end is like any other time.
COOL_DOWN_DAYS = 7
# No load is later than this, unless its route takes that long.
MOST_HOURS_LATE = 48.0
WEEK = 168.0


@dataclass(frozen=True, kw_only=True)
class Simulation(Settings):
    """What is simulated. The defaults are for miles, dollars and US hours of service.

    The speed and the hours of a shift, a rest and a handover are the model's.

    Args:
        period_days: Days that the instance's loads and hub costs cover. None: the span of the loads' dates.
        volume: Multiplies the loads.
        arrivals: random: a Poisson stream for each pair. dates: the loads' own pickups, with no warm-up.
        warm_up_days: Days before the measured window.
        days: Length of the measured window.
        seed: Picks the loads, which are the same for every design. A plan is simulated with five seeds unless
            this is given.
        notice_hours: How long before a load is ready the dispatcher learns of it.
        slack_hours: What the promise to customers allows beyond docking and driving point to point.
        on_time: Share of the loads for which the promise must be kept.
        dock_hours: Work at a load's origin, and again at its destination.
        tour_days: Longest time from leaving home to being back.
        window_hours: No driving later than this into a shift.
        break_after_hours: Most driving without a break.
        break_hours: Length of a break. Other work counts as one.
        week_hours: No driving after so much driving and work since a restart.
        week_counts_work: False: only driving counts towards `week_hours`.
        restart_hours: Length of a restart.
        shift_span_hours: No work of any kind later than this into a shift. None: no limit.
        restart_after_hours: No work of any kind later than this after a restart. None: no limit.
        calendar_week_hours: Most driving from one Monday to the next. None: no limit.
        fortnight_hours: Most driving in two such weeks in a row. None: no limit.
        distance_cost: Cost of each unit of distance, loaded or empty.
        driver_day_cost: Cost of a driver for a day, busy or not.
        tractor_day_cost: Cost of a tractor for a day. At 0 it is part of `driver_day_cost`.
        night_cost: What a driver's night away from home costs, in allowances and in drivers who quit.
        currency: The sign or name that a plan's pages put beside these costs and the hubs'.
    """

    period_days: Positive | None = None
    volume: Positive = 1.0
    arrivals: Literal["random", "dates"] = "random"
    warm_up_days: NonNegative = 28.0
    days: Positive = 91.0
    seed: Count = 0
    notice_hours: NonNegative = 24.0
    slack_hours: NonNegative = 12.0
    on_time: Fraction = 0.95
    dock_hours: NonNegative = 1.0
    tour_days: Positive = 14.0
    window_hours: Positive = 14.0
    break_after_hours: Positive = 8.0
    break_hours: NonNegative = 0.5
    week_hours: Positive = 70.0
    week_counts_work: bool = True
    restart_hours: NonNegative = 34.0
    shift_span_hours: Positive | None = None
    restart_after_hours: Positive | None = None
    calendar_week_hours: Positive | None = None
    fortnight_hours: Positive | None = None
    # The American Transportation Research Institute's $2.26 a mile for 2024, at 82,000 miles a year.
    distance_cost: NonNegative = 0.87
    driver_day_cost: NonNegative = 310.0
    tractor_day_cost: NonNegative = 0.0
    night_cost: NonNegative = 0.0
    currency: str = "$"

    @property
    def uses_dates(self) -> bool:
        return self.arrivals == "dates" or self.period_days is None
