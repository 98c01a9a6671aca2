"""What all batch systems have in common: commands that submit, list and cancel jobs."""

import os
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar, NamedTuple

from mzd.study.workers.jobs.job import JobRequest

WAITING, RUNNING, ENDED, STUCK = "waiting", "running", "ended", "stuck"
_COMMAND_SECONDS = 60


class BatchError(Exception):
    """A command of the batch system failed. The message quotes the command's output."""


class JobState(NamedTuple):
    """A job's phase, and in `words` its state as the batch system prints it.

    A `STUCK` job will not start unless someone intervenes.
    """

    phase: str
    words: str


class Option(NamedTuple):
    """A line of a job's header. It is left out if one of the user's directives matches `replaced_by`."""

    line: str
    replaced_by: str
    is_wanted: object = True


class BatchSystem:
    """Runs the commands of one kind of batch system. Jobs are always named by their ids."""

    name: ClassVar[str]
    submit_command: ClassVar[str]
    # Where other users can read a submitted script, the key stays in a file of its owner's.
    keeps_scripts_private: ClassVar[bool] = False
    two_time_fields: ClassVar[tuple[str, str]] = ("minute", "second")
    _header_prefix: ClassVar[str]
    _cancel_command: ClassVar[str]
    # Patterns: a directive that asks for memory; the id in the answer to a submission; the complaint about a
    # job that has left the queue; and the environment variables that would change what a command does.
    _memory_directive: ClassVar[str]
    _submitted_id: ClassVar[str]
    _job_is_gone: ClassVar[str] = "(?!)"
    _disturbing_variables: ClassVar[str] = "(?!)"
    # The first pattern that matches a state gives its phase. Any other state counts as waiting.
    _phases: ClassVar[dict[str, str]]

    def __init__(self, request: JobRequest) -> None:
        self._request = request

    @property
    def memory(self) -> int | None:
        """The bytes that a job gets, or None if one of the user's directives sets its memory."""
        return None if self._has_directive(self._memory_directive) else self._request.memory

    def header(self) -> list[str]:
        """The options that a job is submitted with."""
        options = [one for one in self._options() if one.is_wanted]
        return [one.line for one in options if not self._has_directive(one.replaced_by)] + list(
            self._request.directives
        )

    def script(self, body: str) -> str:
        header = [f"{self._header_prefix} {line}" for line in self.header()]
        return "\n".join(["#!/usr/bin/env bash", *header, "", body])

    def submit(self, script: Path) -> str:
        """Submit a job, and return its id."""
        answer = self._send_script(script)
        if not (found := re.search(self._submitted_id, answer, re.MULTILINE)):
            raise BatchError(f"{self.submit_command} named no job: {answer.strip()}")
        return found[1]

    def cancel(self, job_ids: list[str]) -> None:
        self._call(self._cancel_command, *job_ids)

    def states(self, job_ids: list[str]) -> dict[str, JobState]:
        """The states of these jobs. One that has ended may be missing."""
        states = {}
        for job_id, text in self._listed(job_ids):
            words = " ".join(text.split())
            phases = (phase for phase, pattern in self._phases.items() if re.match(pattern, words))
            states[job_id] = JobState(next(phases, WAITING), words)
        return states

    def explain(self, job_id: str) -> str:
        """Ask why a job does not start, for systems whose job state does not say. Empty if unknown."""
        return ""

    def _options(self) -> list[Option]:
        """The header lines for the request. The system's log goes to /dev/null, as the script keeps one."""
        raise NotImplementedError

    def _listed(self, job_ids: list[str]) -> Iterable[tuple[str, str]]:
        """The id and the state of each job that the system still knows."""
        raise NotImplementedError

    def _send_script(self, script: Path) -> str:
        """Run the submit command on the script, and return its output."""
        return self._call(self.submit_command, str(script))

    def _has_directive(self, pattern: str) -> bool:
        return any(re.search(rf"(?:^|[\s,])(?:{pattern})", one) for one in self._request.directives)

    def _call(self, *command: str, text: str = "") -> str:
        """Run a command and return its output.

        Raises `BatchError` if it fails, unless its only complaint is that a job has left the queue.
        """
        variables = {
            name: value
            for name, value in os.environ.items()
            if not re.fullmatch(self._disturbing_variables, name)
        }
        try:
            answer = subprocess.run(
                command,
                input=text,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                env=variables,
                timeout=_COMMAND_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise BatchError(f"{command[0]}: {error}") from None
        complaints = answer.stderr.strip().splitlines()
        are_gone = complaints and all(re.search(self._job_is_gone, line) for line in complaints)
        if answer.returncode and not are_gone:
            words = (answer.stderr + answer.stdout).strip()
            raise BatchError(words or f"{command[0]} ended with status {answer.returncode}.")
        return answer.stdout
