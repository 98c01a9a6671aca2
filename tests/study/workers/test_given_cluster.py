"""A cluster that the user made: a client, a cluster object or a scheduler file."""

import copy
import json
import socket
import threading
import types
from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin
from support.command import PLUGINS, wait_for
from support.studies import ACTOR, stored

import mzd
from mzd.errors import StudyStoppedError

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
GRID = {"solver": "actor", "instance.n_nodes": 6, "output": "study"}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, processes=False, protocol="tcp://", **ON_LOOPBACK) as started:
        yield started


def run(cluster, settings):
    return mzd.run_study(GRID | settings, cluster=cluster, config_dir=PLUGINS)


def test_an_object_whose_class_has_no_schedulers_address_is_taken(cli, cluster):
    """As a cluster of dask-gateway has."""
    names = ("scheduler_address", "status", "loop", "security")
    handle = types.SimpleNamespace(**{name: getattr(cluster, name) for name in names})
    assert run(handle, {})["status"].tolist() == ["feasible"]


@pytest.mark.parametrize("as_client", [False, True])
def test_it_is_used_and_left_as_it_was(cli, cluster, as_client):
    seen = []

    class Spy(SchedulerPlugin):
        def transition(self, *_, **__):
            seen.append(copy.deepcopy(dask.config.config))

    with Client(cluster, set_as_default=False) as client:
        before = copy.deepcopy(dask.config.config)
        cluster.scheduler.add_plugin(Spy(), name="spy")
        runs = run(client if as_client else cluster, {"instance.seed": range(9)})
        cluster.scheduler.remove_plugin("spy")
        assert runs["status"].tolist() == ["feasible"] * 9
        assert seen
        assert all(config == before for config in (*seen, dask.config.config))
        wait_for(lambda: not cluster.scheduler.tasks)
        assert client.submit(abs, -3).result() == 3
        assert len(cluster.workers) == 2


def test_a_study_that_stops_leaves_no_work_behind(cli, cluster):
    settings = {"solver.act": "raise", "solver.seconds": 0.1, "instance.seed": range(500)}
    with Client(cluster, set_as_default=False) as client:
        with pytest.raises(StudyStoppedError, match="all failed") as _kept:
            mzd.run_study(GRID | settings, cluster=client, config_dir=PLUGINS, fail_fast=True)
        wait_for(lambda: not cluster.scheduler.tasks, seconds=20)
    assert len(stored()) < 100


@pytest.mark.slow
def test_a_tuning_takes_it_too(cli, cluster):
    words = ("solver=planted", "instance.n_nodes=4", "instance.density=1", "instance.seed=range(12)")
    settings = {"solver.a": "interval(0.0,2.0)", "tune.budget": 60}
    result = mzd.tune(*words, settings, cluster=cluster, config_dir=PLUGINS)
    assert 40 <= len(result.runs) <= 60
    assert cluster.scheduler.n_tasks


def test_the_command_takes_a_scheduler_file(cli, cluster):
    Path("a b,c.json").write_text(json.dumps({"type": "Scheduler", "address": cluster.scheduler_address}))
    before = cluster.scheduler.n_tasks
    cli("run", *ACTOR, "cluster.scheduler_file=a b,c.json")
    assert stored()["status"].tolist() == ["feasible"]
    assert cluster.scheduler.n_tasks > before


@pytest.mark.slow
def test_a_scheduler_file_that_is_left_over_is_read_again(cli, cluster):
    file = Path("scheduler.json").absolute()
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        file.write_text(json.dumps({"address": f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"}))
        words = "run", *ACTOR, "cluster.scheduler_file=scheduler.json"
        assert "from scheduler.json, which may be out of date" in cli(*words, "cluster.wait=1", expect=2).err
        threading.Timer(2, file.write_text, [json.dumps({"address": cluster.scheduler_address})]).start()
        cli(*words)
    assert stored()["status"].tolist() == ["feasible"]


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (["cluster.scheduler_file=absent", "cluster.wait=0.1"], "No scheduler has written absent"),
        (["cluster.scheduler_file=other"], "other is not a file from `dask scheduler"),
        (["cluster.scheduler_file=other", "cluster.address=tcp://127.0.0.1:1"], "Give one of them"),
        (["cluster.scheduler_file=other", "cluster=local"], "not a setting of cluster=local"),
    ],
)
def test_a_scheduler_file_that_is_of_no_use(cli, words, phrase):
    Path("other").write_text("[1]")
    assert phrase in cli("run", *ACTOR, *words, expect=2).err


def test_what_is_no_running_cluster_is_refused_before_anything_is_written(cli, cluster):
    (closed := Client(cluster, set_as_default=False)).close()
    for given, phrase in (
        (closed, "has been closed"),
        (LocalCluster, "not its class"),
        (object(), "not a object"),
    ):
        with pytest.raises(mzd.InputError, match=phrase):
            run(given, {})
    with pytest.raises(mzd.InputError, match=r"cluster\.cores is not a setting of cluster=LocalCluster"):
        run(cluster, {"cluster.cores": 2})
    assert not Path("study").exists()


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing_and_shrinks_again(cli):
    with LocalCluster(n_workers=0, **ON_LOOPBACK) as cluster:
        adaptive = cluster.adapt(minimum=0, maximum=3, interval="200ms")
        runs = run(cluster, {"solver.seconds": 0.3, "instance.seed": range(150)})
        assert runs["status"].tolist() == ["feasible"] * 150
        assert max(entry.get("n", 0) for _, entry in adaptive.log) == 3
        # One worker could not have slept for so long.
        assert runs["seconds"].sum() > (runs["finished_at"].max() - runs["finished_at"].min()).total_seconds()
        wait_for(lambda: not cluster.workers)
    assert len(stored(superseded=True)) == 150
