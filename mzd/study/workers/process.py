"""A handle on a child process and all that it starts. This module imports nothing heavy."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

from mzd.system import processes

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
_TAIL_BYTES, _MODULE_LIST_BYTES = 3000, 20_000
_spares: list["ChildProcess"] = []


class ChildProcess:
    """Starts and controls a process that makes runs.

    `solver` names a built-in solver that the child may prepare while it waits for its first batch.
    """

    def __init__(self, solver: str = "") -> None:
        self._scratch = tempfile.mkdtemp(prefix="mzd-run-")
        self._output = Path(self._scratch, "output")
        # The child must import what this process would. A notebook's path has "" for the working folder.
        path = os.pathsep.join(
            str(Path(entry).absolute()) for entry in (*sys.path, str(Path(__file__).parents[3]))
        )
        variables = _ONE_THREAD | {"PYTHONPATH": path, "TMPDIR": self._scratch, "PYTHONIOENCODING": "utf-8"}
        with self._output.open("ab") as output:
            command = [sys.executable, "-P", "-u", "-m", "mzd.study.workers.child", solver]
            self._process, self.connection = processes.start_child(
                command, self._scratch, stdout=output, stderr=output, env=os.environ | variables
            )

    def exit_code(self, wait: float = 0) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(wait)
        return self._process.returncode

    def has_message(self, wait: float = 0) -> bool:
        """Whether the child has sent something, or does so within `wait` seconds."""
        try:
            return bool(self.connection.poll(wait))
        except InterruptedError:  # On Windows, Ctrl-C ends the wait even if its handler raises nothing.
            return False

    def resident_memory(self) -> int:
        """The bytes in use by the child and its descendants, apart from the guard process."""
        return sum(self._each(lambda member: 0 if processes.is_guard(member) else member.memory_info().rss))

    def output_tail(self) -> str:
        with contextlib.suppress(OSError), self._output.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES - _MODULE_LIST_BYTES, 0))
            # After a crash, Python lists its extension modules, which would crowd out where it happened.
            tail = file.read().partition(b"\nExtension modules: ")[0][-_TAIL_BYTES:]
            return tail.decode(errors="replace").replace("\r\n", "\n")
        return ""

    def kill(self) -> None:
        if self._process.poll() is None:
            self._each(psutil.Process.kill)  # Some descendants may have left the process group.
        processes.kill_group(self._process.pid)

    def close(self) -> None:
        self.kill()
        self._process.communicate()
        self.connection.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _each(self, action: Callable[[psutil.Process], Any]) -> list[Any]:
        """Apply `action` to the child and its descendants, skipping any that cannot be reached."""
        answers = []
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(self._process.pid)
            for member in (*root.children(recursive=True), root):
                # Windows gives a plain OSError for a process that is starting or ending.
                with contextlib.suppress(psutil.Error, OSError):
                    answers.append(action(member))
        return answers


@contextlib.contextmanager
def spare_child(solver: str) -> Iterator[None]:
    """Start the first child now, so that it does its imports while this process does its own."""
    _spares.append(ChildProcess(solver))
    try:
        yield
    finally:
        while _spares:
            _spares.pop().close()


def next_child() -> ChildProcess:
    """The child that `spare_child` started, if it is unused and alive, or else a new one."""
    with contextlib.suppress(IndexError):
        if (child := _spares.pop()).exit_code() is None:
            return child
        child.close()
    return ChildProcess()
