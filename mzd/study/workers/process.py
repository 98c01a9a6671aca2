"""A handle on a child process and all that it starts."""

import contextlib
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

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
_TAIL_BYTES = 3000


class ChildProcess:
    def __init__(self) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        lifeline, self._lifeline = os.pipe()
        self._scratch = tempfile.mkdtemp(prefix="mzd-run-")
        self._output = Path(self._scratch, "output").open("a+b")  # noqa: SIM115
        # The child must import what this process would, and nothing from the working folder.
        path = os.pathsep.join(filter(None, [*sys.path, str(Path(__file__).parents[3])]))
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-u",
                "-m",
                "mzd.study.workers.child",
                str(theirs.fileno()),
                str(lifeline),
                self._scratch,
            ],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            pass_fds=(theirs.fileno(), lifeline),
            start_new_session=True,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path, "TMPDIR": self._scratch},
        )
        theirs.close()
        os.close(lifeline)

    def exit_code(self, wait: float = 0) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(wait)
        return self._process.returncode

    def resident_memory(self) -> int:
        return sum(self._each(lambda member: member.memory_info().rss if member.name() != "sh" else 0))

    def output_tail(self) -> str:
        size = os.fstat(self._output.fileno()).st_size
        return os.pread(self._output.fileno(), _TAIL_BYTES, max(size - _TAIL_BYTES, 0)).decode(
            errors="replace"
        )

    def kill(self) -> None:
        if self._process.poll() is None:
            self._each(psutil.Process.kill)  # Some may have left the group.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self.connection.close()
        self._output.close()
        os.close(self._lifeline)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _each(self, action: Callable[[psutil.Process], Any]) -> list[Any]:
        answers = []
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(self._process.pid)
            for member in (*root.children(recursive=True), root):
                with contextlib.suppress(psutil.Error):
                    answers.append(action(member))
        return answers
