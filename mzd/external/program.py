"""The `program` solver."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import psutil

from mzd.common.settings import Count, TimeLimit, checked
from mzd.errors import OUTPUT_FOLLOWS, InputError
from mzd.external.exchange import HANDLED_SETTINGS, read_solution, write_problem
from mzd.network.problem import Problem
from mzd.solvers import Solution
from mzd.system.processes import describe_exit, split_command

# After its limit a program is asked to stop, and then has this long to write its design.
_SECONDS_TO_STOP = 2
_TAIL = 2000


class Program:
    """A solver in any language, which reads a problem from one file and writes its design to another.

    Args:
        command: The command line. `{problem}` and `{design}` stand for the two files, which are otherwise
            added at its end, and `{NAME}` for any setting. No shell is involved.
        time_limit: Seconds after which the program is sent SIGTERM, or on Windows is ended.
        seed: For the program's random choices.
        **settings: The program's own.
    """

    def __init__(self, command: str, time_limit: TimeLimit = None, seed: Count = 0, **settings: Any) -> None:
        self.settings = (
            checked(Program, {"command": command, "time_limit": time_limit, "seed": seed}) | settings
        )
        self._words = _words(self.settings["command"])
        # The whole command, since its first word may be only an interpreter.
        self._name = f"`{self.settings['command']}`"

    @staticmethod
    def program_files(settings: Mapping[str, Any], base: Path = Path()) -> list[Path]:
        """The program, and the files that its command names. Relative paths start from `base`."""
        first, *rest = (_filled(word, settings) for word in _words(settings["command"]))
        # An interpreter from the PATH is part of the machine, as libraries are.
        paths = [first, *rest] if os.path.dirname(first) else rest  # noqa: PTH120
        return [base / path for path in paths if os.path.isfile(base / path)]  # noqa: PTH113

    def solve(self, problem: Problem) -> Solution:
        if unknown := [name for name in problem.model.settings_in_use() if name not in HANDLED_SETTINGS]:
            message = f"The problem's file has no place for model.{unknown[0]}."
            return Solution(refusal="unsupported", message=message)
        settings = {name: value for name, value in self.settings.items() if name != "command"}
        with tempfile.TemporaryDirectory(prefix="mzd-program-") as folder:
            files = {name: Path(folder, f"{name}.txt") for name in ("problem", "design")}
            write_problem(files["problem"], problem, settings)
            missing = [f"{{{name}}}" for name in files if f"{{{name}}}" not in self.settings["command"]]
            words = [_filled(word, settings | files) for word in (*self._words, *missing)]
            was_stopped = self._run(words, Path(folder, "output.txt"))
            try:
                solution = read_solution(files["design"])
                if solution.design is not None:
                    solution.design.relayed(problem)  # Refuses one of the wrong size.
            except InputError as error:
                if not was_stopped:
                    raise RuntimeError(f"The design file of {self._name} is not valid: {error}") from None
                solution = Solution(message="The design file was unfinished at the time limit.")
            if not files["design"].exists():
                solution = Solution(message=f"{self._name} wrote no design file.")
        return dataclasses.replace(solution, stopped_by="time_limit" if was_stopped else None)

    def _run(self, words: list[str], output: Path) -> bool:
        """Run the program until it ends or reaches its time limit. Returns whether the limit stopped it."""
        with output.open("wb") as file:
            try:
                process = psutil.Popen(words, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
            except OSError as error:
                reason = _why_not_started(words[0], error)
                raise RuntimeError(f"{words[0]} cannot be started: {reason}.") from None
        try:
            code = process.wait(self.settings["time_limit"])
        except psutil.TimeoutExpired:
            code = None
        finally:
            _stop(process)
        with output.open("rb") as file:
            file.seek(max(output.stat().st_size - _TAIL, 0))
            tail = file.read().decode(errors="replace").strip()
        if code:
            last_line = f"{OUTPUT_FOLLOWS} {tail.splitlines()[-1]}" if tail else ""
            print(tail, file=sys.stderr)
            raise RuntimeError(f"{self._name} ended with {describe_exit(code)}.{last_line}")
        return code is None


def _words(command: str) -> list[str]:
    try:
        words = split_command(command)
    except ValueError as error:
        raise InputError(f"command={command!r} cannot be split into words: {error}.") from None
    if not words:
        raise InputError("command is empty.")
    return words


def _why_not_started(program: str, error: OSError) -> str:
    has_folder = bool(os.path.dirname(program))  # noqa: PTH120
    is_found = bool(shutil.which(program))
    if not is_found and not Path(program).is_file():
        return f"there is no such file in {Path.cwd()}" + ("" if has_folder else " or on the PATH")
    if not is_found and not has_folder:
        return f"it is not on the PATH. For the file in this folder, write ./{program}"
    if error.errno in (errno.EACCES, errno.ENOEXEC):
        return "the file is not executable. Make it so, or put its interpreter first in the command"
    return "the interpreter in its first line is missing" if error.errno == errno.ENOENT else str(error)


def _filled(word: str, values: Mapping[str, Any]) -> str:
    """Replace each `{NAME}` in a word of the command with its value. Unknown names stay as they are."""

    def text(placeholder: re.Match[str]) -> str:
        value = values.get(placeholder[1], placeholder[0])
        return "inf" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    return re.sub(r"\{(\w+)\}", text, word)


def _stop(process: psutil.Popen) -> None:
    """If the process still runs, ask it and its descendants to stop, and kill any that do not."""
    family: list[psutil.Process] = []
    with contextlib.suppress(psutil.Error):
        family = [process, *process.children(recursive=True)] if process.is_running() else []
    for signal in (psutil.Process.terminate, psutil.Process.kill):
        for member in family:
            with contextlib.suppress(psutil.Error):
                signal(member)
        _, family = psutil.wait_procs(family, _SECONDS_TO_STOP)
