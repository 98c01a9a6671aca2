import numpy as np
import pytest

import mzd
from mzd.study.grid.definition import read_study
from mzd.study.grid.expansion import Grid

INTERVALS = ("model.max_lane=interval(50,90)", "model.hub_cost_scale=tag(log,interval(1,100))")


def runs_of(*words):
    return Grid(read_study(words)).runs()


def values(runs, group, name):
    return np.array([getattr(getattr(run, group).build(), name) for run in runs])


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_each_stratum_gets_one_point(method):
    runs = runs_of(*INTERVALS, "sample.size=32", f"sample.method={method}")
    for shares in (
        (values(runs, "model", "max_lane") - 50) / 40,
        np.log10(values(runs, "model", "hub_cost_scale")) / 2,
    ):
        assert sorted((32 * shares).astype(int)) == list(range(32))


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_a_larger_sample_holds_the_smaller_in_any_order_of_words(method):
    def ids(size, *words):
        return {run.run_id for run in runs_of(*words, f"sample.size={size}", f"sample.method={method}")}

    assert ids(10, *INTERVALS) < ids(25, *INTERVALS[::-1])
    assert not ids(10, *INTERVALS) & ids(10, *INTERVALS, "sample.seed=1")


def test_choices_are_drawn_and_lists_are_crossed():
    drawn = (
        "solver=tabu",
        "solver.tenure=int(interval(0,3))",
        "solver.swap=choice(true,false)",
        INTERVALS[0],
    )
    runs = runs_of(*drawn, "instance.n_nodes=8,9", "instance.seed=choice(1,2,3)", "sample.size=16")
    assert len(runs) == 16 * 2 * 3
    assert np.bincount(values(runs, "solver", "tenure")).tolist() == [24] * 4
    assert values(runs, "solver", "swap").mean() == 0.5


def test_lists_are_drawn_if_nothing_else_is():
    assert len(runs_of("model.max_lane=1,2,3,4,5,6,7,8", "model.max_local=1,2,3,4", "sample.size=8")) == 8


def test_a_case_may_have_an_interval_of_its_own():
    cases = [{"model.max_lane": "interval(1,2)"}, {"model.max_lane": "interval(8,9)"}, {"model.max_lane": 5}]
    lanes = values(runs_of({"cases": cases, "sample": {"size": 4}}), "model", "max_lane")
    assert lanes.astype(int).tolist() == [1] * 4 + [8] * 4 + [5]


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (INTERVALS[0], "sample.size=64"),
        ("sample.size=4", "no setting is an interval"),
        (f"{INTERVALS[0]} sample.size=0", "sample.size=0 is not valid"),
        (f"{INTERVALS[0]} sample.size=4 sample.method=halton", "'sobol', 'lhs' or 'random'"),
        ("model.max_lane=interval(9,1) sample.size=4", "the lower one first"),
        ("model.max_lane=tag(log,interval(0,1)) sample.size=4", "above 0"),
        ("model.max_lane=tag(lg,interval(1,2)) sample.size=4", "the only tag is log"),
        ("instance.n_nodes=interval(5,9) sample.size=4", r"int\(interval"),
        ("output=interval(1,2)", "one value"),
    ],
)
def test_mistakes_are_named(words, phrase):
    with pytest.raises(mzd.InputError, match=phrase):
        runs_of(*words.split())
