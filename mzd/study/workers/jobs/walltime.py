"""Reads a job's wall time."""

import math
import re
import warnings

from mzd.errors import InputError, StudyWarning, counted
from mzd.settings import as_seconds
from mzd.study.workers.jobs.systems import BatchSystem


def wall_seconds(text: str, system: type[BatchSystem], warn: bool = False) -> int:
    """HH:MM:SS, D-HH:MM[:SS] or a duration. Two fields alone are read as the system would."""
    seconds = as_seconds(text)
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+)(?::(\d+))?", text):
        days, first, second, third = (int(field or 0) for field in clock.groups())
        seconds = ((24 * days + first) * 60 + second) * 60 + third
        if clock[1] is None and clock[4] is None:
            units = ("hour", "minute") if system.reads_two_fields_as == "hours" else ("minute", "second")
            seconds //= 60 if units[0] == "minute" else 1
            reading = f"{counted(first, units[0])} and {counted(second, units[1])}"
            if warn:
                message = (
                    f"cluster.walltime={text} is read as {reading}, as {system.name} would. Write HH:MM:SS "
                    "to be sure."
                )
                warnings.warn(message, StudyWarning, stacklevel=1)
    if not isinstance(seconds, int | float) or seconds <= 0:
        raise InputError(
            f"walltime={text} must be HH:MM:SS, or a duration such as 4h. In YAML, put it in quotes."
        )
    return math.ceil(seconds)
