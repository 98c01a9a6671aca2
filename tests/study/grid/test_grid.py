import inspect
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.command import PLUGINS

import mzd
from mzd.errors import StudyWarning
from mzd.study.grid.catalog import GROUPS, Catalog, describe_settings, yaml_comments
from mzd.study.grid.definition import read_study
from mzd.study.grid.expansion import Grid
from mzd.study.grid.options import Option
from mzd.study.tasks import RUN_GROUPS

NEED_DATA = ("bench_ap", "bench_ap_large", "bench_broker", "bench_hubs", "thesis_india")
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
def test_configs_list_every_setting_with_its_default(group):
    catalog = Catalog()
    for name in set(catalog.options(group)) - ({"ap", "us_trucking"} if group == "model" else set()):
        listed = catalog.settings(group, name)
        built_in = Option(group, name, {key: listed[key] for key in listed if key == "_target_"}, []).defaults
        assert built_in == {key: value for key, value in listed.items() if key != "_target_"}


@pytest.mark.parametrize("group", GROUPS)
def test_every_built_in_setting_is_described_once(group):
    catalog = Catalog()
    for name in catalog.options(group):
        settings = catalog.settings(group, name).keys() - {"_target_"}
        assert settings <= describe_settings(catalog, group, name).keys()
        assert all("." in key for key in yaml_comments(catalog.path(group, name)))


def test_a_users_option_is_described_by_its_comments_and_by_what_it_inherits(tmp_path):
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/quick.yaml").write_text("defaults: [tabu, _self_]\neffort: 0.1  # Our own\n")
    meanings = describe_settings(Catalog([tmp_path]), "solver", "quick")
    assert meanings["effort"] == "Our own"
    assert meanings["iterations"].endswith("null: stop on convergence or effort")


@pytest.mark.parametrize(
    "name",
    sorted(set(Catalog().options("study")) - {*NEED_DATA, "bench_tuning"}),
)
def test_shipped_studies_expand(name):
    assert len(ids(f"study={name}")) >= (200 if name == "quickstart" else 3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("model.max_lanes=5", "Did you mean 'model.max_lane'"),
        ("max_lane=5", "Did you mean 'model.max_lane'"),
        ("solver.seed=1", "It belongs to solver=search or steered or tabu or thesis_tabu"),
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


def values(word):
    return list(read_study([f"model.max_lane={word}"]).grid["model.max_lane"])


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(0.7,0.1,-0.2)", [0.7, 0.5, 0.3]),
        ("range(1,1.3,1e-1)", [1, 1.1, 1.2]),
        ("float(range(1,3))", [1, 2]),
        ("sort(range(1,11,4),reverse=true)", [1, 5, 9]),
        ("sort(range(0.9,0,-0.4))", [0.9, 0.5, 0.1]),
        ("sort(3,1,2)", [1, 2, 3]),
    ],
)
def test_a_range_has_the_decimals_that_were_typed(word, expected):
    assert values(word) == expected


def test_every_range_of_hundredths_is_exact():
    for start, count, step in np.random.default_rng(0).integers(1, 40, (60, 3)).tolist():
        word = f"range({start / 100},{(start + count * step) / 100},{step / 100})"
        assert values(word) == [(start + position * step) / 100 for position in range(count)]


@pytest.mark.parametrize(
    "seeds", [{0, 1}, (seed for seed in (0, 1)), pd.Series([0, 1]), {0: "a", 1: "b"}.keys()]
)
def test_any_collection_from_python_is_a_sweep(seeds):
    assert ids({"instance.seed": seeds}) == ids("instance.seed=0,1")


@pytest.mark.parametrize(
    "words",
    [
        [[{"instance.seed": 1}, {"instance.seed": 2}]],
        ["instance.seed=1", "instance.seed=2"],
        [{"instance": {"seed": 1}, "instance.seed": 2}],
        ["study=twice.yaml"],
    ],
)
def test_a_key_given_twice_keeps_its_last_value_with_a_warning(cli, words):
    Path("twice.yaml").write_text("instance.seed: 1\ngrid: {instance.seed: [2]}")
    with pytest.warns(StudyWarning, match="instance.seed is given more than once"):
        assert ids(*words) == ids("instance.seed=2")


@pytest.mark.parametrize(
    ("word", "phrase"),
    [
        ("solver.act.swpa=false", "Did you mean 'swap'"),
        ("solver.act.limits.lwo=1", "solver.act.limits has no entry 'lwo'"),
        ("model.max_lane=1,000", "separates two values"),
        ("study=octal.yaml", "reads 010 in base 8, as 8"),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(cli, word, phrase):
    shutil.copytree(PLUGINS, "conf")
    Path("conf/solver/mine.yaml").write_text("_target_: actor.Actor\nact: {swap: true, limits: {low: 0}}")
    Path("octal.yaml").write_text("instance.seed: 010")
    words = ("run", "--config-dir", "conf", "solver=mine", "--dry-run")
    assert phrase in cli(*words, word).err
    assert not cli(*words, "solver.act.swap=false", "solver.act.limits.low=1", "model.max_lane=50,100").err


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"solver": mzd.Model()}, "not a solver"),
        ({"model": {1, 2}}, "not known"),
        (mzd.Tabu(), "not a setting"),
        ({"instance.seed": print}, "plain data"),
        ("solver=" + "x" * 300, "not known"),
        ("instance.seed=" + "[" * 3000, "30 deep"),
        ("model.max_lane=range(0,inf,1.5)", "finite"),
    ],
)
def test_what_cannot_be_a_setting_is_named(settings, cause):
    with pytest.raises(mzd.InputError, match=cause):
        ids(settings)


@pytest.mark.parametrize("words", [["study=conf/solver/odd.yaml"], ["solver=odd"], ["solver=heir"]])
@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a: " + "[" * 3000 + "]" * 3000, "30 deep"),
        ("a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 9}]\n" for k in range(9)), "20,000"),
        ("a: &a [*a]", "20,000"),
    ],
    ids=["deep", "multiplying", "endless"],
)
def test_a_file_without_end_is_refused_by_a_stated_limit(cli, words, text, limit):
    Path("conf/solver").mkdir(parents=True)
    Path("conf/solver/odd.yaml").write_text(text)
    Path("conf/solver/heir.yaml").write_text("defaults: [odd]")
    assert limit in cli("run", "--config-dir", "conf", *words, expect=2).err
