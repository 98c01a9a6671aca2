"""The options, commands and job states of each batch system, as its manual defines them."""

import contextlib
import functools
import math
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar

from mzd.study.workers.jobs.batch_system import (
    ENDED,
    RUNNING,
    STUCK,
    BatchError,
    BatchSystem,
    Option,
)


class Slurm(BatchSystem):
    """The commands of Slurm. A job on another Slurm cluster has the id "number;cluster"."""

    name, submit_command, keeps_scripts_private = "Slurm", "sbatch", True
    _header_prefix, _cancel_command = "#SBATCH", "scancel"
    _memory_directive = r"--mem(-per-cpu|-per-gpu)?[= ]"
    _submitted_id, _job_is_gone = r"^(\d+(?:;\S+)?)$", "Invalid job id"
    # SLURM_MEM_PER_* would pass on the memory of the job in which the study itself runs.
    _disturbing_variables = r"SQUEUE_\w+|SCANCEL_\w+|SBATCH_(WAIT|ARRAY_INX)|SLURM_MEM_PER_\w+"
    _phases: ClassVar = {
        STUCK: (
            r"SPECIAL_EXIT|PENDING (Partition(TimeLimit|Config)|BadConstraints|Invalid|DependencyNever"
            r"|(Account|QOS)NotAllowed|QOSMin|\w*Max\w*Per(Job|Node)|MaxMemPerLimit|.*[hH]eld)"
        ),
        RUNNING: "RUNNING|SUSPENDED|STOPPED|SIGNALING|RESIZING",
        ENDED: (
            "BOOT_FAIL|CANCELLED|COMPLET|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|STAGE_OUT"
            "|TIMEOUT"
        ),
    }

    def cancel(self, job_ids: list[str]) -> None:
        for cluster, numbers in _by_cluster(job_ids).items():
            self._call("scancel", *_on_cluster(cluster), *numbers)

    def _options(self) -> list[Option]:
        job = self._request
        return [
            Option("--job-name=mzd", "-J|--job-name"),
            Option("--nodes=1", "-N|--nodes"),
            Option("--ntasks=1", "-n|--ntasks[= ]"),
            Option(f"--cpus-per-task={job.cores}", "-c|--cpus-per-"),
            Option(f"--mem={job.mebibytes}M", self._memory_directive),
            Option(f"--time={job.clock_time}", "-t|--time[= ]"),
            Option(f"--partition={job.queue}", "-p|--partition", job.queue),
            Option(f"--account={job.account}", "-A|--account", job.account),
            Option("--output=/dev/null", "-o|--output"),
            Option("--no-requeue", "--requeue"),
        ]

    def _send_script(self, script: Path) -> str:
        # The SBATCH_ variables override a script's header, but not the command line.
        try:
            words = [word for line in self.header() for word in shlex.split(line, comments=True)]
        except ValueError as error:
            raise BatchError(f"cluster.directives cannot be split into words: {error}.") from None
        return self._call("sbatch", "--parsable", *words, str(script))

    def _listed(self, job_ids: list[str]) -> Iterator[tuple[str, str]]:
        for cluster, numbers in _by_cluster(job_ids).items():
            choice = ("--all", "--states=all", f"--jobs={','.join(numbers)}", *_on_cluster(cluster))
            listing = self._call("squeue", "--noheader", "--format=%i %T %r", *choice)
            for number, state in re.findall(r"^(\d+) (.*?)(?: None)?$", listing, re.MULTILINE):
                yield f"{number};{cluster}" if cluster else number, state


def _by_cluster(job_ids: list[str]) -> dict[str, list[str]]:
    numbers = defaultdict(list)
    for job_id in job_ids:
        number, _, cluster = job_id.partition(";")
        numbers[cluster].append(number)
    return numbers


def _on_cluster(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


class Pbs(BatchSystem):
    """PBS Professional, OpenPBS and Torque. An id names its server, so commands find the job anywhere."""

    name, submit_command, keeps_scripts_private = "PBS", "qsub", True
    _header_prefix, _cancel_command = "#PBS", "qdel"
    _memory_directive = r"(-l\s*)?(select|p?v?mem)="
    _submitted_id = r"^(\d+\S*)\s*$"
    _job_is_gone = "Unknown Job Id|has finished|invalid for state"
    _disturbing_variables = "PBS_DPREFIX"
    _phases: ClassVar = {STUCK: "H(?! after)", RUNNING: "[RBSU]", ENDED: "[CEFX]"}

    @functools.cached_property
    def _is_torque(self) -> bool:
        """Whether this is Torque, which prints "Version: …" where the others print "pbs_version = …"."""
        with contextlib.suppress(BatchError):
            answer = self._call("sh", "-c", "qstat --version 2>&1")
            return bool(re.search(r"^\s*version:", answer, re.IGNORECASE | re.MULTILINE))
        return False

    def _options(self) -> list[Option]:
        job, nodes = self._request, r"(-l\s*)?(select|nodes|ncpus)="
        if self._is_torque:
            size = [
                Option(f"-l nodes=1:ppn={job.cores}", nodes),
                Option(f"-l mem={job.mebibytes}mb", self._memory_directive),
            ]
        else:
            # PBS refuses a job's `mem` beside `select`.
            chunk = f"-l select=1:ncpus={job.cores}:mem={job.mebibytes}mb"
            size = [
                Option(chunk, nodes, self.memory),
                Option(f"-l ncpus={job.cores}", nodes, not self.memory),
            ]
        return [
            Option("-N mzd", "-N"),
            *size,
            Option(f"-l walltime={job.clock_time}", r"(-l\s*)?walltime="),
            Option(f"-q {job.queue}", "-q", job.queue),
            Option(f"-A {job.account}", "-A", job.account),
            Option("-j oe", "-j"),
            Option("-o /dev/null", "-o"),
        ]

    def _listed(self, job_ids: list[str]) -> Iterator[tuple[str, str]]:
        # A long value goes on in a line that starts with a tab. The server's name may be spelt out.
        listing = self._call("qstat", "-f", *job_ids).replace("\n\t", "")
        ids = {job_id.partition(".")[0]: job_id for job_id in job_ids}
        for number, entry in re.findall(r"^Job Id: (\d+)(.*?)(?=^Job Id|\Z)", listing, re.M | re.S):
            fields = dict(re.findall(r"^ +(\w+) = (.*)", entry, re.MULTILINE))
            # PBS also holds a job until those that it depends on have ended.
            dependency = "after other jobs" if "after" in fields.get("depend", "") else ""
            words = [fields.get("job_state", ""), dependency, fields.get("comment", "")]
            yield ids.get(number, number), " ".join(words)


class GridEngine(BatchSystem):
    name, submit_command = "Grid Engine", "qsub"
    _header_prefix, _cancel_command = "#$", "qdel"
    _memory_directive = "(?!)"  # This never matches, since each site has its own name for memory.
    _submitted_id = r"job (\d+)"
    _phases: ClassVar = {STUCK: "E|h(?!.* after)\\w*qw", ENDED: "d", RUNNING: "R?[rtsST]"}

    def explain(self, job_id: str) -> str:
        lines = self._call("qstat", "-j", job_id).splitlines()
        return " ".join(line for line in lines if line.startswith("error"))

    def _options(self) -> list[Option]:
        job = self._request
        return [
            Option("-N mzd", "-N"),
            Option(f"-pe smp {job.cores}", "-pe", job.cores > 1),
            Option(f"-l h_rt={job.clock_time}", "h_rt="),
            Option(f"-q {job.queue}", "-q", job.queue),
            Option(f"-P {job.account}", "-P", job.account),
            Option("-S /bin/bash", "-S"),
            Option("-cwd", "-wd"),
            Option("-j y", "-j "),
            Option("-o /dev/null", "-o"),
            # Refuses a job that no queue could ever take. That check ignores load values, such as mem_free.
            Option("-w e", "-w |-l "),
        ]

    def _listed(self, job_ids: list[str]) -> Iterable[tuple[str, str]]:
        # `qstat -j` shows no state, so all jobs are listed. Naming the states overrides a user's defaults.
        listing = self._call("qstat", "-s", "prs")
        states = re.findall(r"^ *(\d+) +\S+ +\S+ +\S+ +(\S+)", listing, re.MULTILINE)
        dependency = "after other jobs" if self._has_directive("-hold_jid") else ""
        return [(job_id, f"{state} {dependency}" if state == "hqw" else state) for job_id, state in states]


class Lsf(BatchSystem):
    name, submit_command, two_time_fields = "LSF", "bsub", ("hour", "minute")
    _header_prefix, _cancel_command = "#BSUB", "bkill"
    _memory_directive = r"-M|\S*rusage\[[^]]*mem"
    _submitted_id, _job_is_gone = r"Job <(\d+)>", "is not found|already finished|No matching job"
    _phases: ClassVar = {STUCK: "PSUSP", RUNNING: "RUN|[US]SUSP", ENDED: "DONE|EXIT|ZOMBI"}

    def _options(self) -> list[Option]:
        job = self._request
        hours, minutes = divmod(math.ceil(job.seconds / 60), 60)
        # With its unit, a size does not depend on the site's LSF_UNIT_FOR_LIMITS.
        return [
            Option("-J mzd", "-J"),
            Option(f"-n {job.cores}", "-n"),
            Option('-R "span[hosts=1]"', r"\S*span\["),
            Option(f"-M {job.mebibytes}MB", self._memory_directive),
            Option(f'-R "rusage[mem={job.mebibytes}MB]"', self._memory_directive),
            Option(f"-W {hours}:{minutes:02}", "-W "),
            Option(f"-q {job.queue}", "-q", job.queue),
            Option(f'-P "{job.account}"', "-P", job.account),
            Option("-o /dev/null", "-o"),
        ]

    def _send_script(self, script: Path) -> str:
        # bsub reads the #BSUB lines only from standard input.
        return self._call("bsub", text=script.read_text(encoding="utf-8"))

    def _listed(self, job_ids: list[str]) -> Iterable[tuple[str, str]]:
        listing = self._call("bjobs", "-noheader", "-o", "jobid stat pend_reason", *job_ids)
        return re.findall(r"^(\d+) +(.*?)(?: +-)? *$", listing, re.MULTILINE)


class HtCondor(BatchSystem):
    """The commands of HTCondor. Its header is a separate submit file, and not part of the script."""

    name, submit_command, _cancel_command = "HTCondor", "condor_submit", "condor_rm"
    _memory_directive = "(?i:request_?memory)"
    _submitted_id, _job_is_gone = r"cluster (\d+)", "Couldn't find|not found|already marked"
    _phases: ClassVar = {STUCK: "held", RUNNING: "running|transferring|suspended", ENDED: "removed|completed"}
    _STATES = ("new", "idle", "running", "removed", "completed", "held", "transferring output", "suspended")

    def script(self, body: str) -> str:
        return f"#!/usr/bin/env bash\n{body}"

    def explain(self, job_id: str) -> str:
        analysis = self._call("condor_q", "-better-analyze", job_id)
        if not re.search(r"No machines matched|did not match any machine", analysis):
            return ""
        unmet = dict.fromkeys(re.findall(r"^\[\d+\] +0 +([^[\s].*?) *$", analysis, re.MULTILINE))
        return f"No machine of the pool meets {' or '.join(unmet) or 'the requirements'}."

    def _options(self) -> list[Option]:
        job = self._request
        is_overdue = f"JobStatus == 2 && time() - EnteredCurrentStatus > {job.seconds}"
        return [
            Option("batch_name = mzd", "batch_name"),
            Option(f"request_cpus = {job.cores}", "request_cpus"),
            Option(f"request_memory = {job.mebibytes}", self._memory_directive),
            Option("request_disk = 1GB", "request_disk"),
            Option(f"periodic_remove = {is_overdue}", "periodic_remove"),
            Option(f"accounting_group = {job.account}", "accounting_group ", job.account),
        ]

    def _send_script(self, script: Path) -> str:
        executable = str(script).replace("$", "$(DOLLAR)")
        lines = [f"executable = {executable}", *self.header(), "queue", ""]
        return self._call("condor_submit", text="\n".join(lines))

    def _listed(self, job_ids: list[str]) -> Iterator[tuple[str, str]]:
        listing = self._call("condor_q", *job_ids, "-af", "ClusterId", "JobStatus", "HoldReason")
        for job_id, code, reason in re.findall(r"^(\d+) ([0-7]) (.*)$", listing, re.MULTILINE):
            state = self._STATES[int(code)]
            yield job_id, f"held: {reason}" if state == "held" else state


SYSTEMS: dict[str, type[BatchSystem]] = {
    "slurm": Slurm,
    "pbs": Pbs,
    "sge": GridEngine,
    "lsf": Lsf,
    "htcondor": HtCondor,
}
