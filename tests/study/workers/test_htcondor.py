"""A real HTCondor. `make test-htcondor` runs these."""

import pytest
from support.command import wait_for
from support.htcondor import condor
from support.studies import ACTOR, stored

RUN = ("run", *ACTOR, "cluster=htcondor", "cluster.workers=1")


@pytest.fixture(autouse=True)
def leaves_no_job(pytestconfig):
    if not pytestconfig.getoption("--on-htcondor"):
        pytest.skip("run by `make test-htcondor`")
    yield
    wait_for(lambda: not jobs(), seconds=40)


def jobs(*attributes):
    return condor("condor_q", "-af", *(attributes or ["ClusterId"])).split()


def test_the_only_job_is_replaced_when_it_is_held(cli):
    settings = ("cluster.cores=2", "cluster.memory=3GiB", "output=my $(study)")
    driver = cli.start(*RUN, *settings, "solver.seconds=0.3", "instance.seed=range(80)")
    wait_for(lambda: len(stored("my $(study)")) or driver.poll() is not None)
    assert jobs("RequestCpus", "RequestMemory") == ["2", "3072"]
    condor("condor_hold", *jobs())
    messages = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0, messages
    assert stored("my $(study)", superseded=True)["status"].tolist() == ["feasible"] * 80


def test_a_job_that_no_machine_can_take_is_explained(cli):
    messages = cli(*RUN, "cluster.memory=900GB", "cluster.wait=15", expect=2).err
    assert "idle. No machine of the pool meets TARGET.Memory >= RequestMemory" in messages


def test_a_directive_replaces_our_line(cli):
    cli(*RUN, "cluster.memory=900GB", "cluster.directives=['request_memory = 2GB']", "cluster.wait=60")
    assert len(stored()) == 1


def test_jobs_that_fail_or_overrun_stop_the_study(cli):
    assert "no such module" in cli(*RUN, "cluster.prologue=['echo no such module; exit 3']", expect=1).err
    assert "too short" in cli(*RUN, "cluster.walltime=12s", "solver.seconds=60", expect=1).err


def test_an_interrupt_removes_the_waiting_jobs_too(cli):
    driver = cli.start(*RUN, "cluster.workers=6", "solver.seconds=0.3", "instance.seed=range(900)")
    wait_for(lambda: len(stored()))
    assert len(jobs()) == 6
    driver.terminate()
    assert driver.wait() == 130
