"""The quantity that a tuning minimises or maximises, and how to read it from each run."""

import json
import math
from typing import NamedTuple

import pandas as pd

from mzd.analysis.runs import FAILURES, USAGE, claimed_bounds, has_design, is_at_limit
from mzd.common.columns import COLUMNS, METRIC
from mzd.study import Row

GAP = "gap"
_COSTS, _TIMES = (GAP, "objective"), ("seconds", "cpu_seconds")
_JUDGED = ["status", "objective", "bound", "seconds", "stopped_by"]
_NEEDED = ["run_id", "sequence", "message", "metrics", "solver_settings", *_JUDGED]


class Outcome(NamedTuple):
    """What one run achieved. A number is NaN if the run has none.

    `cost` is the cost of its valid design, and `value` is from the goal's column.
    """

    cost: float = math.nan
    value: float = math.nan
    bound: float = math.nan
    has_broken_down: bool = False


class Goal(NamedTuple):
    """The column to minimise or maximise.

    When that is time or memory, `max_gap` is how far above the best design's cost a run may end.
    """

    column: str = GAP
    maximise: bool = False
    max_gap: float = 0.0

    @property
    def is_ratio(self) -> bool:
        """Whether values are compared by their ratios, so that large instances do not dominate small ones."""
        return self.column in (*_COSTS, *_TIMES)

    @property
    def is_usage(self) -> bool:
        """Whether the goal is time or memory."""
        return self.column in USAGE

    @property
    def name(self) -> str:
        return "cost" if self.column in _COSTS else "time" if self.column == "seconds" else self.column

    @property
    def what_counts(self) -> str:
        """A sentence for the user on which runs count as having a result."""
        if self.is_usage:
            return (
                f"A result is a valid design within tune.max_gap={self.max_gap:g} of the best of its "
                "problem, found within the time limit."
            )
        return f"A result is a valid design{'' if self.column in _COSTS else f' with a {self.column}'}."

    @property
    def stored_columns(self) -> list[str]:
        """The columns to read from the store, for `outcomes` and the tuner."""
        is_stored = self.column != GAP and self.column in COLUMNS
        return list(dict.fromkeys([*_NEEDED, self.column if is_stored else "model_columns"]))

    def outcomes(self, rows: list[Row]) -> list[Outcome]:
        """The outcome of each row.

        Only a run with a valid design has a value. If the goal is time or memory, the run must also have
        ended before its time limit.
        """
        runs = pd.DataFrame(rows, columns=_JUDGED)
        runs["solver.time_limit"] = [json.loads(row["solver_settings"]).get("time_limit") for row in rows]
        counts = has_design(runs) & ~is_at_limit(runs) if self.is_usage else has_design(runs)
        values = pd.Series(map(self._value_in, rows), dtype=float).where(counts)
        costs = runs["objective"].astype(float).where(has_design(runs))
        return list(map(Outcome, costs, values, claimed_bounds(runs), runs["status"].isin(FAILURES)))

    def _value_in(self, row: Row) -> float | None:
        added = json.loads(row.get("model_columns") or "{}")
        value = added.get(self.column, row.get("objective" if self.column == GAP else self.column))
        for prefix, stored in ((METRIC, "metrics"), ("solver.", "solver_settings")):
            if self.column.startswith(prefix):
                value = json.loads(row[stored] or "{}").get(self.column.removeprefix(prefix))
        return value if isinstance(value, int | float) else None
