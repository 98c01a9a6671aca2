import inspect
from pathlib import Path

import pandas as pd
import pytest

import mzd
from mzd.study.config.catalog import Catalog
from mzd.study.config.grid import Grid
from mzd.study.config.options import Option
from mzd.study.config.study import read_study
from mzd.study.run import RUN_GROUPS

STUDY = """
cases:
  - {instance.n_nodes: 6, instance.side: 60, model.max_lane: 60}
  - {instance.n_nodes: 7, instance.side: 70, model.max_lane: 80}
grid:
  instance.seed: range(3)
  solver: [exact, tabu]
  solver.seed: range(5)
"""


def ids(*words):
    return {run.run_id for run in Grid(read_study(words)).runs()}


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ([], 2 * 3 * (1 + 5)),
        (["solver=exact"], 2 * 3),
        (["solver.seed=0,1", "instance.seed=4"], 2 * (1 + 2)),
        (["instance.n_nodes=9", "instance.side=50", "model.max_lane=70"], 3 * 6),
        (["model.max_local=40,40.0,null,inf"], 2 * 36),
        (["model.lane_rate=range(0.5,1,0.25)", "solver=glob(*tabu)"], 2 * 2 * 3 * 10),
    ],
)
def test_cases_cross_the_grid_and_the_command_line_replaces(tmp_path, words, count):
    (path := tmp_path / "my study.yaml").write_text(STUDY)
    assert len(ids(f"study={path}", *words)) == count


def test_an_id_depends_on_values_alone():
    assert ids("model=ap") == ids("model.pickup_rate=3", "model.lane_rate=0.75", "model.delivery_rate=2.0")
    assert (
        ids("solver.tolerance=1e-4", "cluster=inline", "output=elsewhere")
        == ids()
        != ids("solver.tolerance=0")
    )


def test_a_new_setting_with_a_neutral_default_leaves_ids_alone(monkeypatch):
    before = ids("instance.seed=3")
    original = mzd.random_instance

    def random_instance(n_nodes=20, side=None, density=0.2, seed=0, clusters=1, **ranges):
        return original(n_nodes, side, density, seed, **ranges)

    random_instance.__signature__ = inspect.signature(original).replace(
        parameters=[
            *inspect.signature(original).parameters.values(),
            inspect.Parameter("clusters", 3, default=1),
        ]
    )
    monkeypatch.setattr(mzd, "random_instance", random_instance)
    assert ids("instance.seed=3") == before != ids("instance.seed=3", "instance.clusters=2")


@pytest.mark.parametrize("group", RUN_GROUPS)
def test_configs_list_every_setting_with_its_default_and_meaning(group):
    catalog = Catalog()
    for name in set(catalog.options(group)) - ({"ap"} if group == "model" else set()):
        listed = catalog.settings(group, name)
        built_in = Option(group, name, {key: listed[key] for key in listed if key == "_target_"}, []).defaults
        assert built_in == {key: value for key, value in listed.items() if key != "_target_"}
        assert catalog.explanations(group, name).keys() == built_in.keys()


@pytest.mark.parametrize("name", sorted(set(Catalog().options("study")) - {"bench_ap"}))
def test_shipped_studies_expand(name):
    assert len(ids(f"study={name}")) >= (200 if name == "quickstart" else 5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("model.max_lanes=5", "Did you mean 'model.max_lane'"),
        ("max_lane=5", "Did you mean 'model.max_lane'"),
        ("solver.seed=1", "It belongs to solver=tabu or thesis_tabu"),
        ("solver=taboo", "Did you mean 'tabu'"),
        ("model.max_imbalance=75", "write 75% as 0.75"),
        ("instance.n_nodes=ten", "instance.n_nodes='ten'"),
        ("instance.min_demand=30", "above max_demand"),
        ("instance.seed=range(0)", "empty sweep"),
        ("solver=glob(z*)", "empty sweep"),
        ("instance.seed=range(1", "cannot be read"),
        ("instance.seed=range(100000) instance.n_nodes=range(1,1001)", "100,000,000 runs"),
        ("instance=tables instance.loads=gone.csv", "There is no file gone.csv"),
        ("instance=tables", "instance.loads"),
        ("instance=ap", "needs instance.path"),
        ("study=gone.yaml", "no study file"),
        ("solver=milp solver.backend=nonesuch", "not an installed back end"),
        ("cluster.worker=2", "Did you mean 'cluster.workers'"),
        ("cluster.workers=1,2", "cannot be swept"),
        ("cluster=remote", "cluster.address"),
        ("memory_limit=lots", "1500MB"),
        ("quickstart", "key=value"),
        ("--config-dir gone", "no folder"),
    ],
)
def test_bad_input_gets_one_message_before_anything_runs(cli, words, cause):
    outcome = cli("run", *words.split(), expect=2)
    assert cause in outcome.err
    assert outcome.err.count("\n") == 1
    assert not Path("outputs").exists()


def test_odd_paths_work_as_typed(cli):
    (folder := Path("données [v=2], (new) {x}")).mkdir()
    (folder / "n.csv").write_text("id,x,y,hub_cost\na,0,0,1\nb,3,4,1\n")
    (folder / "l.csv").write_text("origin,destination,loads\na,b,2\n")
    files = [f"instance.nodes={folder}/n.csv", f"instance.loads={folder}/l.csv"]
    cli("run", "instance=tables", *files, "cluster=inline", f"output={folder}/out")
    assert pd.read_parquet(folder / "out/results.parquet")["objective"].tolist() == [11]


def test_a_dry_run_counts_and_writes_nothing(cli):
    words = ("run", "solver=construction", "cluster=inline")
    assert "3 runs, 0 done" in cli(*words, "instance.seed=range(3)", "--dry-run").out
    assert not Path("outputs").exists()
    cli(*words, "instance.seed=1")
    out = cli(*words, "--dry-run", "instance.seed=range(3)").out
    assert "instance.seed (3): 0, 1, 2" in out
    assert "3 runs, 1 done" in out
