"""All that depends on the operating system. Calls are portable, or Unix's sharper ones where they exist.

MZD_PORTABLE=1 in the environment takes the portable way everywhere, as Windows does.
"""

import os

PORTABLE = os.name == "nt" or os.environ.get("MZD_PORTABLE") == "1"
