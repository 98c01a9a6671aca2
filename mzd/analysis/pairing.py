"""Lines runs up so that averages which are compared cover the same problems."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.runs import VALID


class Paired(NamedTuple):
    """`values` has a row for each block with a value in every column, averaged over seeds.

    A column that never has a value is all NaN, and excludes no block. `units` are the blocks' instances.
    """

    values: pd.DataFrame
    units: pd.Series
    left_out: int
    why: str

    @property
    def coverage(self) -> dict[str, Any]:
        return {"problems": len(self.values), "left_out": self.left_out, "why": self.why}

    def by_instance(self) -> pd.DataFrame:
        return self.values.groupby(self.units).mean()


def pair(runs: pd.DataFrame, values: pd.Series, blocks: pd.Series, columns: pd.Series) -> Paired:
    """`values` are NaN for the runs that cannot count."""
    table = values.astype(float).groupby([blocks.rename("block"), columns.rename("column")]).mean().unstack()
    compared = table.columns[table.notna().any()]
    complete = table[compared].notna().all(axis=1) & (len(compared) > 0)
    dropped = table.index[~complete]
    at_fault = values.isna() & blocks.isin(dropped) & (columns.isin(compared) | (len(compared) == 0))
    proved = runs["status"].eq("infeasible").groupby(blocks).any()
    reasons = runs["status"][at_fault].groupby(blocks[at_fault]).min().reindex(dropped).fillna("not run")
    reasons = reasons.mask(proved.reindex(dropped), "infeasible").replace(list(VALID), "no such measure")
    why = ", ".join(f"{count} {reason}" for reason, count in reasons.value_counts().items())
    return Paired(
        table[complete], runs["unit"].groupby(blocks).first()[table.index[complete]], len(dropped), why
    )


def interval(values: pd.Series) -> dict[str, float]:
    """A 95% percentile bootstrap interval for the mean, the same on every call."""
    sample = values.dropna().to_numpy(dtype=float)
    if len(sample) < 2 or np.ptp(sample) == 0:
        low = high = sample[0] if len(sample) > 1 else np.nan
    else:
        resamples = 2000 if len(sample) < 5000 else 400
        low, high = scipy.stats.bootstrap(
            (sample,), np.mean, n_resamples=resamples, batch=100, method="percentile", rng=0
        ).confidence_interval
    return {"ci_low": float(low), "ci_high": float(high)}


def measured(runs: pd.DataFrame, measure: str) -> pd.Series:
    """A design's measures count only if it is valid; time and memory, if the solver ran to an answer."""
    if measure in ("seconds", "cpu_seconds", "peak_memory"):
        answered = runs["status"].isin([*VALID, "infeasible", "no_solution", "violated", "timeout"])
        return runs[measure].astype(float).where(answered & runs["method"].ne("quick check"))
    return runs[measure].astype(float).where(runs["valid"])
