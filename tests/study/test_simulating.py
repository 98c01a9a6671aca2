"""A study's simulations are tasks as its runs are, and are always those of the files as they are now."""

import contextlib
import random
from pathlib import Path

import pandas as pd
import pytest
from support.cases import some_slow
from support.studies import stored, write

import mzd
from mzd.errors import StudyWarning
from mzd.study.store.folder import open_for_writing
from mzd.study.store.parts import Writer

NODES = "id,x,y\nA,0,0\nB,200,0\nC,400,0\nD,400,200\n"
TABLES = ["instance=tables", "instance.nodes=nodes.csv", "instance.hub_cost=10", "model.speed=50"]
RUN = ("run", *TABLES, "instance.loads=loads.csv", "solver=construction", "cluster=inline", "output=study")
SIMULATE = ("simulate", "study", "cluster=inline")
SHORT = {"simulation.days": 7, "simulation.warm_up_days": 0, "simulation.period_days": 30}
WORDS = [f"{key}={value}" for key, value in SHORT.items()]


def write_loads(days_apart, count=12):
    """The same loads, on other dates."""
    days = pd.date_range("2025-03-03", periods=count, freq=f"{days_apart}D").strftime("%Y-%m-%d")
    rows = (f"{'AB'[at % 2]},{'CD'[at % 3 % 2]},{day},1\n" for at, day in enumerate(days))
    write("nodes.csv", NODES)
    write("loads.csv", "origin,destination,pickup date,loads\n" + "".join(rows))


def costs():
    return mzd.load_simulations("study")["sim.cost"].tolist()


def test_each_version_of_a_files_dates_has_its_own_figures(cli):
    seen = []
    for days_apart, to_make in ((1, 2), (9, 2), (1, 0)):
        write_loads(days_apart)
        outcome = cli(*RUN)
        if to_make and seen:
            assert "1 done, 0 to make" in outcome.out
            assert "other dates" in outcome.err
            with pytest.warns(StudyWarning, match="other dates"):
                assert costs() == []
        assert f"{to_make} to make" in cli(*SIMULATE, "simulation.arrivals=dates").out
        seen.append(costs())
    assert seen[0] == seen[2] != seen[1]
    write_loads(9)
    cli(*SIMULATE, "simulation.arrivals=dates")
    assert costs() == seen[1]


def test_hours_that_the_model_has_anyway_make_no_other_simulation(cli):
    write_loads(1)
    cli(*RUN)
    cli(*SIMULATE, *WORDS)
    assert "4 simulations, 2 done" in cli(*SIMULATE, *WORDS, "model.speed=50,60").out
    assert sorted(mzd.load_simulations("study")["model.speed"]) == [50, 60]


def test_simulations_can_be_sharded_forgotten_and_followed(cli):
    write_loads(1)
    cli(*RUN)
    words = (*SIMULATE, *WORDS, "simulation.volume=1,2,3")
    assert "Shard 2 of 2 is missing" in cli(*words, "shard=1/2").out
    with pytest.warns(StudyWarning, match="Shard 2 of 2"):
        costs()
    cli(*words, "shard=2/2")
    whole = pd.read_parquet("study/simulations.parquet")
    assert whole["sim.cost_ratio"].count() == 3
    assert "Simulations: not running. All 2 shards" in cli("status", "study").out
    assert "Forgot 2 simulations" in cli("forget", "study", "simulation.volume=2").out
    assert (len(pd.read_parquet("study/simulations.parquet")), len(stored())) == (2, 1)
    cli("forget", "study", "--undo")
    assert costs() == whole["sim.cost"].tolist()
    cli("forget", "study", "simulation.volume=2")
    assert "4 done, 2 to make" in cli(*words).out


@pytest.mark.slow
def test_a_lock_names_the_command_that_holds_it(cli):
    write_loads(1)
    cli(*RUN)
    with open_for_writing(Path("study/simulations")):
        process = cli.start(*SIMULATE, *WORDS)
        assert "another `mzd simulate`" in process.communicate()[1]


def test_instances_from_a_notebook_are_simulated_there(cli):
    notebook = {"__name__": "__main__", "mzd": mzd}
    exec("def generate(seed=0): return mzd.random_instance(5, side=300, seed=seed)", notebook)
    given = [mzd.random_instance(4, side=300), notebook["generate"]]
    runs = mzd.run_study("model.speed=50", instance=given, cluster="inline", output="study")
    table = mzd.simulate_study("study", SHORT, cluster="inline")
    settings = mzd.Simulation(**{key.partition(".")[2]: value for key, value in SHORT.items()})
    for instance in (given[0], given[1]()):
        (row,) = table[table["n_nodes"] == instance.n_nodes].to_dict("records")
        problem, design = mzd.Problem(instance, mzd.Model(speed=50)), mzd.load_design("study", row["run_id"])
        assert row["sim.cost"] == mzd.simulate(problem, design, settings).measures["cost"]
    assert set(mzd.load_hubs("study")["run_id"]) == set(runs["run_id"])


class User:
    """Edits, moves, runs, simulates, forgets and interrupts, in any order."""

    def __init__(self, seed, monkeypatch):
        self.draw, self.patch = random.Random(seed), monkeypatch
        self.loads, self.rates, self.volumes = (1, 12), [1], [1]
        write_loads(*self.loads)
        self.run()

    def run(self, output="study"):
        grid = {"instance.loads": "loads.csv", "model.lane_rate": self.rates, "solver": "exact,construction"}
        mzd.run_study(TABLES, grid, cluster="inline", output=output)

    def simulate(self, study="study", **options):
        grid = SHORT | {"simulation.volume": self.volumes}
        with contextlib.suppress(mzd.InputError):  # The loads may have been edited since the last run.
            mzd.simulate_study(study, grid, cluster="inline", **options)
            mzd.simulate_study(study, "simulation.arrivals=dates", cluster="inline", **options)

    def edit(self):
        self.loads = self.draw.choice([1, 2, 5]), self.draw.choice([12, 12, 13])
        write_loads(*self.loads)

    def widen(self):
        self.draw.choice([self.rates, self.volumes]).append(self.draw.choice([0.5, 2]))

    def shard(self):
        self.simulate(shard=f"{self.draw.randint(1, 3)}/3")

    def force(self):
        self.simulate(force=True)

    def forget(self):
        with contextlib.suppress(mzd.InputError):
            mzd.study.forget_runs(Path("study"), [self.draw.choice(["solver=exact", "simulation.volume=1"])])

    def interrupt(self):
        def stop(writer, rows, add=Writer.add):
            add(writer, rows)
            if rows and self.draw.random() < 0.4:
                raise KeyboardInterrupt

        with self.patch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Writer, "add", stop)
            self.simulate()


@pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")
@pytest.mark.parametrize("seed", some_slow(range(8), every=8))
def test_any_history_gives_the_simulations_of_a_fresh_study(cli, monkeypatch, seed):
    user = User(seed, monkeypatch)
    deeds = ["run", "simulate", "edit"] * 3 + ["widen", "widen", "shard", "force", "forget", "interrupt"]
    for deed in (history := user.draw.sample(deeds, len(deeds))):
        getattr(user, deed)()
    tables = []
    for folder in ("study", "fresh"):
        user.run(folder)
        user.simulate(folder)
        keys = ["solver", "model.lane_rate", "simulation.arrivals", "simulation.volume"]
        table = mzd.load_simulations(folder).sort_values(keys, ignore_index=True)
        tables.append(table[[*keys, "objective", "sim.cost", "sim.point_to_point.cost"]])
    assert len(tables[1]) == 2 * len({*user.rates}) * (len({*user.volumes}) + 1)
    pd.testing.assert_frame_equal(*tables, obj=str(history))


def test_a_study_stores_whole_problems_first(cli):
    grid = {"instance.n_nodes": 4, "instance.seed": range(6), "solver": "exact,construction,tabu"}
    runs = mzd.run_study(grid, cluster="inline", output="study").sort_values("finished_at")
    seeds = runs["instance.seed"].tolist()
    assert seeds[::3] == seeds[1::3] == seeds[2::3] != sorted(seeds[::3])
