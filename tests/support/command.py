"""Runs `mzd`, in this process or as its own."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from mzd.cli import main

PLUGINS = Path(__file__).with_name("plugins")
IS_WINDOWS = sys.platform == "win32"
# Only a process that shares a console can send Ctrl-C to it.
_CTRL_C_ON_WINDOWS = """
import ctypes, sys
system = ctypes.windll.kernel32
system.FreeConsole()
assert system.AttachConsole(int(sys.argv[1]))
system.SetConsoleCtrlHandler(None, True)
assert system.GenerateConsoleCtrlEvent(0, 0)
"""


def needs_unix(what):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


def needs_linux(what):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"only Linux {what}")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Command:
    def __init__(self, capsys):
        self._capsys, self._processes = capsys, []

    def __call__(self, *words, expect=0):
        self._capsys.readouterr()
        outcome = Outcome(main(list(map(str, words))), *self._capsys.readouterr())
        assert outcome.status == expect, outcome
        return outcome

    def start(self, *words, **options):
        return self.spawn("mzd", *words, **options)

    def start_in_terminal(self, *words, **options):
        """As a job of its own, for `press_ctrl_c`."""
        if not IS_WINDOWS:
            return self.start(*words, start_new_session=True, **options)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # Ignoring Ctrl-C would be inherited.
        return self.start(*words, creationflags=subprocess.CREATE_NO_WINDOW, **options)

    def spawn(self, module, *words, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        self._processes.append(psutil.Popen([sys.executable, "-m", module, *map(str, words)], **options))
        return self._processes[-1]

    def end_processes(self):
        for process in self._processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def press_ctrl_c(process):
    """Interrupt the process and all that share its terminal."""
    if IS_WINDOWS:
        subprocess.run([sys.executable, "-c", _CTRL_C_ON_WINDOWS, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came to hold."
        time.sleep(0.05)
    return value


def have_ended(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


def listening_addresses(*processes):
    return {
        connection.laddr.ip
        for process in processes
        for member in (process, *process.children(recursive=True))
        for connection in member.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
