import numpy as np
import pytest
from support.command import needs_linux
from support.problems import thesis_problem

import mzd


def chain(positions, busiest, **model):
    """Nodes on a line, each with loads to the next, and many from `busiest` to itself."""
    positions = np.array(positions, dtype=float)
    loads = np.eye(len(positions), k=1)
    for rank, node in enumerate(busiest):
        loads[node, node] = 100 - 10 * rank
    return mzd.Problem(mzd.Instance(abs(positions[:, None] - positions), loads, 1), mzd.Model(**model))


def test_construction_takes_the_busiest_uncovered_node_within_a_lane_of_a_hub():
    # Node 4 is second busiest, but beyond a lane from node 0 until node 3 has become a hub.
    problem = chain([0, 5, 20, 24, 45, 50], busiest=[0, 4, 3], max_local=10, max_lane=25)
    assert mzd.solve(problem, mzd.Construction()).design.hub_of.tolist() == [0, 0, 3, 3, 4, 4]


def test_construction_goes_on_where_the_thesis_is_stuck():
    problem = chain([0, 9, 30], busiest=[0], max_local=10, max_lane=25)
    assert mzd.solve(problem, mzd.Construction()).design.hubs.tolist() == [0, 1, 2]


@pytest.mark.parametrize("seed", range(5))
def test_thesis_tabu_keeps_the_number_of_hubs_and_nearest_zones(seed):
    problem = thesis_problem(20, seed)
    start, result = mzd.solve(problem, mzd.Construction()), mzd.solve(problem, mzd.ThesisTabu())
    assert result.measures["n_hubs"] == start.measures["n_hubs"]
    assert result.objective <= start.objective
    assert result.design == mzd.Design.nearest(problem, result.design.hubs)


@pytest.mark.parametrize("baseline", [mzd.Construction(), mzd.ThesisTabu(iterations=2)])
def test_baselines_ignore_circuity_and_refuse_what_they_lack(baseline):
    violated = mzd.solve(thesis_problem(max_circuity=0.5), baseline)
    assert (violated.status, violated.objective) == (
        "violated",
        mzd.solve(thesis_problem(), baseline).objective,
    )
    for setting in ({"n_hubs": 5}, {"direct_penalty": 2}):
        assert mzd.solve(thesis_problem(**setting), baseline).status == "unsupported"


def test_no_solver_is_believed():
    class Boaster:
        def solve(self, problem):
            return mzd.Solution(mzd.Design(range(20)), bound=1e12)

    assert mzd.solve(thesis_problem(), Boaster()).status == "error"


@needs_linux("resets the peak of memory")
def test_memory_that_an_earlier_run_freed_is_counted_again():
    class Hoarder:
        def solve(self, problem):
            pieces = [b"x" * (50_000 + size) for size in range(1000)]
            self.pin = b"y" * (50_000 + len(pieces))  # Keeps the heap from shrinking by itself.

    hoarder = Hoarder()
    assert min(mzd.solve(thesis_problem(), hoarder).peak_memory for _ in range(3)) > 40_000_000
