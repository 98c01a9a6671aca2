"""What `mzd solve` says before and during a search."""

import math
import re

import pytest
from support.command import PLUGINS

import mzd
from mzd.cli.advice import advice
from mzd.cli.progress import describe, search_display
from mzd.solvers.solution import Incumbent
from mzd.study.grid.definition import read_study
from mzd.study.single_run import only_run

DESIGN = mzd.Design([0])


def advice_for(words, n_nodes=30):
    study = read_study(words, [PLUGINS])
    return "\n".join(advice(only_run(study).solver, study.typed, n_nodes))


@pytest.mark.parametrize(
    ("given", "offered", "keeps_design"),
    [
        ("", "solver.time_limit=60 solver.tolerance=0.01 solver=tabu", True),
        ("solver.time_limit=30 solver.tolerance=0.05", "solver.time_limit solver=tabu", True),
        ("solver=milp solver.backend=scip", "solver.time_limit=60 solver.tolerance=0.01 solver=tabu", False),
        ("solver=tabu", "solver.time_limit=60 solver.effort=0.2", True),
        ("solver=tabu solver.effort=0.1", "solver.time_limit=60", True),
        ("solver=tabu solver.iterations=9", "solver.time_limit=60 solver.iterations", True),
        ("solver=thesis_tabu", "solver.time_limit=60 solver.iterations", True),
        ("solver=construction", "", False),
        ("solver=actor", "", False),
    ],
)
def test_the_advice_suits_the_solver_and_its_settings(given, offered, keeps_design):
    text = advice_for(given.split())
    assert re.findall(r"^  (\S+)", text, re.MULTILINE) == offered.split()
    assert ("writes the plan" in text) == keeps_design


@pytest.mark.parametrize(
    ("given", "n_nodes", "cores", "is_offered"),
    [
        ("", 400, 8, True),
        ("solver=tabu", 400, 8, True),
        ("", 30, 8, False),
        ("", 400, 1, False),
        ("solver.threads=4", 400, 8, False),
        ("solver=tabu solver.iterations=9", 400, 8, False),
        ("solver=milp", 400, 8, False),
    ],
)
def test_all_cores_are_offered_where_they_would_help(monkeypatch, given, n_nodes, cores, is_offered):
    monkeypatch.setattr("mzd.cli.advice.usable_cores", lambda: cores)
    assert ("solver.threads=all" in advice_for(given.split(), n_nodes)) == is_offered


def test_the_advice_names_the_settings_that_tabu_lacks():
    assert "(leave out solver.tolerance)" in advice_for(["solver.tolerance=0", "solver.time_limit=9"])


@pytest.mark.parametrize(
    ("incumbent", "text"),
    [
        (Incumbent(), "no design yet"),
        (Incumbent(bound=150), "no design yet  bound 150.00"),
        (Incumbent(bound=math.inf), "proved infeasible"),
        (Incumbent(DESIGN, 200), "cost 200.00"),
        (Incumbent(DESIGN, 200, 150), "cost 200.00  bound 150.00  gap 25.000%"),
        (Incumbent(DESIGN, 0, 0), "cost 0  bound 0  gap 0.000%"),
    ],
)
def test_a_incumbent_in_words(incumbent, text):
    assert describe(incumbent) == text


def test_an_hour_of_improvements_makes_few_plain_lines(capsys):
    with search_display() as show:
        for tick in range(18_000):
            show(Incumbent(DESIGN, 1e7 - tick, 5e6 if tick else -math.inf), tick / 5)
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("0:00:00  cost 10,000,000\n0:00:00  cost 9,999,999  bound 5,000,000  gap 50.000%\n")
    assert 20 < err.count("\n") < 70
