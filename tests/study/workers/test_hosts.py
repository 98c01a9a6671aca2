"""A Dask scheduler and three workers on hosts of their own, with no folder shared, and their mishaps."""

import os
import sys

import pytest
from support.command import wait_for
from support.hosts import network
from support.studies import ACTOR, objectives, stored

import mzd

N_RUNS = 400
DASK = (sys.executable, "-m", "dask")
# Dask's own patience with a silent link is 30 s.
IMPATIENT = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "15s"}


@pytest.mark.slow
def test_hosts_that_are_cut_off_slow_or_killed_and_a_restarted_scheduler_lose_nothing(cli, tmp_path):
    with network("desk", "scheduler", "w1", "w2", "w3") as (desk, centre, *hosts):
        address = f"tcp://{centre.address}:8786"

        def start_cluster(workers):
            for host in workers:
                host.start(
                    *DASK, "worker", address, "--nthreads=1", "--no-nanny", "--no-dashboard", hidden=tmp_path
                )
            return centre.start(*DASK, "scheduler", "--no-dashboard", hidden=tmp_path, env=IMPATIENT)

        def start_driver():
            words = (
                "cluster=remote",
                f"cluster.address={address}",
                "solver.seconds=0.2",
                f"instance.seed=range({N_RUNS})",
            )
            with open("messages", "a") as messages:  # noqa: PTH123
                return desk.start(sys.executable, "-m", "mzd", "run", *ACTOR, *words, stderr=messages)

        def has_said(phrase):
            return phrase in (tmp_path / "messages").read_text()

        scheduler, driver = start_cluster(hosts), start_driver()
        wait_for(lambda: len(runs := stored()) and runs["host"].nunique() == 3)
        hosts[0].cut_off()
        hosts[1].delay(300)
        wait_for(lambda: has_said(f"{hosts[0].address}") and has_said("is silent"))
        hosts[2].kill_all()
        before = objectives(stored())
        wait_for(lambda: len(stored()) > len(before) + 3)
        scheduler.kill()
        assert driver.wait(120) == 1
        assert has_said("scheduler was lost")
        wait_for(lambda: not any(host.processes() for host in (desk, *hosts)))

        start_cluster(hosts[1:])
        assert start_driver().wait(300) == 0
        wait_for(lambda: [len(host.processes()) for host in (desk, *hosts)] == [0, 0, 1, 1])
        assert not has_said("Traceback")
    runs = stored(superseded=True).sort_values("instance.seed")
    assert before.items() <= objectives(runs).items()
    problems = (mzd.Problem(mzd.random_instance(6, seed=seed)) for seed in range(N_RUNS))
    assert runs["objective"].tolist() == [
        mzd.evaluate(one, mzd.Design.nearest(one, [0, 2, 4])).objective for one in problems
    ]
