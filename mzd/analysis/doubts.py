"""What a reader must know before trusting a table of runs."""

from collections.abc import Iterator

import pandas as pd

from mzd.analysis.grouping import instance_settings, numbered, prepared
from mzd.analysis.runs import REFUTED, best_costs, is_over_limit
from mzd.errors import counted, listing


def cautions(runs: pd.DataFrame) -> list[str]:
    """A sentence or two on each refuted solver, and on overshot limits, changed data and mixed revisions."""
    runs = prepared(runs[~runs["superseded"]] if "superseded" in runs else runs)
    return [*_refutations(runs), *_changed_data(runs), *_overshoots(runs), *_revisions(runs)]


def refuted_claims(runs: pd.DataFrame) -> pd.DataFrame:
    """Each refuted run, with the cost of the design that refutes it."""
    runs = prepared(runs)
    claims = runs.assign(solver=runs["label"], valid_design=best_costs(runs))[runs["outcome"].eq(REFUTED)]
    return claims[["run_id", "solver", "status", "bound", "valid_design"]]


def _refutations(runs: pd.DataFrame) -> Iterator[str]:
    for label, own in runs[runs["outcome"].eq(REFUTED)].groupby("label"):
        first = own.iloc[0]
        claim = "infeasibility" if first["status"] == "infeasible" else f"a bound of {first['bound']:.10g}"
        yield (
            f"{label} is refuted in {counted(len(own), 'run')}: run {first['run_id']} claims {claim}, but a "
            "valid design disproves that. Such runs count as neither proved nor solved."
        )


def _changed_data(runs: pd.DataFrame) -> Iterator[str]:
    versions = runs["unit"].groupby(numbered(runs, instance_settings(runs))).transform("nunique")
    for option, own in runs[versions > 1].groupby("instance"):
        yield (
            f"instance={option} gave different data for the same settings, in {counted(len(own), 'run')}. "
            "Those are different instances, and no gap or pair is taken across them. A generator may leave a "
            "draw unseeded, or it, a file or its reader has changed."
        )


def _overshoots(runs: pd.DataFrame) -> Iterator[str]:
    for label, own in runs[is_over_limit(runs) & runs["status"].ne("timeout")].groupby("label"):
        worst = own.loc[own["seconds"].idxmax()]
        yield (
            f"{label} went over its time limit in {counted(len(own), 'run')}, taking up to "
            f"{worst['seconds']:.3g} s for {worst['solver.time_limit']:g} s. Such runs count as at the limit "
            "and not as solved, but their gaps had the extra time."
        )


def _revisions(runs: pd.DataFrame) -> Iterator[str]:
    if "solver_revision" in runs:
        revisions = runs["solver_revision"].groupby(runs["solver"]).nunique()
        if mixed := revisions.index[revisions > 1].tolist():
            yield (
                f"The rows of {listing(mixed)} come from different revisions of mzd's solvers, and are kept "
                "apart. `mzd run --redo-outdated` with the study's settings makes the older ones again."
            )
