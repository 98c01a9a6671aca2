"""Of a plug-in, only `solve` and `prepare` are used."""

import math
import subprocess
import sys
import threading
from dataclasses import dataclass

import pytest

import mzd

PROBLEM = mzd.Problem(mzd.random_instance(8), mzd.Model(direct_penalty=9))
DESIGN = mzd.Design.nearest(PROBLEM, [0])
COST = mzd.evaluate(PROBLEM, DESIGN).objective


class Answers:
    def __init__(self, answer, **attributes):
        self.answer = answer
        vars(self).update(attributes)

    def solve(self, problem):
        return self.answer


@pytest.mark.parametrize("tolerance", [0.5, None, "wide"])
def test_its_own_tolerance_proves_nothing(tolerance):
    assert (
        mzd.solve(PROBLEM, Answers(mzd.Solution(DESIGN, 0.7 * COST), tolerance=tolerance)).status
        == "feasible"
    )


def test_nor_does_one_that_a_subclass_adds():
    @dataclass(frozen=True, kw_only=True)
    class Mine(mzd.Tabu):
        tolerance: float = 0.5

        def solve(self, problem):
            return mzd.Solution(DESIGN, 0.7 * COST)

    assert mzd.solve(PROBLEM, Mine()).status == "feasible"


@pytest.mark.parametrize(
    "attribute", [{"unsupported": ["direct_penalty"]}, {"explain": True}, {"prepare": 3}]
)
def test_its_other_attributes_are_its_own(attribute):
    assert mzd.solve(PROBLEM, Answers(DESIGN, **attribute)).status == "feasible"
    assert mzd.solve(PROBLEM, Answers(mzd.Solution(bound=math.inf), **attribute)).status == "infeasible"


@pytest.mark.parametrize("keeps", ["attribute", "entry", "lock"])
def test_what_prepare_keeps_is_there_for_each_object(keeps):
    class Keeper:
        def __init__(self):
            self.table = {}

        def prepare(self):
            if keeps == "entry":
                self.table[keeps] = 1
            else:
                setattr(self, keeps, threading.Lock() if keeps == "lock" else 1)

        def solve(self, problem):
            return DESIGN if keeps in self.table or hasattr(self, keeps) else None

    assert [mzd.solve(PROBLEM, Keeper()).status for _ in range(3)] == ["feasible"] * 3


def test_a_prepare_that_keeps_nothing_is_called_once_for_equal_settings():
    calls = []

    class Warmer(Answers):
        def prepare(self):
            calls.append(self.size)

    for size in (1, 1, 2, 1):
        mzd.solve(PROBLEM, Warmer(None, size=size))
    assert calls == [1, 2]


@pytest.mark.slow
def test_a_process_that_it_starts_counts_towards_its_memory_only():
    class Starter(Answers):
        def solve(self, problem):
            code = f"import time; held = b'x' * {self.size}; time.sleep(1)"
            subprocess.run([sys.executable, "-S", "-c", code], check=True)

    assert 200e6 < mzd.solve(PROBLEM, Starter(None, size=200_000_000)).peak_memory < 260e6
    assert mzd.solve(PROBLEM, Starter(None, size=1)).peak_memory < 60e6
