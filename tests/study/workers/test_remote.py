"""A real scheduler and real workers, on loopback."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from distributed import Security
from support.command import PLUGINS, have_ended, wait_for
from support.studies import stored

import mzd

QUIET = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Pool:
    def __init__(self, cli, elsewhere, *tls):
        self._cli, self._elsewhere, self._tls = cli, elsewhere, tls
        card = elsewhere / "scheduler.json"
        self.scheduler = self._spawn("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        self.words = ("run", "cluster=remote", f"cluster.address={self.address}", "output=study")

    def add_worker(self, **options):
        return self._spawn("worker", self.address, "--nthreads", "1", "--no-nanny", **options)

    def _spawn(self, *words, **options):
        return self._cli.spawn(
            "dask", *words, *QUIET, *self._tls, cwd=self._elsewhere, stderr=subprocess.DEVNULL, **options
        )


@pytest.fixture
def elsewhere(tmp_path_factory):
    return tmp_path_factory.mktemp("elsewhere")


@pytest.mark.slow
def test_workers_need_none_of_the_files_and_may_come_and_go(cli, elsewhere):
    pool = Pool(cli, elsewhere)
    shutil.copytree(PLUGINS, "conf")
    Path("cab.txt").write_text("2\n0 1\n0 0\n0 9\n9 0\n")
    grid = (
        "instance=cab",
        "instance.path=cab.txt",
        "instance.hub_cost=range(50)",
        "solver=actor",
        "solver.seconds=0.15",
    )
    driver = cli.start(*pool.words, "--config-dir", "conf", *grid)
    wait_for(lambda: list(Path("study/commands").glob("[0-9]*")))
    shutil.rmtree("conf")
    Path("cab.txt").unlink()
    first = pool.add_worker()
    wait_for(lambda: len(stored()))
    orphans = first.children(recursive=True)
    first.kill()
    second = pool.add_worker()
    assert driver.wait() == 0, driver.stderr.read()
    assert sorted(stored(superseded=True)["objective"]) == [9 + hub_cost for hub_cost in range(50)]
    wait_for(lambda: have_ended(orphans) and not second.children())


@pytest.mark.slow
def test_no_workers_another_version_and_a_lost_scheduler_are_clear_messages(cli, elsewhere):
    pool = Pool(cli, elsewhere)
    assert "no worker for 1 s" in cli(*pool.words, "cluster.wait=1", expect=2).err

    driver = cli.start(*pool.words, "instance.seed=1")
    shutil.copytree(
        Path(mzd.__file__).parent, elsewhere / "old/mzd", ignore=shutil.ignore_patterns("__pycache__")
    )
    (elsewhere / "old/mzd/version.py").write_text('__version__ = "0.0.1"\n')
    worker = pool.add_worker(env=os.environ | {"PYTHONPATH": str(elsewhere / "old")})
    assert "has mzd 0.0.1" in driver.communicate()[1]
    assert (driver.returncode, len(stored())) == (2, 0)
    worker.kill()

    pool.add_worker()
    driver = cli.start(*pool.words, "solver=construction", "instance.seed=range(50000)")
    wait_for(lambda: len(stored()))
    pool.scheduler.kill()
    assert "scheduler was lost" in driver.communicate()[1]
    assert driver.returncode == 1


@pytest.mark.slow
def test_tls(cli, elsewhere):
    security = Security.temporary()
    (cert := elsewhere / "cert.pem").write_text(security.tls_ca_file)
    (key := elsewhere / "key.pem").write_text(security.tls_client_key)
    pool = Pool(
        cli, elsewhere, "--protocol", "tls", "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key
    )
    pool.add_worker()
    assert "Cannot connect" in cli(*pool.words, "cluster.wait=2", expect=2).err
    cli(
        *pool.words,
        "solver=construction",
        f"cluster.tls_ca_file={cert}",
        f"cluster.tls_cert={cert}",
        f"cluster.tls_key={key}",
    )
    assert stored()["status"].tolist() == ["feasible"]
