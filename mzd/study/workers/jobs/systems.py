"""How each batch system is spoken to. dask-jobqueue writes the heads of the job scripts."""

import getpass
import math
import re
import shlex
import subprocess
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

if TYPE_CHECKING:
    from mzd.study.workers.clusters import JobQueue

WAITING, RUNNING, ENDED, STUCK = "waiting", "running", "ended", "stuck"
_COMMAND_SECONDS = 60


class BatchError(Exception):
    """A command of the batch system failed. The message holds its own words."""


class JobState(NamedTuple):
    """A `STUCK` job will never start. `words` are the system's."""

    phase: str
    words: str


def call(command: list[str], script: str | None = None) -> str:
    try:
        answer = subprocess.run(
            command,
            input=script or "",
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_COMMAND_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BatchError(f"{command[0]}: {error}") from None
    if answer.returncode:
        raise BatchError(
            (answer.stderr + answer.stdout).strip() or f"{command[0]} ended with status {answer.returncode}."
        )
    return answer.stdout


class BatchSystem:
    name: ClassVar[str]
    job_class: ClassVar[str]
    # Where other users can read a submitted script, the key stays in a file of its owner's.
    keeps_scripts_private: ClassVar[bool] = False
    reads_two_fields_as: ClassVar[str] = "minutes"
    _queue_command: ClassVar[tuple[str, ...]]
    _job_line: ClassVar[str]
    _phases: ClassVar[dict[str, str]]

    def __init__(self, settings: "JobQueue") -> None:
        from dask_jobqueue import htcondor, lsf, pbs, sge, slurm

        self._settings = settings
        kind = next(
            vars(module)[self.job_class]
            for module in (slurm, pbs, sge, lsf, htcondor)
            if self.job_class in vars(module)
        )
        size = {"cores": settings.cores, "processes": 1, "memory": settings.memory}
        self._job = kind("tcp://unused", name="mzd", job_name="mzd", **size, **self._options())
        self.submit_command: str = shlex.split(self._job.submit_command)[0]

    def script(self, body: str) -> str:
        return f"#!/usr/bin/env bash\n{self._job.job_header}\n\n{body}"

    def submit(self, script: Path) -> str:
        """Returns the job's id."""
        answer = self._hand_in(script)
        if not (
            found := re.search(r"(?:job|cluster) <?(\d+)", answer, re.I) or re.search(r"^(\d+)", answer, re.M)
        ):
            raise BatchError(f"{self.submit_command} named no job: {answer.strip()}")
        return found[1]

    def cancel(self, job_ids: list[str]) -> None:
        call([*shlex.split(self._job.cancel_command), *job_ids])

    def states(self) -> dict[str, JobState]:
        """Of the user's jobs. One that has ended may be missing."""
        listed = call([word.replace("USER", getpass.getuser()) for word in self._queue_command])
        states = {}
        for line in re.finditer(self._job_line, listed, re.MULTILINE):
            words = " ".join(line["state"].split())
            phase = next(
                (phase for phase, pattern in self._phases.items() if re.match(pattern, words)), WAITING
            )
            states[line["id"]] = JobState(phase, words)
        return states

    def explain(self, job_id: str) -> str:
        """Why a job is stuck, if its state does not say."""
        return ""

    def _hand_in(self, script: Path) -> str:
        return call([*shlex.split(self._job.submit_command), str(script)])

    def _options(self) -> dict[str, Any]:
        raise NotImplementedError

    def _common_options(self, *directives: str) -> dict[str, Any]:
        """The script keeps its own log, which works with any path and without a shared folder."""
        minutes, seconds = divmod(self._settings.wall_seconds, 60)
        return {
            "queue": self._settings.queue,
            "walltime": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
            "job_extra_directives": [*directives, *self._settings.directives],
        }


class Slurm(BatchSystem):
    name, job_class, keeps_scripts_private = "Slurm", "SLURMJob", True
    _queue_command = ("squeue", "--noheader", "--states=all", "--user=USER", "--format=%i %T %r")
    _job_line = r"^(?P<id>\d+) (?P<state>.*?)(?: None)?$"
    _phases: ClassVar = {
        STUCK: r"PENDING (Partition(Time|Node|Config)|BadConstraints|Invalid|\w*Max\w*PerJob|.*held)",
        WAITING: r"PENDING|CONFIGURING|REQUEUE",
        RUNNING: r"RUNNING|SUSPENDED|STOPPED",
        ENDED: r"",
    }

    def _options(self) -> dict[str, Any]:
        return self._common_options("-o /dev/null", "--no-requeue") | {"account": self._settings.account}


class Pbs(BatchSystem):
    name, job_class, keeps_scripts_private = "PBS", "PBSJob", True
    _queue_command = ("qstat", "-u", "USER")
    _job_line = r"^(?P<id>\d+)\S* .* (?P<state>[A-Z]) +\S+ *$"
    _phases: ClassVar = {RUNNING: "[RBSU]", ENDED: "[CEFX]"}

    def _options(self) -> dict[str, Any]:
        return self._common_options("-j oe", "-o /dev/null") | {"account": self._settings.account}


class GridEngine(BatchSystem):
    name, job_class = "Grid Engine", "SGEJob"
    _queue_command = ("qstat", "-u", "USER")
    _job_line = r"^ *(?P<id>\d+) +\S+ +\S+ +\S+ +(?P<state>\S+)"
    _phases: ClassVar = {STUCK: "E", ENDED: "d", RUNNING: "R?[rtsST]"}

    def explain(self, job_id: str) -> str:
        return " ".join(
            line for line in call(["qstat", "-j", job_id]).splitlines() if line.startswith("error")
        )

    def _options(self) -> dict[str, Any]:
        """With `-w e`, a job that no queue could ever take is refused."""
        settings = self._settings
        has_slots = settings.cores == 1 or any(one.startswith("-pe") for one in settings.directives)
        slots = [] if has_slots else [f"-pe smp {settings.cores}"]
        return self._common_options("-S /bin/bash", "-o /dev/null", "-w e", *slots) | {
            "project": settings.account
        }


class Lsf(BatchSystem):
    name, job_class, reads_two_fields_as = "LSF", "LSFJob", "hours"
    _queue_command = ("bjobs", "-a", "-noheader", "-o", "jobid stat pend_reason")
    _job_line = r"^(?P<id>\d+) +(?P<state>.*?)(?: +-)? *$"
    _phases: ClassVar = {RUNNING: "RUN|[US]SUSP", ENDED: "DONE|EXIT|ZOMBI"}

    def _hand_in(self, script: Path) -> str:
        return call(["bsub"], script.read_text(encoding="utf-8"))  # Only so does it read the #BSUB lines.

    def _options(self) -> dict[str, Any]:
        hours, minutes = divmod(math.ceil(self._settings.wall_seconds / 60), 60)
        return self._common_options("-o /dev/null") | {
            "project": self._settings.account,
            "walltime": f"{hours}:{minutes:02}",
        }


class HtCondor(BatchSystem):
    name, job_class = "HTCondor", "HTCondorJob"
    _queue_command = ("condor_q", "-af", "ClusterId", "JobStatus", "HoldReason")
    _job_line = r"^(?P<id>\d+) (?P<state>.*?)(?: undefined)?$"
    _phases: ClassVar = {STUCK: "5", RUNNING: "[267]", ENDED: "[34]"}

    def script(self, body: str) -> str:
        return f"#!/usr/bin/env bash\n{body}"

    def _hand_in(self, script: Path) -> str:
        settings = self._settings
        entries = self._job.job_header_dict | {
            "executable": script,
            "periodic_remove": f"JobStatus == 2 && time() - EnteredCurrentStatus > {settings.wall_seconds}",
            **({"accounting_group": settings.account} if settings.account else {}),
        }
        lines = [f"{key} = {value}" for key, value in entries.items()]
        return call(["condor_submit"], "\n".join([*lines, *settings.directives, "queue", ""]))

    def _options(self) -> dict[str, Any]:
        return {"disk": "1GB"}


SYSTEMS: dict[str, type[BatchSystem]] = {
    "slurm": Slurm,
    "pbs": Pbs,
    "sge": GridEngine,
    "lsf": Lsf,
    "htcondor": HtCondor,
}
