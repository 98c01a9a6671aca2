"""Each rule catches a schedule that is spoiled in just that way."""

import dataclasses

import numpy as np
import pytest

import mzd
from mzd.simulation import audit as rules
from mzd.simulation.routes import routes_of
from mzd.simulation.schedule import ACTIVITIES, Loads, Moves, Schedule

# Three hubs on a line, and one load from end to end that is ready at hour 10.
INSTANCE = mzd.Instance([[0, 250, 500], [250, 0, 250], [500, 250, 0]], [[0, 0, 1], [0, 0, 0], [0, 0, 0]], 1)
MODEL, DESIGN = mzd.Model(speed=50, max_lane=300), mzd.Design([0, 1, 2])
ROWS = [
    (0, "dock", 10, 11, 0, 0, 0, 0),
    (0, "drive", 11, 16, 0, 1, 250, 0),
    (0, "drive", 16.5, 21.5, 1, 0, 250, -1),
    (1, "handover", 17, 17.5, 1, 1, 0, 0),
    (1, "drive", 17.5, 22.5, 1, 2, 250, 0),
    (1, "dock", 22.5, 23.5, 2, 2, 0, 0),
    (1, "drive", 23.5, 25.5, 2, 1, 100, -1),
    (1, "drive", 65.5, 68.5, 2, 1, 150, -1),
]


def audited(changes=None, homes=(0, 1), ready=10.0, model=None, **settings):
    rows = [row for row in (dict(enumerate(ROWS)) | (changes or {})).values() if row]
    columns = list(zip(*sorted(rows, key=lambda row: (row[0], row[2])), strict=True))
    columns[1] = [ACTIVITIES.index(name) for name in columns[1]]
    moves = Moves(
        *(
            np.array(column, blank.dtype)
            for column, blank in zip(columns, Moves.blank(np.zeros(0, int)), strict=True)
        )
    )
    problem = mzd.Problem(INSTANCE, dataclasses.replace(MODEL, **model or {}))
    loads = Loads(np.array([0]), np.array([0]), np.array([ready]), np.array([40.0]))
    return rules.audit(
        problem,
        mzd.Simulation(**settings),
        routes_of(problem, DESIGN),
        Schedule(loads, np.array(homes), moves),
    )


def test_the_sound_schedule_passes():
    found = audited()
    assert (found.broken, found.delivered.tolist()) == ({}, [23.5])
    assert (found.gap_starts.tolist(), found.gap_nights.tolist()) == ([25.5], [2])


SPOILED = [
    (rules.OVERLAP, {"changes": {1: (0, "drive", 10.9, 15.9, 0, 1, 250, 0)}}),
    (rules.PLACE, {"changes": {8: (0, "drive", 40, 50, 2, 0, 500, -1)}, "break_hours": 0}),
    (rules.DURATION, {"changes": {2: (0, "drive", 16.5, 21, 1, 0, 250, -1)}}),
    (rules.DURATION, {"dock_hours": 1.5}),
    (rules.DURATION, {"model": {"relay_hours": 0.6}}),
    (rules.DISTANCE, {"changes": {7: (1, "drive", 65.5, 69.5, 2, 1, 200, -1)}}),
    (rules.ROUTE, {"changes": {8: (0, "handover", 22, 22.5, 0, 0, 0, 0)}}),
    (rules.ROUTE, {"changes": {8: (0, "dock", 22, 23, 0, 0, 0, -1)}}),
    (rules.EARLY, {"ready": 10.1}),
    (rules.EARLY, {"changes": {3: (1, "handover", 15.5, 16, 1, 1, 0, 0)}}),
    (
        rules.HUB,
        {
            "homes": (2, 1),
            "changes": {8: (0, "drive", 0, 5, 2, 0, 250, -1), 9: (0, "drive", 5.5, 10.5, 2, 0, 250, -1)}
            | {
                0: (0, "dock", 21, 22, 0, 0, 0, 0),
                1: (0, "drive", 22, 27, 0, 1, 250, 0),
                2: (0, "drive", 28, 33, 1, 2, 250, -1),
            }
            | {at: (1, ROWS[at][1], ROWS[at][2] + 20, ROWS[at][3] + 20, *ROWS[at][4:]) for at in range(3, 8)},
        },
    ),
    (rules.SHIFT, {"model": {"shift_hours": 9.9}}),
    (rules.WINDOW, {"window_hours": 11.4}),
    (rules.BREAK, {"break_hours": 0.6}),
    (rules.WEEK, {"week_hours": 11.4, "restart_hours": 41}),
    (rules.WEEK, {"week_hours": 9.9, "week_counts_work": False, "restart_hours": 41}),
    (rules.SHIFT_SPAN, {"shift_span_hours": 11.4}),
    (rules.CYCLE_SPAN, {"restart_after_hours": 51, "restart_hours": 41}),
    (rules.CALENDAR_WEEK, {"calendar_week_hours": 9.9}),
    (rules.FORTNIGHT, {"changes": {7: (1, "drive", 167, 170, 2, 1, 150, -1)}, "fortnight_hours": 9.9}),
    (rules.TOUR, {"tour_days": 2.1}),
    (rules.DELIVERY, {"changes": {5: None}}),
    (rules.HOME, {"changes": {2: None}}),
    (rules.HOME, {"changes": {7: None}}),
]


@pytest.mark.parametrize(("rule", "spoiling"), SPOILED)
def test_a_rule_catches_its_fault_and_no_other_does(rule, spoiling):
    assert list(audited(**spoiling).broken) == [rules.RULES[rule]]


def test_every_rule_is_tried():
    assert {rule for rule, _ in SPOILED} == set(range(len(rules.RULES)))


def test_a_load_that_skips_a_hub_or_a_handover_is_not_delivered():
    straight = {1: (0, "drive", 11, 21, 0, 2, 500, 0), 2: (0, "dock", 21, 22, 2, 2, 0, 0)} | dict.fromkeys(
        range(3, 8)
    )
    for changes in (straight, {3: None}):
        assert {rules.RULES[rules.ROUTE], rules.RULES[rules.DELIVERY]} <= audited(changes).broken.keys()


def test_a_number_that_names_nothing_is_refused():
    with pytest.raises(ValueError, match="load that does not exist"):
        audited({0: (0, "dock", 10, 11, 0, 0, 0, 7)})
