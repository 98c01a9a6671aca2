"""What a table of runs shows, in sentences."""

from collections.abc import Iterator

import pandas as pd

from mzd.analysis import setting_findings, solver_findings
from mzd.analysis.designs import feasible_share
from mzd.analysis.doubts import cautions_by_subject
from mzd.analysis.overview import Overview
from mzd.analysis.wording import Finding
from mzd.errors import counted


def findings(runs: pd.DataFrame) -> pd.DataFrame:
    """The sentences that a report opens with, as a table of `kind`, `subject`, `is_clear` and `text`.

    The kinds are `quality`, `reliability`, `speed`, `effect` and `caution`. A finding is clear if it claims
    a difference that passes its test. Where nothing differs, at most about 5% of studies have a clear
    finding of one kind.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    current = runs[~runs["superseded"]] if "superseded" in runs else runs
    table = pd.DataFrame(
        findings_of(Overview(current)) if len(current) else [], columns=list(Finding._fields)
    )
    return table.drop(columns="evidence").astype({"is_clear": bool})


def findings_of(overview: Overview) -> list[Finding]:
    return [
        *solver_findings.quality(overview),
        *solver_findings.reliability(overview),
        *solver_findings.speed(overview),
        *setting_findings.effects(overview),
        *_cautions(overview.runs),
    ]


def _cautions(runs: pd.DataFrame) -> Iterator[Finding]:
    for subject, text in cautions_by_subject(runs):
        yield Finding("caution", subject, False, text, "refuted" if "refuted" in text else "")
    counts = feasible_share(runs, []).iloc[0]
    lacking = [f"{counts[kind]:,.0f} {kind}" for kind in ("infeasible", "undecided") if counts[kind]]
    if counts["feasible"] and lacking:
        text = (
            f"Of {counted(counts['problems'], 'problem')}, those without a valid design are left out of all "
            f"costs and gaps: {', '.join(lacking)}."
        )
        yield Finding("caution", "", False, text, "feasibility")
