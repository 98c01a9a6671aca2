"""Runs `mzd`, in this process or as its own."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from mzd.cli import main

PLUGINS = Path(__file__).with_name("plugins")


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

    def spawn(self, module, *words, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        self._processes.append(psutil.Popen([sys.executable, "-m", module, *map(str, words)], **options))
        return self._processes[-1]

    def end_processes(self):
        for process in self._processes:
            if process.poll() is None:
                process.kill()
            process.wait()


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
