"""A solver that misbehaves on demand."""

import ctypes
import faulthandler
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

import mzd


class Actor:
    def __init__(self, act="solve", seconds=0.0, flag=None, search_first=False):
        self.act, self.seconds, self.flag, self.search_first = act, seconds, flag, search_first

    def solve(self, problem):
        print("the actor speaks")
        if self.search_first:
            mzd.Tabu(iterations=3).solve(problem)
        time.sleep(self.seconds)
        getattr(self, f"_{self.act}", lambda: None)()
        return mzd.Design.nearest(problem, range(0, problem.instance.n_nodes, 2))

    def _raise(self):
        raise ZeroDivisionError("on purpose")

    def _raise_unless_flag(self):
        if not Path(self.flag).exists():
            self._raise()

    def _segfault(self):
        faulthandler._sigsegv()

    def _exit(self):
        os._exit(0)

    def _suicide(self):
        psutil.Process().kill()

    def _hang(self):
        helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        if self.flag:
            Path(self.flag).write_text(f"{os.getpid()} {helper.pid}")
        # Native code that holds the GIL.
        ctypes.PyDLL("kernel32").Sleep(600_000) if sys.platform == "win32" else ctypes.PyDLL(None).sleep(600)

    def _die_on_flag(self):
        while not Path(self.flag).exists():
            time.sleep(0.05)
        self._suicide()

    def _hog(self):
        self.memory = b"x" * 400_000_000
        time.sleep(600)
