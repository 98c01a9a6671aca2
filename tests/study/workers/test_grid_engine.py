"""Debian's Grid Engine, with a cell of this test's own on a host of its own."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.command import wait_for
from support.hosts import network, sh
from support.studies import ACTOR, stored

SHARE, TOOLS = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine")


def changed(text, **settings):
    for name, value in settings.items():
        text = re.sub(rf"^{name} .*$", f"{name} {value}", text, flags=re.MULTILINE)
    return text


@pytest.fixture
def head(monkeypatch):
    if not (shutil.which("sge_qmaster") and shutil.which("sge_execd")):
        pytest.skip("needs Debian's gridengine-master, gridengine-exec and gridengine-client")
    with network("head") as (host,), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        root = Path(name)
        for folder in ("default/common", "spool/spooldb", "spool/qmaster", "spool/execd"):
            (root / folder).mkdir(parents=True)
        for link in ("bin", "lib", "util", "utilbin"):
            (root / link).symlink_to(f"/var/lib/gridengine/{link}")
        own = {"/var/spool/gridengine": f"{root}/spool", "sgeadmin": "none"}
        for source, target in (
            ("default-bootstrap", "default/common/bootstrap"),
            ("default-configuration", "config"),
        ):
            text = re.sub("|".join(own), lambda found: own[found[0]], (SHARE / source).read_text())
            (root / target).write_text(
                changed(text, min_uid=0, min_gid=0, login_shells="none", load_report_time="0:0:2")
            )
        (root / "default/common/act_qmaster").write_text("head")
        for variable, value in (
            ("ROOT", root),
            ("CELL", "default"),
            ("QMASTER_PORT", 6444),
            ("EXECD_PORT", 6445),
        ):
            monkeypatch.setenv(f"SGE_{variable}", str(value))
        sh(*host.prefix(), TOOLS / "spoolinit", "berkeleydb", "libspoolb", root / "spool/spooldb", "init")
        for kind, source in (
            ("configuration", root / "config"),
            ("complexes", SHARE / "util/resources/centry"),
            ("usersets", SHARE / "util/resources/usersets"),
            ("managers", "root"),
        ):
            sh(*host.prefix(), TOOLS / "spooldefaults", kind, source)
        host.start("sge_qmaster")
        wait_for(lambda: "head" in host.run("qconf", "-sh"), seconds=30)
        host.run("qconf", "-as", "head")
        for show, apply, settings in (
            ("-ssconf", "-Msconf", {"schedule_interval": "0:0:1"}),
            (
                "-sq",
                "-Aq",
                {
                    "qname": "all.q",
                    "hostlist": "head",
                    "slots": 2,
                    "load_thresholds": "NONE",
                    "pe_list": "NONE",
                },
            ),
        ):
            (root / "entry").write_text(changed(host.run("qconf", show), **settings))
            sh(*host.prefix(), "qconf", apply, root / "entry")
        host.start("sge_execd")
        wait_for(lambda: "lx-" in host.run("qhost"), seconds=30)
        yield host


@pytest.mark.slow
def test_a_study_runs_and_mishaps_are_told(cli, head):
    def run(status, *words):
        driver = head.start(
            sys.executable,
            "-m",
            "mzd",
            "run",
            *ACTOR,
            "cluster=sge",
            "cluster.workers=2",
            *words,
            stderr=subprocess.PIPE,
        )
        messages = driver.communicate(timeout=300)[1]
        assert driver.returncode == status, messages
        wait_for(lambda: not head.run("qstat"))
        return messages

    assert 'unknown queue "nowhere"' in run(2, "cluster.queue=nowhere")
    assert "no such module" in run(1, "cluster.prologue=['echo no such module; exit 3']")
    assert "too short" in run(1, "cluster.walltime=15s", "cluster.workers=1", "solver.seconds=60")
    run(0, "instance.seed=range(20)", "output=my study")
    assert stored("my study")["status"].tolist() == ["feasible"] * 20
