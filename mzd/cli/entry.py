"""Runs a command, and turns its outcome into an exit status."""

import atexit
import contextlib
import errno
import gc
import importlib
import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from typing import Any

from mzd.cli.parser import parse
from mzd.cli.terminal import discard, tell
from mzd.errors import InputError, StudyStoppedError, StudyWarning
from mzd.study import spare_child
from mzd.system.files import is_broken_pipe


def main(words: list[str] | None = None) -> int:
    arguments = parse(words)
    arguments.config_dir = [*arguments.leading_config_dirs, *getattr(arguments, "config_dir", [])]
    if getattr(arguments, "cfg", None):
        arguments.module, arguments.command = "installation", "print_configs"
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Other pools do not return freed memory.
    # A large grid is many small objects and no garbage, which the collector would scan again and again.
    gc.set_threshold(50_000, 50, 100)
    atexit.register(gc.freeze)  # This spares the collector a scan of every library at exit.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    resumes = arguments.command in ("run", "tune", "simulate")
    earlier = {number: signal.signal(number, _interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with warnings.catch_warnings(), _start_child_early(arguments):
            _show_our_warnings_plainly()
            module = importlib.import_module(f"mzd.cli.{arguments.module}")
            return int(getattr(module, arguments.command)(arguments))
    except InputError as error:
        return _fail(str(error), 2)
    except StudyStoppedError as error:
        return _fail(str(error), 1)
    except KeyboardInterrupt:
        advice = " The same command goes on from here." if resumes else ""
        return _fail(f"Interrupted.{advice}", 130)
    except OSError as error:
        if is_broken_pipe(error):
            discard(sys.stdout)
            return 141
        advice = " Finished runs are kept; the same command goes on from here." if resumes else ""
        return _fail(
            f"{error}.{advice}", 2 if error.errno in (errno.EACCES, errno.EISDIR, errno.ENOTDIR) else 1
        )
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _start_child_early(arguments: Namespace) -> contextlib.AbstractContextManager[None]:
    """Start a child process at once if the command is likely to make runs on this machine.

    This guesses from the command line alone. Reading the configs needs the slow imports that the child's
    start is meant to overlap.
    """
    typed = dict(word.partition("=")[::2] for word in getattr(arguments, "settings", ()))
    is_dry = getattr(arguments, "dry_run", False) or getattr(arguments, "list", False)
    if (
        arguments.command not in ("run", "solve", "tune")
        or is_dry
        or typed.get("cluster", "local") != "local"
    ):
        return contextlib.nullcontext()
    solver = typed.get("solver", "" if "study" in typed else "exact").partition(",")[0]
    return spare_child(solver.title().replace("_", "") or "Construction")


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> int:
    tell(f"mzd: {message}")
    return status


def _show_our_warnings_plainly() -> None:
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any) -> None:
        if category is StudyWarning:
            print(f"mzd: warning: {message}", file=sys.stderr)
        else:
            usual(message, category, *rest)

    warnings.showwarning = show  # type: ignore[assignment]
