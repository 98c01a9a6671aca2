import os

import pytest
from support.command import Command

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--on-htcondor", action="store_true", help="make HTCondor the default cluster")


@pytest.fixture(scope="session", autouse=True)
def default_cluster(pytestconfig):
    if not pytestconfig.getoption("--on-htcondor"):
        yield
        return
    from support.htcondor import pool

    from mzd.study import Catalog

    def with_htcondor(catalog, *arguments, usual=Catalog.__init__):
        usual(catalog, *arguments)
        catalog.default_options["cluster"] = "htcondor"

    with pool(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(Catalog, "__init__", with_htcondor)
        yield


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The `mzd` command, in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    command = Command(capsys)
    yield command
    command.end_processes()


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile first, so that no test's patience is spent on it."""
    import mzd

    mzd.solve(mzd.Problem(mzd.random_instance(3)))
