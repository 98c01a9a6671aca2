"""The habits of Hydra's users, checked against Hydra itself where it can tell."""

import json
import random
from pathlib import Path

import pytest
import yaml
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import mzd
from mzd.study import Grid, read_study
from mzd.study.workers.clusters.choice import cluster_of


def runs_of(*words, conf=()):
    """Each run's settings, by their dotted keys."""
    return [
        {group: part.option for group, part in run.components.items()}
        | {
            f"{group}.{key}": value
            for group, part in run.components.items()
            for key, value in json.loads(part.settings).items()
        }
        for run in Grid(read_study(words, conf)).runs()
    ]


def values(key, *words, conf=()):
    return sorted((run.get(key) for run in runs_of(*words, conf=conf)), key=str)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize("seed", range(20))
def test_references_give_the_runs_that_typed_values_give(seed):
    draw = random.Random(seed)
    keys = ["instance.n_nodes", "instance.seed", "instance.side", "model.n_hubs", "solver.seed", "+size"]
    draw.shuffle(keys)
    words, rows = ["solver=tabu"], [{}]
    for position, key in enumerate(keys):
        name = key.lstrip("+")
        if position and draw.random() < 0.5:
            source = draw.choice(keys[:position]).lstrip("+")
            words.append(f"{key}=${{{source}}}")
            rows = [row | {name: row[source]} for row in rows]
        else:
            own = draw.sample(range(3, 30), draw.randint(1, 2))
            words.append(f"{key}={','.join(map(str, own))}")
            rows = [row | {name: value} for row in rows for value in own]
    words.append("model.max_lane=${size}")
    cases = [{"model.max_lane": row.pop("size"), "solver": "tabu", **row} for row in rows]
    draw.shuffle(words)
    ids = [{run.run_id for run in Grid(read_study(given)).runs()} for given in (words, {"cases": cases})]
    assert ids[0] == ids[1]


def test_the_environment_reaches_every_kind_of_setting(cli, monkeypatch):
    monkeypatch.setenv("PLACE", "results ${not.again}")
    monkeypatch.setenv("SIZE", "5")
    words = ["output=${oc.env:PLACE}/n${instance.n_nodes}", "instance.n_nodes=${oc.env:SIZE}"]
    cli("run", "-m", *words, "instance.seed=${oc.env:UNSET_NAME,7}", "cluster=inline", "solver=construction")
    runs = mzd.load_results("results ${not.again}/n5")
    assert runs[["instance.n_nodes", "instance.seed"]].values.tolist() == [[5, 7]]
    study = read_study(
        ["cluster=slurm", "cluster.queue=q${oc.env:SIZE}", {"cluster.prologue": [["echo ${HOME%/}"]]}]
    )
    assert (cluster_of(study).queue, list(cluster_of(study).prologue)) == ("q5", ["echo ${HOME%/}"])


def test_stored_values_are_never_resolved_again(cli, monkeypatch):
    monkeypatch.setenv("NOTE", "${oc.env:SECRET}")
    write(
        "conf/own.py",
        "import mzd\ndef network(note=''):\n"
        "    assert note == '${oc.env:SECRET}'\n    return mzd.random_instance(4)\n",
    )
    write("conf/instance/own.yaml", "_target_: own.network\nnote: ${oc.env:NOTE}\n")
    cli(
        "run", "--config-dir", "conf", "instance=own", "solver=construction", "cluster=inline", "output=study"
    )
    monkeypatch.setenv("SECRET", "leaked")
    assert "reproduces" in cli("verify", "study", "cluster=inline").out


def test_prefixes(cli):
    write("mine.yaml", "model.max_lane: 60\nwhere: instance.seed > 0\ngrid:\n  instance.seed: range(3)\n")
    assert values("instance.seed", "study=mine.yaml") == [1, 2]
    assert values("instance.seed", "study=mine.yaml", "~where") == [0, 1, 2]
    assert values("model.max_lane", "study=mine.yaml", "~where", "~instance.seed", "~model.max_lane=60") == [
        None
    ]
    assert values("model.speed", "model=us_trucking", "~model.speed") == [None]
    assert values("model.speed", "model=us_trucking") != [None]
    assert values("model.max_lane", "++model.max_lane=50,60") == values(
        "model.max_lane", "+model.max_lane=50,60"
    )
    assert values("solver.depth", "solver=tabu,program", "solver.command=a", "+solver.depth=3") == [3, None]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("+solver.tenur=3 solver=tabu", "Did you mean 'solver.tenure'"),
        ("++model.max_lan=3", "Did you mean 'model.max_lane'"),
        ("+outptu=a", "Did you mean 'output'"),
        ("+size=3", "size is not a setting"),
        ("size=3 instance.n_nodes=${size}", "size is not a setting"),
        ("~model.max_lan", "Did you mean 'model.max_lane'"),
        ("~outptu", "Did you mean 'output'"),
        ("~model.lane_rate=2", "its value is 1.0"),
        ("instance.side=${instance.nodes}", "'instance.nodes' not found"),
        ("instance.side=${instance.side}", "cannot be resolved"),
        ("output=${oc.env:UNSET_NAME}", "UNSET_NAME"),
        ("output=n${instance.n_nodes} instance.n_nodes=4,5", "holds for the whole study"),
        ("hydra.run.dir=a", "Set output"),
    ],
)
def test_mistakes_are_errors(cli, words, cause):
    assert cause in cli("run", *words.split(), expect=2).err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("seed", range(12))
def test_defaults_compose_as_in_hydra(cli, seed):
    draw, names = random.Random(seed), ["a", "b", "c", "mine"]
    unused = []
    for name in names:
        parents = [unused.pop() for _ in range(draw.randint(0, len(unused)))]
        parents.insert(draw.randint(0, len(parents)), "_self_")
        model = {key: draw.randint(50, 99) for key in draw.sample(["max_lane", "max_local", "speed"], 2)}
        write(f"studies/{name}.yaml", yaml.safe_dump({"defaults": parents, "model": model}))
        unused.append(name)
    with initialize_config_dir(str(Path("studies").resolve()), version_base="1.3"):
        expected = OmegaConf.to_container(compose("mine").model)
    (run,) = runs_of("study=studies/mine.yaml")
    assert {key: run[f"model.{key}"] for key in expected} == expected


def test_defaults_choose_options_and_extend_studies(cli):
    write("conf/solver/short.yaml", "defaults: [tabu]\neffort: 0.1\n")
    write("conf/study/base.yaml", "defaults:\n  - solver: milp\nsize: 6\ninstance.n_nodes: ${size}\n")
    write("conf/study/mine.yaml", "defaults:\n  - base\n  - override solver: short\nsolver: {tenure: 9}\n")
    write("conf/experiment/big.yaml", "# @package _global_\ndefaults:\n  - override /solver: tabu\nsize: 9\n")
    (run,) = runs_of("study=mine", "size=7", conf="conf")
    assert [run[key] for key in ("solver", "solver.effort", "solver.tenure")] == ["short", 0.1, 9]
    assert run["instance.n_nodes"] == 7
    (run,) = runs_of("study=base", "+experiment=big", conf="conf")
    assert (run["solver"], run["instance.n_nodes"]) == ("tabu", 9)
    write("more.yaml", "defaults: [quickstart, {override /solver: construction}]\n")
    assert set(values("solver", "study=more.yaml")) == {"construction"}
    write("both.yaml", "defaults: [{model: us_trucking}, {override /solver: tabu}]\n")
    assert [(run["model"], run["solver"]) for run in runs_of("study=both.yaml")] == [("us_trucking", "tabu")]
    for text, cause in (("[nowhere]", "nowhere"), ("[{solver: tabbu}]", "tabbu"), ("[bad]", "defaults")):
        write("bad.yaml", f"defaults: {text}\n")
        assert cause in cli("run", "study=bad.yaml", expect=2).err


def test_cfg_job_prints_the_config_and_runs_nothing(cli):
    words = ("run", "solver=tabu", "instance.n_nodes=7", "instance.side=${instance.n_nodes}", "--cfg", "job")
    config = yaml.safe_load(cli(*words).out)
    assert (config["instance"]["side"], config["solver"]["_target_"]) == ("${instance.n_nodes}", "mzd.Tabu")
    assert config["sample"]["method"] == "sobol"
    swept = yaml.safe_load_all(cli(*words, "--resolve", "--multirun", "solver.seed=1,2").out)
    assert [(one["instance"]["side"], one["solver"]["seed"]) for one in swept] == [(7, 1), (7, 2)]
    assert "first 20 of 1,000,000" in cli(*words, "solver.seed=range(1000000)").out
    assert not list(Path().iterdir())
