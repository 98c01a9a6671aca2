"""Cautions that a reader needs before trusting a table of runs."""

from collections.abc import Iterable, Iterator

import pandas as pd

from mzd.analysis.codes import plain
from mzd.analysis.grouping import SEEDS, instance_settings, numbered, prepared
from mzd.analysis.runs import (
    REFUTED,
    best_costs,
    is_over_limit,
    optional,
    published_references,
    rounding_of,
    without_superseded,
)
from mzd.analysis.wording import Finding
from mzd.common.columns import names
from mzd.errors import TERMS_DISAGREE, counted, listing

Caution = tuple[str, str]

_NEEDED = {*names("id", "setting", "identity"), "status", "objective", "bound", "seconds", "refuted"}
_NEEDED |= {"published_cost", "message", "superseded", "solver.time_limit", *SEEDS}


def cautions(runs: pd.DataFrame) -> list[str]:
    """List the reasons to doubt these results, in a sentence or two each.

    They cover refuted claims, a model at odds with itself, exceeded time limits, changed data, mixed solver
    revisions or processors, and published costs that are beaten or contradicted.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    return [caution.text for caution in cautions_by_subject(prepared(without_superseded(runs)))]


def needed_for_cautions(columns: Iterable[str], axes: Iterable[str]) -> list[str]:
    """Those of a table's columns that its cautions depend on. `axes` are the settings that vary."""
    needed = {*axes, *_NEEDED} - {"instance_files"}
    return [name for name in columns if name in needed]


def cautions_by_subject(runs: pd.DataFrame) -> Iterator[Finding]:
    """Yield each caution on `prepared` runs. Its subject is a solver or a setting."""
    for check in (
        _refutations,
        _disagreements,
        _changed_data,
        _overshoots,
        _revisions,
        _processors,
        _published,
    ):
        evidence = "refuted" if check is _refutations else ""
        yield from (Finding("caution", subject, False, text, evidence) for subject, text in check(runs))


def refuted_claims(runs: pd.DataFrame) -> pd.DataFrame:
    """Each refuted run, with the cost of the design that refutes it."""
    runs = prepared(runs)
    claims = runs.assign(solver=runs["label"], valid_design=best_costs(runs))[runs["outcome"].eq(REFUTED)]
    return claims[["run_id", "solver", "status", "bound", "valid_design"]]


def _refutations(runs: pd.DataFrame) -> Iterator[Caution]:
    for label, own in runs[runs["outcome"].eq(REFUTED)].groupby("label", sort=False):
        first = own.iloc[0]
        claim = "infeasibility" if first["status"] == "infeasible" else f"a bound of {first['bound']:.10g}"
        yield (
            str(label),
            (
                f"{label} is refuted in {counted(len(own), 'run')}: run {first['run_id']} claims {claim}, "
                "but a valid design disproves that. Such runs count as neither proved nor solved."
            ),
        )


def _disagreements(runs: pd.DataFrame) -> Iterator[Caution]:
    said = runs["message"].dropna().astype("str") if "message" in runs else pd.Series(dtype="str")
    if len(said := said[said.str.contains(TERMS_DISAGREE, regex=False)]):
        yield "model", f"In {counted(len(said), 'run')} the model is at odds with itself. {said.iloc[0]}"


def _changed_data(runs: pd.DataFrame) -> Iterator[Caution]:
    versions = runs["unit"].groupby(numbered(runs, instance_settings(runs))).transform("nunique")
    for option, own in runs[versions > 1].groupby("instance"):
        yield (
            "instance",
            (
                f"instance={option} gave different data for the same settings, in "
                f"{counted(len(own), 'run')}. Those are different instances, and no gap or pair is taken "
                "across them. A generator may leave a draw unseeded, or it, a file or its reader has "
                "changed."
            ),
        )


def _overshoots(runs: pd.DataFrame) -> Iterator[Caution]:
    for label, own in runs[is_over_limit(runs) & runs["status"].ne("timeout")].groupby("label", sort=False):
        worst = own.loc[own["seconds"].idxmax()]
        yield (
            str(label),
            (
                f"{label} went over its time limit in {counted(len(own), 'run')}, taking up to "
                f"{worst['seconds']:.3g} s for {worst['solver.time_limit']:g} s. Such runs count as at the "
                "limit and not as solved, but their gaps had the extra time."
            ),
        )


def _revisions(runs: pd.DataFrame) -> Iterator[Caution]:
    if "solver_revision" in runs:
        revisions = runs["solver_revision"].groupby(runs["solver"], sort=False).nunique()
        if mixed := revisions.index[revisions > 1].tolist():
            yield (
                mixed[0],
                (
                    f"The rows of {listing(mixed)} come from different revisions of mzd's solvers, and are "
                    "kept apart. `mzd run --redo-outdated` with the study's settings makes the older ones "
                    "again."
                ),
            )


def _processors(runs: pd.DataFrame) -> Iterator[Caution]:
    counts = plain(runs["cpu"]).value_counts() if "cpu" in runs else pd.Series()
    if len(counts) > 1:
        kinds = listing((f"{count:,} on {cpu}" for cpu, count in counts.items()), 3, "; ")
        yield (
            "cpu",
            (
                f"The runs were made on {len(counts)} kinds of processor: {kinds}. Tables of times mix "
                "them, and so do the costs of runs with a time limit. Findings compare times only within "
                "one kind."
            ),
        )


def _published(runs: pd.DataFrame) -> Iterator[Caution]:
    """Cautions on published costs that a valid design beats, or that are below a proved bound."""
    published = optional(runs, "published_cost")
    below = runs[runs["valid"] & (runs["objective"] < published - rounding_of(published))]
    if len(below := below.sort_values("objective", kind="stable").drop_duplicates("problem_id")):
        examples = (
            f"run {row.run_id} of {row.label} costs {row.objective:.10g} against {row.published_cost:.10g}"
            for row in below.itertuples()
        )
        yield (
            "best_known",
            (
                f"A valid design is below the published best known cost of {counted(len(below), 'problem')}: "
                f"{listing(examples, 3, '; ')}. That is a new best, if the paper's model is the same."
            ),
        )
    if len(
        wrong := runs[published.notna() & published_references(runs).isna()].drop_duplicates("problem_id")
    ):
        yield (
            "best_known",
            (
                f"The published cost of {counted(len(wrong), 'problem')}, such as that of run "
                f"{wrong['run_id'].iloc[0]}, is below a proved bound, and is not used. The models may differ."
            ),
        )
