"""Batch systems as stand-in commands, which start real workers and answer as the manuals say."""

import os
import sys
from pathlib import Path

import pytest
from support.command import IS_WINDOWS
from support.studies import ACTOR, stored, write

from mzd.errors import InputError, StudyWarning
from mzd.study.workers.clusters import JobQueue
from mzd.study.workers.jobs.batch_system import BatchError
from mzd.study.workers.jobs.systems import SYSTEMS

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
        ["request_cpus = 2", "> 5400", "= lab"],
    ),
}


def stand_in(monkeypatch, name, text):
    if IS_WINDOWS:
        pytest.skip("Windows has no shell scripts")
    write(f"bin/{name}", text)
    Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")


def system_of(name, **settings):
    return SYSTEMS[name](JobQueue(system=name, **settings).request)


@pytest.mark.slow
@pytest.mark.parametrize("system", COMMANDS)
def test_a_job_asks_for_what_the_config_says_and_works(cli, monkeypatch, system):
    submit, answer, cancel, phrases = COMMANDS[system]
    stand_in(monkeypatch, submit, SUBMIT.format(python=sys.executable, answer=answer))
    stand_in(monkeypatch, cancel, '#!/bin/bash\nkill "${@%.server}"')
    settings = ("cores=2", "queue=long", "account=lab", "walltime=1h30m")
    cli("run", *ACTOR, f"cluster={system}", *(f"cluster.{word}" for word in settings))
    assert stored()["status"].tolist() == ["feasible"]
    script = Path("submitted").read_text()
    assert all(phrase in script for phrase in phrases), script
    assert ("PRIVATE KEY" in script) == (system == "pbs")


LISTINGS = {
    "slurm": ("squeue", "7 {}"),
    "pbs": ("qstat", "Job Id: 7.srv.example\n    Job_Name = mzd\n    job_state = {}\n    queue = long\n"),
    "sge": ("qstat", "job-ID prior\n---\n 7 0.5 mzd me {} 12/01/2026 1"),
    "lsf": ("bjobs", "7 {}"),
    "htcondor": ("condor_q", "7 {}"),
}
PHASES = {
    "slurm": {
        "waiting": "PENDING Priority|PENDING PartitionNodeLimit|PENDING QOSMaxJobsPerUserLimit"
        "|RESV_DEL_HOLD None|PENDING AssocGrpCpuLimit|REQUEUED None|CONFIGURING None|A_STATE_OF_THE_FUTURE "
        "None",
        "running": "RUNNING None|SIGNALING None|RESIZING None",
        "stuck": "PENDING QOSMaxWallDurationPerJobLimit|PENDING QOSMinCpuNotSatisfied"
        "|PENDING QOSMaxMemoryPerNode|PENDING AccountNotAllowed|PENDING QOSNotAllowed"
        "|PENDING PartitionTimeLimit|PENDING JobHeldUser|PENDING JobHeldAdmin",
        "ended": "TIMEOUT TimeLimit|COMPLETING None|OUT_OF_MEMORY OutOfMemory|NODE_FAIL NodeDown",
    },
    "pbs": {
        "waiting": "Q|W|M|T|H\n    depend = afterok:6.srv",
        "running": "R",
        "stuck": "H",
        "ended": "C|F|E",
    },
    "sge": {"waiting": "qw", "running": "r|t|Rr", "stuck": "Eqw|hqw", "ended": "dr"},
    "lsf": {
        "waiting": "PEND New job is waiting;",
        "running": "RUN -|SSUSP -",
        "stuck": "PSUSP -",
        "ended": "EXIT -",
    },
    "htcondor": {
        "waiting": "1 undefined",
        "running": "2 undefined",
        "stuck": "5 Failed",
        "ended": "3 undefined",
    },
}


@pytest.mark.parametrize("system", PHASES)
def test_states_are_read_as_the_manual_defines_them(cli, monkeypatch, system):
    command, line = LISTINGS[system]
    stand_in(monkeypatch, command, "#!/bin/sh\ncat listing")
    job_id = "7.srv" if system == "pbs" else "7"
    for phase, states in PHASES[system].items():
        for state in states.split("|"):
            Path("listing").write_text(line.format(state))
            assert system_of(system).states([job_id])[job_id].phase == phase, state


@pytest.mark.parametrize(
    ("system", "complaint"),
    [
        ("slurm", "slurm_load_jobs error: Invalid job id specified"),
        ("pbs", "qstat: 7.srv Job has finished, use -x or -H to obtain historical job information"),
        ("lsf", "Job <7> is not found"),
    ],
)
def test_a_job_that_has_left_the_queue_is_told_from_a_failed_command(cli, monkeypatch, system, complaint):
    stand_in(monkeypatch, LISTINGS[system][0], "#!/bin/sh\ncat complaint >&2; exit 1")
    Path("complaint").write_text(complaint)
    assert system_of(system).states(["7"]) == {}
    Path("complaint").write_text("Cannot connect to the server")
    with pytest.raises(BatchError, match="Cannot connect"):
        system_of(system).states(["7"])


@pytest.mark.parametrize(
    ("system", "commands", "answer", "naming"),
    [
        ("slurm", ("sbatch", "squeue", "scancel"), "7;far", "--clusters=far"),
        ("pbs", ("qsub", "qstat", "qdel"), "7.far.example", "7.far.example"),
    ],
)
def test_a_job_on_another_server_is_followed_and_cancelled_there(
    cli, monkeypatch, system, commands, answer, naming
):
    for command in commands:
        stand_in(monkeypatch, command, f"#!/bin/sh\necho \"$@\" >{command}.words; echo '{answer}'")
    batch = system_of(system)
    job_id = batch.submit(Path("job.sh"))
    batch.states([job_id])
    batch.cancel([job_id])
    assert all(naming in Path(f"{command}.words").read_text() for command in commands[1:])


@pytest.mark.slow
def test_jobs_that_seem_to_have_ended_are_cancelled_and_a_failure_to_is_told(cli, monkeypatch):
    stand_in(monkeypatch, "sbatch", "#!/bin/sh\necho $$ | tee -a submitted")
    stand_in(monkeypatch, "squeue", "#!/bin/sh\nsed 's/$/ FAILED None/' submitted")
    stand_in(monkeypatch, "scancel", "#!/bin/sh\nprintf '%s\\n' \"$@\" >>cancelled")
    cli("run", *ACTOR, "cluster=slurm", expect=1)
    assert Path("cancelled").read_text() == Path("submitted").read_text()
    stand_in(monkeypatch, "squeue", "#!/bin/sh\nsed 's/$/ PENDING QOSNotAllowed/' submitted")
    stand_in(monkeypatch, "scancel", "#!/bin/sh\nexit 1")
    monkeypatch.setattr("mzd.study.workers.jobs.manager._STUCK_SECONDS", 1)
    messages = cli("run", *ACTOR, "cluster=slurm", expect=1).err
    assert f"did not cancel these jobs, so please do: {Path('submitted').read_text().split()[-1]}" in messages


@pytest.mark.parametrize(
    ("system", "directives", "present", "absent"),
    [
        ("slurm", [], "--mem=4096M|--cpus-per-task=2|--time=04:00:00", "--partition"),
        ("slurm", ["--mem-per-cpu=1G", "-t 5", "--mem-bind=local"], "--cpus-per-task=2", "--mem=|--time="),
        ("slurm", ["--mem-bind=local", "--time-min=5", "--comment=a-t"], "--mem=4096M|--time=04", "-t 5"),
        ("pbs", [], "select=1:ncpus=2:mem=4096mb", "nodes="),
        ("pbs", ["-l select=1:ncpus=2:ngpus=1"], "walltime=04:00:00", "mem="),
        ("pbs", ["-l walltime=1:00:00,mem=9gb"], "-l ncpus=2", "select=|04:00:00"),
        ("torque", [], "nodes=1:ppn=2|-l mem=4096mb", "select="),
        ("sge", ["-pe mpi 2", "-l h_vmem=2G,h_rt=60"], "-N mzd", "smp|04:00:00"),
        ("sge", ["-l mem_free=1G"], "h_rt=04", "-w e"),
        ("lsf", [], "-M 4096MB|rusage[mem=4096MB]|span[hosts=1]", "-q"),
        ("lsf", ['-R "rusage[mem=8]"'], "span[hosts=1]", "4096"),
    ],
)
def test_a_header_asks_for_the_settings_unless_a_directive_does(
    cli, monkeypatch, system, directives, present, absent
):
    version = "Version: 6.1.3" if system == "torque" else "pbs_version = 23.06.06"
    stand_in(monkeypatch, "qstat", f"#!/bin/sh\necho '{version}' >&2")
    name = system.replace("torque", "pbs")
    script = system_of(name, cores=2, memory="4GiB", directives=directives).script("")
    assert all(phrase in script for phrase in (*present.split("|"), *directives)), script
    assert not any(phrase in script for phrase in absent.split("|")), script


@pytest.mark.slow
def test_a_reason_that_passes_stops_no_study(cli, monkeypatch):
    stand_in(
        monkeypatch,
        "sbatch",
        '#!/bin/bash\ns=$(cat "${@: -1}")\n(sleep 8; exec bash -c "$s") &>/dev/null &\necho $!',
    )
    stand_in(monkeypatch, "squeue", """#!/bin/sh\necho "${5#--jobs=} PENDING InvalidAccount"\n""")
    stand_in(monkeypatch, "scancel", '#!/bin/sh\nkill "$@"')
    assert "InvalidAccount" in cli("run", *ACTOR, "cluster=slurm").err
    assert stored()["status"].tolist() == ["feasible"]


def test_a_job_of_grid_engine_that_depends_on_another_waits(cli, monkeypatch):
    stand_in(monkeypatch, "qstat", f"#!/bin/sh\necho '{LISTINGS['sge'][1].format('hqw')}'")
    assert system_of("sge", directives=["-hold_jid 6"]).states(["7"])["7"].phase == "waiting"


@pytest.mark.parametrize("setting", [{"queue": "a\nb"}, {"account": "a\rb"}, {"directives": ["-a\nb"]}])
def test_a_second_line_in_a_jobs_header_is_refused(setting):
    with pytest.raises(InputError, match="one line"):
        JobQueue(system="pbs", **setting)


@pytest.mark.parametrize(
    ("size", "phrase"), [("4000", "needs its unit"), ("4kB", "too little"), ("a", "not a size")]
)
def test_a_size_that_cannot_be_meant_is_refused(cli, size, phrase):
    assert phrase in cli("run", "cluster=slurm", f"cluster.memory={size}", expect=2).err


@pytest.mark.parametrize(
    ("system", "reading", "seconds"), [("slurm", "4 minutes and 0 s", 240), ("lsf", "4 hours", 14400)]
)
def test_a_wall_time_of_two_fields_says_how_it_is_read(system, reading, seconds):
    with pytest.warns(StudyWarning, match=reading):
        assert JobQueue(system=system, walltime="04:00").request.seconds == seconds
    assert JobQueue(system=system, walltime="2-01:00").request.seconds == 49 * 3600
