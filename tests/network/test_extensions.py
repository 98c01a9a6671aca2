"""Multiple allocation, capacities, weights and the measures for drivers, on a line worked out by hand."""

import numpy as np
import pytest

import mzd

MILES = np.array([0, 100, 350, 400.0])


def line(**settings):
    """Three loads from the first place to the last, and one back."""
    loads = np.zeros((4, 4))
    loads[0, 3], loads[3, 0] = 3, 1
    return mzd.Problem(mzd.Instance(abs(MILES[:, None] - MILES), loads, 10), mzd.Model(**settings))


RELAYED = mzd.Design([1, 1, 2, 2])


def test_measures_for_drivers_and_customers():
    measures = mzd.evaluate(line(speed=50, shift_hours=5, rest_hours=10, relay_hours=0.5), RELAYED).measures
    # A shift reaches 250 miles. The legs are 100, 250 and 50, and their round trips take 1, 2 and 1/2 shifts.
    shifts = 3 * (1 + 2 + 0.5)
    expected = {
        "flow_hours_mean": 8 + 2 * 0.5,
        "flow_hours_max": 9,
        "home_daily_share": 150 / 400,
        "driver_shifts": shifts,
        "distance_per_shift": 4 * 400 / shifts,
        "tour_variation": np.std([100, 250, 50]) / np.mean([100, 250, 50]),
        "point_to_point_hours_mean": 8 + 10,
        "point_to_point_home_daily_share": 0,
        "point_to_point_variation": 0,
    }
    assert {name: measures[name] for name in expected} == pytest.approx(expected)


def test_without_a_speed_only_regularity_is_measured():
    measures = mzd.evaluate(line(), RELAYED).measures
    assert measures["flow_hours_mean"] is measures["driver_shifts"] is None
    assert measures["tour_variation"] > 0


def test_weights_are_costs():
    detour = mzd.Design.routed([1, 2], first_hubs=[2, 2], last_hubs=[1, 1])
    evaluation = mzd.evaluate(line(allocation="multiple", imbalance_weight=7, circuity_weight=100), detour)
    # The three loads go 350 + 250 + 300 miles, and each zone only sends or only receives.
    assert evaluation.measures["circuity_cost"] == pytest.approx(100 * 3 * (900 / 400 - 1))
    assert evaluation.measures["imbalance_cost"] == 7 * (4 + 4)
    assert evaluation.objective == pytest.approx(20 + 3 * 900 + 400 + 375 + 56)


@pytest.mark.parametrize(("capacity", "valid"), [(3, True), (2.9, False)])
def test_a_capacity_is_inclusive_and_counts_only_the_loads_that_start(capacity, valid):
    assert mzd.evaluate(line(zone_capacity=capacity), RELAYED).valid == valid


def test_a_pair_that_fits_no_zone_is_named_as_the_cause():
    result = mzd.solve(line(zone_capacity=2), mzd.Tabu())
    assert (result.status, result.method) == ("infeasible", "quick check")
    assert "capacity" in result.message


def test_several_hubs_a_node_need_multiple_allocation():
    design = mzd.Design.routed([1, 2], first_hubs=[1, 2], last_hubs=[2, 2])
    assert mzd.evaluate(line(allocation="multiple"), design).valid
    assert not mzd.evaluate(line(), design).valid
