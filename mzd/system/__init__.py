"""All that depends on the operating system. Calls are portable, or Unix's sharper ones where they exist.

MZD_PORTABLE=1 in the environment takes the portable way everywhere, as Windows does.
"""

import os

PORTABLE = os.name == "nt" or os.environ.get("MZD_PORTABLE") == "1"

if os.name == "nt":
    # SCIP brings Intel's Fortran library, which would abort the process on Ctrl-C.
    os.environ.setdefault("FOR_DISABLE_CONSOLE_CTRL_HANDLER", "1")
