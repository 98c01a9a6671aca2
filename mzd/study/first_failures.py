"""Notices a solver that fails from the start, so that the user learns of it early in a long study."""

import warnings
from collections import Counter

from mzd.analysis.runs import FAILURES
from mzd.errors import StudyStoppedError, StudyWarning
from mzd.study.store.rows import Row

_FIRST_RUNS = 3
_MOST_LINES = 12


class FirstFailures:
    """Warns if a solver's first runs all fail. With `fail_fast`, stops the study instead."""

    def __init__(self, fail_fast: bool) -> None:
        self._fail_fast = fail_fast
        self._failures: Counter[str] = Counter()
        self._has_worked: set[str] = set()

    def add(self, rows: list[Row]) -> None:
        for row in rows:
            if row["status"] not in FAILURES:
                # The quick checks answer without calling the solver.
                if row["method"] != "quick check":
                    self._has_worked.add(row["solver"])
            elif row["solver"] not in self._has_worked:
                self._failures[row["solver"]] += 1
                if self._failures[row["solver"]] == _FIRST_RUNS:
                    self._report(row)

    def _report(self, row: Row) -> None:
        cause = "\n".join(row["message"].strip().splitlines()[-_MOST_LINES:])
        message = (
            f"The first {_FIRST_RUNS} runs of solver={row['solver']} all failed. "
            f"Run {row['run_id']} has the status {row['status']}:\n{cause}\n"
        )
        if self._fail_fast:
            raise StudyStoppedError(f"{message}The study was stopped, and its finished runs are kept.")
        warnings.warn(
            f"{message}The study goes on; --fail-fast would stop it here.", StudyWarning, stacklevel=1
        )
