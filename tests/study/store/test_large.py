"""A study that is worked through in slices gives the table of one that is read whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.studies import PLANTED, stored, write_network

import mzd
from mzd.study.store import results, slices


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")
def test_slices_make_the_same_table(cli, monkeypatch):
    monkeypatch.setattr(results, "_MANY_ROWS", 0)
    monkeypatch.setattr(slices, "_ROWS_A_SLICE", 7)
    run = ("run", "cluster=inline", "output=study")
    small = ("instance.n_nodes=5", "instance.seed=range(6)")
    cli(*run, *small, "solver=exact,construction", "model.n_hubs=2,null")
    cli(*run, *PLANTED, "solver.a=1,1.5", "instance.seed=7")
    for seed, name in ((1, "a"), (2, "a"), (2, "b")):
        write_network(name, seed)
        cli(*run, "instance=cab", f"instance.path={name}", "solver=construction,tabu")
    cli("forget", "study", "instance.seed=2")
    out = cli(*run, *small, "instance.seed=0,1", "solver=construction", "--force").out
    assert "left to the report" in out
    sliced = [pd.read_parquet("study/results.parquet"), stored(superseded=True)]
    sliced.append(mzd.load_results("study", shutil.copytree("study", "copy")))
    monkeypatch.setattr(slices, "_ROWS_A_SLICE", 10**6)
    Path("study/results.parquet").unlink()
    wholes = [whole := stored(), stored(superseded=True), mzd.load_results("study", "copy")]
    for one, other in zip(sliced, wholes, strict=True):
        pd.testing.assert_frame_equal(one, other, check_like=True)
    assert f"{len(whole)} runs stored" in cli("status", "study").out
