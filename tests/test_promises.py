"""What a release promises. Add to the files in released/, and never change what they already hold."""

import functools
import hashlib
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mzd
from mzd.cli.parser import parse
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.definition import read_study
from mzd.study.grid.expansion import Grid

RELEASED = Path(__file__).with_name("released")
INTERFACE = json.loads((RELEASED / "interface.json").read_text())


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_public_names_keep_their_parameters(name):
    parameters = inspect.signature(functools.reduce(getattr, name.split("."), mzd)).parameters.values()
    now = [one.name if one.default is one.empty else f"{one.name}={one.default!r}" for one in parameters]
    released = INTERFACE["signatures"][name]
    # A new keyword-only parameter may stand anywhere. Any other must come last.
    placed = [
        text
        for text, one in zip(now, parameters, strict=True)
        if text in released or one.kind != one.KEYWORD_ONLY
    ]
    assert placed[: len(released)] == released


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_docstrings_explain_every_argument(name):
    public = functools.reduce(getattr, name.split("."), mzd)
    owners = public.__mro__ if public is mzd.LinkModel else [public]
    sections = (inspect.getdoc(one).partition("Args:")[2].partition("Attributes:")[0] for one in owners)
    explained = re.findall(r"^    \**(\w+): \S", "".join(sections), re.MULTILINE)
    assert set(explained) == set(inspect.signature(public).parameters)


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_help_shows_a_readable_signature(name):
    signature = inspect.signature(functools.reduce(getattr, name.split("."), mzd))
    assert "Annotated" not in str(signature)
    assert len(str(signature)) < 1000


def test_every_public_name_is_pinned():
    public = {
        *mzd.__all__,
        *(f"{one}.{name}" for one in ("analysis", "plots") for name in getattr(mzd, one).__all__),
    }
    assert public - INTERFACE["signatures"].keys() == {"InputError"}


@pytest.mark.parametrize("option", INTERFACE["settings"])
def test_settings_keep_their_defaults(option):
    assert INTERFACE["settings"][option].items() <= Catalog().settings(*option.split("=")).items()


@pytest.mark.parametrize(
    ("settings", "run_id"),
    [
        ("", "11c9c9486e63812a"),
        ("solver=tabu solver.seed=3 model.max_lane=60", "66b2bf6bd9d8d6c6"),
        ("instance=example model=ap solver=milp", "03abfadae53d5746"),
    ],
)
def test_run_ids(settings, run_id):
    assert Grid(read_study(settings.split())).runs()[0].run_id == run_id


def test_the_run_id_of_an_ap_file(tmp_path):
    (path := tmp_path / "ap.txt").write_bytes(b"2\n0 0\n3000 4000\n1 2\n3 4\n")
    study = read_study(["instance=ap", f"instance.path={path}", "model=ap"])
    assert Grid(study).runs()[0].run_id == "2c5cb28d01469527"


@pytest.mark.parametrize(
    ("generate", "arguments", "digest"),
    [
        (mzd.random_instance, (5,), "7783c4ddeedc559b"),
        (mzd.random_instance, (40, 150, 0.3, 2**40 + 1), "21b2dfe8ce6e132c"),
        (mzd.carrier_instance, (5,), "6d4777aa89b7ba58"),
        (mzd.carrier_instance, (300, 2**40 + 1), "b031a285cecaed43"),
    ],
)
def test_generated_instances(generate, arguments, digest):
    instance = generate(*arguments)
    content = b"".join(array.tobytes() for array in (instance.distances, instance.loads, instance.hub_costs))
    assert hashlib.sha256(content).hexdigest()[:16] == digest


def test_a_study_in_format_1_opens_whole_and_resumes(cli):
    shutil.copytree(RELEASED / "format_1", ".", dirs_exist_ok=True)
    then = pd.read_parquet("study/results.parquet")
    pd.testing.assert_frame_equal(mzd.load_results("study")[then.columns], then)
    assert mzd.load_traces("study")["run_id"].nunique() == 20
    words = ("run", "study=study.yaml", "cluster=inline", "output=study")
    assert "20 runs, 20 done" in cli(*words).out
    assert "8 runs, 4 done" in cli(*words, "solver=tabu", "solver.seed=0,1").out
    assert "The result matches" in cli("rerun", "study", "c8a08d55").out
    assert "4,040.41" in cli("plan", "study", "a9b9fa5b").out


def test_a_study_of_release_1_1_opens_whole_and_resumes(cli):
    shutil.copytree(RELEASED / "1.1", ".", dirs_exist_ok=True)
    then = pd.read_parquet("study/results.parquet")
    pd.testing.assert_frame_equal(mzd.load_results("study")[then.columns], then)
    assert {"metric.hubs", "sampled", "published_cost"} <= set(then.columns)
    assert "Repriced 13 designs" in cli("verify", "study", "--sample", 0).out
    cli("forget", "study", "--undo")
    assert "14 runs, 14 done" in cli("run", "study=study.yaml", "--dry-run").out


def test_a_study_of_release_1_2_opens_whole_with_its_shards_and_simulations(cli):
    shutil.copytree(RELEASED / "1.2", ".", dirs_exist_ok=True)
    for name, load, count in (("results", mzd.load_results, 4), ("simulations", mzd.load_simulations, 8)):
        then = pd.read_parquet(f"study/{name}.parquet")
        Path(f"study/{name}.parquet").unlink()  # So that the table is made from the stored rows.
        assert len(then) == count
        pd.testing.assert_frame_equal(load("study")[then.columns], then)
    assert "All 2 shards have their runs" in cli("status", "study").out
    assert "Repriced 4 designs" in cli("verify", "study", "--sample", 0).out
    assert "4 runs, 4 done" in cli("run", "study=study.yaml", "--dry-run").out


def test_a_study_of_release_1_3_opens_whole_with_its_terms_and_simulations(cli):
    shutil.copytree(RELEASED / "1.3", ".", dirs_exist_ok=True)
    for name, load, count in (("results", mzd.load_results, 2), ("simulations", mzd.load_simulations, 4)):
        then = pd.read_parquet(f"study/{name}.parquet")
        Path(f"study/{name}.parquet").unlink()
        assert len(then) == count
        assert (then["lane_charge_cost"] == 600).all()  # The four places have three lanes.
        pd.testing.assert_frame_equal(load("study")[then.columns], then)
    assert "2 runs, 2 done" in cli("run", "study=study.yaml", "--dry-run").out
    assert "Repriced 2 designs" in cli("verify", "study", "--sample", 0).out
    assert mzd.load_design("study", then["run_id"][0]).hubs.tolist() == [0, 1, 2, 3]


def test_results_keep_their_columns(cli):
    runs = mzd.run_study("solver=exact,milp", "instance.n_nodes=5", cluster="inline")
    assert set(INTERFACE["columns"]) <= set(runs.columns)


@pytest.mark.parametrize("line", INTERFACE["commands"])
def test_commands_keep_their_flags(line):
    assert parse(line.split()).command == line.split()[0]


@pytest.mark.parametrize("key", INTERFACE["top_level"])
def test_top_level_settings_keep_their_defaults(key):
    assert read_study([]).global_settings[key] == INTERFACE["top_level"][key]


def test_help_imports_nothing_heavy():
    code = "import sys, mzd.cli; print(*{'numpy', 'pandas', 'hydra', 'dask'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()
