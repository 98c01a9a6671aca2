"""What a reader must know before trusting a table of runs."""

from collections.abc import Iterator

import pandas as pd

from mzd.analysis.grouping import instance_settings, numbered, prepared
from mzd.analysis.runs import REFUTED, best_costs, is_over_limit, optional, published_references, rounding_of
from mzd.errors import counted, listing


def cautions(runs: pd.DataFrame) -> list[str]:
    """A sentence or two on each refutation, overshot limit, change of data or revision, and published cost
    that is beaten or contradicted.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    runs = prepared(runs[~runs["superseded"]] if "superseded" in runs else runs)
    return [
        *_refutations(runs),
        *_changed_data(runs),
        *_overshoots(runs),
        *_revisions(runs),
        *_published(runs),
    ]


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


def _published(runs: pd.DataFrame) -> Iterator[str]:
    published = optional(runs, "published_cost")
    below = runs[runs["valid"] & (runs["objective"] < published - rounding_of(published))]
    if len(below := below.sort_values("objective").drop_duplicates("problem_id")):
        examples = (
            f"run {row.run_id} of {row.label} costs {row.objective:.10g} against {row.published_cost:.10g}"
            for row in below.itertuples()
        )
        yield (
            f"A valid design is below the published best known cost of {counted(len(below), 'problem')}: "
            f"{listing(examples, 3, '; ')}. That is a new best, if the paper's model is the same."
        )
    if len(
        wrong := runs[published.notna() & published_references(runs).isna()].drop_duplicates("problem_id")
    ):
        yield (
            f"The published cost of {counted(len(wrong), 'problem')}, such as that of run "
            f"{wrong['run_id'].iloc[0]}, is below a proved bound, and is not used. The models may differ."
        )
