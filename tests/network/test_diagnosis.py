"""An infeasible problem comes with its cause, and the values that it suggests do help."""

import dataclasses
import re

import numpy as np
import pytest
from support.problems import thesis_problem

import mzd


def towns(loads, barred=False, **model):
    points = np.array([(0, 0), (30, 0), (15, 20), (100, 0)])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    instance = mzd.Instance(distances, loads, 10, ids=["Ash", "Birch", "Cedar", "Far"], barred=barred)
    return mzd.Problem(instance, mzd.Model(**model))


EVERYWHERE = 1 - np.eye(4)


@pytest.mark.parametrize(
    ("problem", "phrases"),
    [
        (
            towns(EVERYWHERE, max_local=5, max_lane=40),
            ["leave Far cut off", "max_lane=70 would", "direct_penalty"],
        ),
        (towns(EVERYWHERE, [0, 0, 0, 1], max_local=40), ["of Far", "max_local=70 would"]),
        (
            towns(EVERYWHERE, max_local=5, max_lane=75, max_circuity=0.05),
            ["Cedar to Far", "max_circuity=0.08"],
        ),
        (towns(np.triu(EVERYWHERE), max_local=40, max_imbalance=0.5), ["Far (sends 0, receives 3)"]),
        (towns(EVERYWHERE, n_hubs=5), ["more than the 4 places"]),
    ],
)
def test_quick_checks_name_the_cause(problem, phrases):
    result = mzd.solve(problem, mzd.Tabu())
    assert (result.status, result.method) == ("infeasible", "quick check")
    assert all(phrase in result.message for phrase in phrases), result.message


def test_a_failing_combination_names_limits_that_admit_a_design():
    problem = thesis_problem(15, seed=2, n_hubs=2)
    result = mzd.solve(problem)
    assert result.status == "infeasible"
    remedies = re.findall(r"(\w+)=([\d.]*\d)", result.message.partition("admits a design:")[2])
    assert {"n_hubs", "max_local"} <= {name for name, _ in remedies}
    for name, value in remedies:
        relaxed = mzd.Problem(problem.instance, dataclasses.replace(problem.model, **{name: value}))
        assert mzd.solve(relaxed).status == "optimal"
