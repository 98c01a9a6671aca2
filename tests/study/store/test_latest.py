"""The latest grid of a folder that has gathered others, and the problem of a stored run."""

import json
import random
from pathlib import Path

import pandas as pd
import pytest

import mzd


@pytest.mark.filterwarnings("ignore:Shard 1 of 2")
@pytest.mark.parametrize("seed", range(4))
def test_the_latest_grid_loads_as_in_a_folder_of_its_own(cli, seed):
    draw = random.Random(seed)
    for _ in range(3):
        grid = {
            "instance.n_nodes": 6,
            "instance.seed": draw.sample(range(3), 2),
            "solver": draw.sample(["exact", "construction", "thesis_tabu"], draw.randint(1, 2)),
        }
        for shard in draw.choice([[None], ["2/2", "1/2"]]):
            mzd.run_study(grid, cluster="inline", output="gathered", shard=shard)
    columns = ["run_id", "solver", "objective", "gap", "gap_is_exact"]
    alone = mzd.run_study(grid, cluster="inline", output="alone")
    pd.testing.assert_frame_equal(mzd.load_results("gathered", latest=True)[columns], alone[columns])


def test_a_report_of_the_latest_grid_says_what_it_leaves_out(cli):
    for solver in ("thesis_tabu", "construction"):
        cli("run", f"solver={solver}", "instance.n_nodes=5", "cluster=inline", "output=study")
    page = Path(cli("report", "study", "--latest").out.strip()).read_text()
    assert "leaves out 1 run of earlier grids" in page
    assert pd.read_csv("study/report/tables/statuses.csv")["solver"].tolist() == ["construction"]


def test_a_study_that_did_not_record_its_grid(cli):
    words = ("run", "solver=construction", "instance.n_nodes=5", "cluster=inline", "output=study")
    for seeds, count in (("0", 1), ("1,2", 2), ("2,3", None)):
        cli(*words, f"instance.seed={seeds}")
        record = max(Path("study/commands").iterdir())
        record.write_text(
            json.dumps({k: v for k, v in json.loads(record.read_text()).items() if k != "grid"})
        )
        if count:
            assert len(mzd.load_results("study", latest=True)) == count
    with pytest.raises(mzd.InputError, match="Repeat that `mzd run`"):
        mzd.load_results("study", latest=True)
    cli(*words, "instance.seed=2,3")
    assert set(mzd.load_results("study", latest=True)["instance.seed"]) == {2, 3}


def test_a_stored_design_has_its_cost_on_its_loaded_problem(cli):
    grid = "instance.n_nodes=5,6", "model=default,links", "model.lane_charge=90", "solver=construction"
    for row in mzd.run_study(grid, cluster="inline", output="study").itertuples():
        problem, design = mzd.load_problem("study", row.run_id[:8]), mzd.load_design("study", row.run_id)
        assert mzd.evaluate(problem, design).objective == row.objective
