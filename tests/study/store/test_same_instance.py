"""Two rows are about one instance exactly when its data are the same."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.studies import as_release_1_0_stored_it, stored, write, write_network

import mzd
from mzd import analysis
from mzd.errors import StudyWarning
from mzd.instances import benchmarks
from mzd.study.store.parts import write_part

RUN = ("run", "cluster=inline", "output=study", "solver=exact,construction")
PLUG_IN = '''
    import numpy as np
    import mzd

    class Busiest:
        """Opens hubs at the busiest nodes."""

        def solve(self, problem):
            return mzd.Design.nearest(problem, np.argsort(-problem.instance.traffic)[:2])

    def corridor(n_nodes: int = 7, seed: int = 0):
        random = np.random.default_rng(seed)
        miles, loads = random.uniform(0, 300, n_nodes), random.integers(0, 9, (n_nodes, n_nodes))
        return mzd.Instance(abs(miles[:, None] - miles), loads, hub_costs=200)
'''
OWN = (
    "run",
    "cluster=inline",
    "output=study",
    "--config-dir",
    "conf",
    "instance=corridor",
    "instance.seed=range(3)",
)


def files(folder, count=5):
    return "instance=cab", "instance.path=" + ",".join(f"{folder}/{seed}.txt" for seed in range(count))


@pytest.fixture
def networks(cli):
    for seed in range(5):
        write_network(f"data/{seed}.txt", seed)


@pytest.fixture
def plug_in(cli):
    write("conf/solver/busiest.yaml", "_target_: both.Busiest")
    write("conf/instance/corridor.yaml", "_target_: both.corridor")
    return lambda old="", new="": write("conf/both.py", PLUG_IN.replace(old, new))


def test_the_digest_covers_the_data_and_no_names():
    base = {"distances": [[0, 2], [3, 0]], "loads": [[0, 1], [0, 0]], "hub_costs": 5}
    same = [{"ids": "ab"}, {"points": [[0, 0], [1, 1]]}, {"units": "km"}, {"distances": [[-0.0, 2], [3, 0]]}]
    other = [{"loads": [[0, 0], [1, 0]]}, {"hub_costs": [5, 6]}, {"distances": [[0, 2], [3 + 1e-15, 0]]}]
    other += [{"required": [1, 0]}, {"barred": [1, 0]}]
    assert len({mzd.Instance(**base | change).digest for change in [{}, *same]}) == 1
    assert len({mzd.Instance(**base | change).digest for change in [{}, *other]}) == 6


@pytest.mark.parametrize("old_rows", [False, True])
def test_a_renamed_folder_holds_the_same_instances(cli, networks, old_rows):
    cli(*RUN, *files("data"), "model.lane_rate=1")
    Path("data").rename("moved")
    cli(*RUN, *files("moved"), "model.lane_rate=1,0.5")
    if old_rows:
        as_release_1_0_stored_it()
    runs = stored()
    assert runs["instance.path"].nunique() == 10
    assert analysis.compare(runs)["p_value"].item() == 2 / 2**5
    assert analysis.effect(runs, "model.lane_rate")["problems"].tolist() == [5] * 4
    assert len(analysis.effect(runs, "instance.path")) == 2 * 5
    assert not analysis.cautions(runs)


def test_a_setting_of_the_instance_is_paired_across_a_move_but_not_an_edit(cli, networks):
    def pairs(folder, cost):
        cli(*RUN, *files(folder, 2), f"instance.hub_cost={cost}")
        return set(analysis.effect(stored(), "instance.hub_cost")["problems"])

    pairs("data", 1)
    Path("data").rename("moved")
    assert pairs("moved", 2) == {2}
    write_network("moved/0.txt", 9)
    assert pairs("moved", 3) == {1}


def test_a_file_saved_again_with_the_same_data_costs_no_run(cli, networks):
    cli(*RUN, *files("data", 1))
    Path("data/0.txt").write_bytes(Path("data/0.txt").read_bytes().replace(b"\n", b"\r\n"))
    assert "2 runs, 2 done" in cli(*RUN, *files("data", 1)).out
    assert len(stored()) == 2
    cli("plan", "study", stored()["run_id"][0])


def test_editing_a_docstring_beside_a_generator_keeps_gaps_and_runs(cli, plug_in):
    plug_in()
    cli(*OWN, "solver=busiest,exact")
    before = analysis.gap_table(stored())
    plug_in("Opens", "Puts")
    cli(*OWN, "solver=busiest")
    pd.testing.assert_frame_equal(analysis.gap_table(stored()), before)
    assert before["mean"].max() > 0.01
    assert "6 runs, 6 done" in cli(*OWN, "solver=busiest,exact").out
    pd.testing.assert_frame_equal(analysis.gap_table(stored()), before)
    plug_in("hub_costs=200", "hub_costs=201")
    assert "6 runs, 0 done" in cli(*OWN, "solver=busiest,exact").out


@pytest.mark.parametrize("old_rows", [False, True])
def test_a_generator_with_an_unseeded_draw_shares_no_optimum(cli, plug_in, old_rows):
    plug_in("random.uniform", "np.random.default_rng().uniform")
    assert "Caution: instance=corridor gave different data" in cli(*OWN, "solver=busiest,exact").out
    if old_rows:
        as_release_1_0_stored_it()
    with pytest.warns(StudyWarning, match="different data"):
        runs = stored()
    assert runs["problem_id"].nunique() == 6
    assert not runs.loc[runs["solver"] == "busiest", "gap_is_exact"].any()
    assert analysis.compare(runs)["problems"].item() == 0


def test_tables_joined_by_hand_do_not_pair_different_data(cli, plug_in):
    plug_in("random.uniform", "np.random.default_rng().uniform")
    cli(*OWN, "solver=exact")
    cli(*OWN, "solver=busiest", "output=other")
    assert analysis.compare(pd.concat([stored(), stored("other")]))["problems"].item() == 0


def test_a_generator_that_ignores_its_seed_gives_one_instance(cli, plug_in):
    plug_in("default_rng(seed)", "default_rng(0)")
    cli(*OWN, "solver=busiest,exact", "instance.n_nodes=6,7")
    assert analysis.gap_table(stored())["problems"].tolist() == [2, 2]
    assert analysis.effect(stored(), "instance.n_nodes")["ci_low"].isna().all()


def test_the_same_data_from_another_generator_share_their_optimum(cli):
    write("conf/instance/mine.yaml", "_target_: wrapper.mine")
    write(
        "conf/wrapper.py",
        "import mzd\ndef mine(size=6, seed=0):\n    return mzd.random_instance(size, seed=seed)",
    )
    cli(*RUN, "instance.n_nodes=6", "instance.seed=0,1", "solver=exact")
    cli(*RUN, "--config-dir", "conf", "instance=mine", "instance.seed=0,1", "solver=construction")
    assert stored()["gap_is_exact"].all()
    assert analysis.axes(stored()) == []


def test_another_name_for_a_generator_is_no_axis(cli):
    write("conf/instance/small.yaml", "defaults: [random, _self_]\nn_nodes: 6")
    cli(*RUN, "instance.n_nodes=6", "instance.seed=0,1")
    cli(*RUN, "--config-dir", "conf", "instance=small", "instance.seed=range(4)")
    assert analysis.axes(stored()) == []


@pytest.mark.slow
@pytest.mark.parametrize("old_rows", [False, True])
@pytest.mark.parametrize("mend", [{"hub_costs": 3.0}, {"loads": 1 - np.eye(6)}])
def test_a_mended_reader_gives_other_instances_until_the_runs_are_redone(
    cli, networks, monkeypatch, mend, old_rows
):
    cli(*RUN, *files("data", 2), "solver=construction")
    old_id = stored()["run_id"][0]
    if old_rows:
        as_release_1_0_stored_it()

    def mended(distances, loads, hub_costs, **options):
        return mzd.Instance(
            **{"distances": distances, "loads": loads, "hub_costs": hub_costs} | mend, **options
        )

    monkeypatch.setattr(benchmarks, "Instance", mended)
    outcome = cli(*RUN, *files("data", 2))
    assert "2 runs made on other data" in outcome.err
    assert "gave different data" in outcome.out
    with pytest.warns(StudyWarning):
        assert stored()["gap_is_exact"].sum() == 2
    assert "has changed" in cli("plan", "study", old_id, expect=2).err
    assert "2 to make" in cli(*RUN, *files("data", 2), "--redo-outdated").out
    assert stored()["gap_is_exact"].all()


def test_rows_without_a_digest_share_optima_with_new_ones(cli, networks):
    cli(*RUN, *files("data", 2), "solver=construction")
    as_release_1_0_stored_it()
    assert not cli(*RUN, *files("data", 2)).err.count("warning: Reusing")
    assert stored()["gap_is_exact"].all()


def test_a_setting_added_by_a_release_is_no_axis(cli):
    cli(*RUN, "instance.n_nodes=6", "solver=construction")
    (path,) = Path("study/parts").iterdir()
    (row,) = (table := pq.read_table(path)).to_pylist()
    for column, key in (("instance_settings", "density"), ("model_settings", "lane_rate")):
        row[column] = json.dumps(
            {name: value for name, value in json.loads(row[column]).items() if name != key}
        )
    shutil.rmtree("study/parts")
    Path("study/parts").mkdir()
    write_part(Path("study"), pa.Table.from_pylist([row], table.schema))
    cli(*RUN, "instance.n_nodes=6", "instance.seed=0,1")
    assert analysis.axes(stored()) == []
    assert stored()["gap_is_exact"].all()


def test_a_value_with_binary_noise_is_the_level_that_was_meant(cli):
    cli(*RUN, "instance.n_nodes=6", f"model.lane_rate={0.1 + 0.2},1", "solver=exact")
    cli(*RUN, "instance.n_nodes=6", "model.lane_rate=0.3,1", "solver=construction")
    assert analysis.gap_table(stored(), "model.lane_rate")["model.lane_rate"].tolist() == [0.3, 0.3, 1, 1]
    assert stored()["gap_is_exact"].all()
