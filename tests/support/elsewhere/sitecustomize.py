"""Makes this Python lack what other systems do, as the variable LACKS says."""

import builtins
import errno
import os
import socket
import sys
import time

LACKS = os.environ.get("LACKS", "").split()

if "unix" in LACKS:
    os.environ |= {"MZD_PORTABLE": "1", "USERNAME": "a user"}
    usual_import = builtins.__import__

    def without_unix(name, scope=None, *arguments, **options):
        if name in ("resource", "fcntl", "pwd", "grp") and (scope or {}).get("__name__", "").startswith(
            "mzd"
        ):
            raise ImportError(name)
        return usual_import(name, scope, *arguments, **options)

    def refuse_unix(event, arguments):
        if event == "subprocess.Popen" and arguments[1][0] == "sh":
            raise FileNotFoundError("sh")
        if event == "open" and str(arguments[0]).startswith("/proc/self/clear_refs"):
            raise FileNotFoundError(arguments[0])

    def getuid_for_libraries():
        assert not sys._getframe(1).f_globals["__name__"].startswith("mzd")
        return os.geteuid()

    builtins.__import__ = without_unix
    sys.addaudithook(refuse_unix)
    del os.killpg, os.pread, time.CLOCK_MONOTONIC
    os.getuid = getuid_for_libraries

if "flock" in LACKS:
    import fcntl

    def no_lock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    fcntl.flock = no_lock

if "shared-flock" in LACKS:
    import fcntl

    fcntl.flock = lambda *_: None

if "HOST_NAME" in os.environ:
    socket.gethostname = lambda: os.environ["HOST_NAME"]

if "tried-numba" in LACKS:
    import numba

    numba.version_info = numba.version_info._replace(short=(9, 0))

if "home" in LACKS:
    import pwd

    def no_entry(user):
        raise KeyError(user)

    pwd.getpwuid = no_entry
    for name in ("HOME", "USER", "LOGNAME", "XDG_CACHE_HOME"):
        os.environ.pop(name, None)
