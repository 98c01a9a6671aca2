"""All that depends on the operating system. It uses Unix's better calls where they exist, else portable ones.

MZD_PORTABLE=1 in the environment selects the portable calls everywhere, as on Windows.
"""

import os

PORTABLE = os.name == "nt" or os.environ.get("MZD_PORTABLE") == "1"

if os.name == "nt":
    # SCIP brings Intel's Fortran library, which would abort the process on Ctrl-C.
    os.environ.setdefault("FOR_DISABLE_CONSOLE_CTRL_HANDLER", "1")
