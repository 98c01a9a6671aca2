import os

import pytest
from support.command import Command

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
