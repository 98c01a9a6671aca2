"""Starts a child process with a connection to it. The child and all that it starts end if the parent dies."""

import contextlib
import multiprocessing
import os
import shlex
import signal
import subprocess
import sys
import time
import uuid
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from typing import Any

import psutil

from mzd.system import PORTABLE

_GUARD = "mzd-guard"
_SHELL_GUARD = 'read line; rm -rf "$1"; kill -s KILL 0'
_PYTHON_GUARD = """
import contextlib, os, shutil, sys, psutil
child = psutil.Process(int(sys.argv[2]))
spared = {os.getpid(), os.getppid()} - {child.pid}
sys.stdin.buffer.read()
with contextlib.suppress(psutil.Error):
    for member in (*child.children(recursive=True), child):
        with contextlib.suppress(psutil.Error):
            member.pid in spared or member.kill()
shutil.rmtree(sys.argv[3], ignore_errors=True)
"""
_KEY_BYTES = 32
# What Windows reports of a process that psutil ended, or Ctrl-C.
_WINDOWS_KILLS = (15, 0xC000013A)


def start_child(command: list[str], scratch: str, **options: Any) -> tuple["subprocess.Popen[bytes]", Any]:
    """Start a child, and return its process and the connection to it.

    The child gets the other end from `join_parent`. Keep its standard input open: its guard process kills it
    when that closes.
    """
    if sys.platform != "win32" and not PORTABLE:
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            words, shared = [*command, str(theirs.fileno()), scratch], [theirs.fileno()]
            return subprocess.Popen(
                words, stdin=subprocess.PIPE, pass_fds=shared, start_new_session=True, **options
            ), ours
    if sys.platform == "win32":
        address = rf"\\.\pipe\mzd-{uuid.uuid4().hex}"
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP  # Ctrl-C is for the parent alone.
    else:
        address = str(Path(scratch, "socket"))
    process, key = (
        subprocess.Popen([*command, address, scratch], stdin=subprocess.PIPE, **options),
        os.urandom(_KEY_BYTES),
    )
    assert process.stdin is not None
    with contextlib.suppress(OSError):
        process.stdin.write(key.hex().encode())
        process.stdin.flush()
    while process.poll() is None:
        with contextlib.suppress(OSError, EOFError):
            return process, Client(address, authkey=key)
        time.sleep(0.02)
    return process, multiprocessing.Pipe()[0]  # The child has died, so give a pipe with no other end.


def join_parent(channel: str, scratch: str) -> Any:
    """Called in the child: start its guard process, and return the connection to the parent.

    The guard kills the child once the parent has gone. As a separate process, it works even if the child
    hangs.
    """
    if channel.isdecimal():
        subprocess.Popen(["sh", "-c", _SHELL_GUARD, _GUARD, scratch], stdin=0)
        os.set_inheritable(int(channel), False)
        connection: Any = Connection(int(channel))
    else:
        key = bytes.fromhex(os.read(0, 2 * _KEY_BYTES).decode())
        subprocess.Popen(
            [sys.executable, "-P", "-c", _PYTHON_GUARD, _GUARD, str(os.getpid()), scratch], stdin=0
        )
        with Listener(channel, authkey=key) as listener:
            connection = listener.accept()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return connection


def is_guard(process: psutil.Process) -> bool:
    """Whether this is a guard process that `join_parent` started."""
    return _GUARD in process.cmdline()


def descendants(process: psutil.Process) -> list[psutil.Process]:
    """The children of a process, their children, and so on.

    Most Linux kernels list a thread's children, which avoids a scan of all processes.
    """
    found: list[psutil.Process] = []
    with contextlib.suppress(OSError, psutil.Error):
        if PORTABLE or not (lists := list(Path(f"/proc/{process.pid}/task").glob("*/children"))):
            return process.children(recursive=True)
        for pid in b" ".join(path.read_bytes() for path in lists).split():
            child = psutil.Process(int(pid))
            found += [child, *descendants(child)]
    return found


def kill_group(leader: int) -> None:
    """Kill a process group on Unix, including members whose parent has ended. Does nothing elsewhere."""
    if sys.platform != "win32" and not PORTABLE:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def was_killed(code: int | None) -> bool:
    """Whether an exit code means that the process was killed from outside, and did not crash."""
    if sys.platform != "win32":
        return code in (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP, -signal.SIGINT)
    return code in _WINDOWS_KILLS


def describe_exit(code: int | None) -> str:
    if code and code < 0:
        return f"signal {-code} ({signal.strsignal(-code)})"
    return f"exit code {code:#x}" if code and code > 255 else f"exit code {code}"


def split_command(command: str) -> list[str]:
    """Split a command line into words. On Windows a backslash is part of a path, and not an escape."""
    return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
