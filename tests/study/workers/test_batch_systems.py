"""PBS, LSF and HTCondor as stand-in commands that start real workers, and answer as the manuals say."""

import os
import sys
from pathlib import Path

import pytest
from support.studies import ACTOR, stored, write

from mzd.errors import StudyWarning
from mzd.study.workers.clusters import JobQueue
from mzd.study.workers.jobs import systems

SUBMIT = """\
#!{python}
import re, subprocess, sys
text = open(sys.argv[1]).read() if sys.argv[1:] else sys.stdin.read()
open("submitted", "w").write(text)
named = re.search("^executable = (.*)", text, re.M)
quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
print({answer!r}.format(subprocess.Popen(["bash", *([named[1]] if named else ["-c", text])], **quiet).pid))
"""
COMMANDS = {
    "pbs": ("qsub", "{}.server", "qdel", ["#PBS -q long", "ncpus=2", "walltime=01:30:00", "#PBS -A lab"]),
    "lsf": (
        "bsub",
        "Job <{}> is submitted to queue <long>.",
        "bkill",
        ["#BSUB -n 2", "#BSUB -W 1:30", '-P "lab"'],
    ),
    "htcondor": (
        "condor_submit",
        "1 job(s) submitted to cluster {}.",
        "condor_rm",
        ["Cores = 2", "> 5400", "= lab"],
    ),
}


@pytest.mark.parametrize("system", COMMANDS)
def test_a_job_asks_for_what_the_config_says_and_works(cli, monkeypatch, system):
    submit, answer, cancel, phrases = COMMANDS[system]
    for name, text in (
        (submit, SUBMIT.format(python=sys.executable, answer=answer)),
        (cancel, '#!/bin/sh\nkill "$@"'),
    ):
        write(f"bin/{name}", text)
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    settings = ("cores=2", "queue=long", "account=lab", "walltime=1h30m")
    cli("run", *ACTOR, f"cluster={system}", *(f"cluster.{word}" for word in settings))
    assert stored()["status"].tolist() == ["feasible"]
    script = Path("submitted").read_text()
    assert all(phrase in script for phrase in phrases), script
    assert ("PRIVATE KEY" in script) == (system == "pbs")


@pytest.mark.parametrize(
    ("system", "listing", "phases"),
    [
        (
            "slurm",
            "7 PENDING Priority\n8 RUNNING None\n9 PENDING QOSMaxWallDurationPerJobLimit\n10 TIMEOUT "
            "TimeLimit",
            "waiting running stuck ended",
        ),
        (
            "pbs",
            "Job ID  Username\n7.srv me long mzd -- 1 2 4gb 04:00 Q   -- \n8.srv me long mzd 41 1 2 4gb "
            "04:00 R 00:01",
            "waiting running",
        ),
        (
            "sge",
            "job-ID prior\n---\n 7 0.5 mzd me qw 12/01/2026 1\n 8 0.5 mzd me r 12/01/2026 q@n 1\n 9 0.5 "
            "mzd me Eqw 12/01",
            "waiting running stuck",
        ),
        ("lsf", "7 PEND New job is waiting for scheduling;\n8 RUN -\n9 EXIT -", "waiting running ended"),
        ("htcondor", "7 1 undefined\n8 2 undefined\n9 5 Failed to execute", "waiting running stuck"),
    ],
)
def test_listings_of_the_queue(monkeypatch, system, listing, phases):
    monkeypatch.setattr(systems, "call", lambda _: listing)
    states = systems.SYSTEMS[system](JobQueue(system=system)).states()
    assert {job: state.phase for job, state in states.items()} == {
        str(job): phase for job, phase in enumerate(phases.split(), 7)
    }


@pytest.mark.parametrize(
    ("system", "reading", "seconds"), [("slurm", "4 minutes and 0 s", 240), ("lsf", "4 hours", 14400)]
)
def test_a_wall_time_of_two_fields_says_how_it_is_read(system, reading, seconds):
    with pytest.warns(StudyWarning, match=reading):
        assert JobQueue(system=system, walltime="04:00").wall_seconds == seconds
    assert JobQueue(system=system, walltime="2-01:00").wall_seconds == 49 * 3600
