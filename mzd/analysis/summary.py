"""What a table of runs shows, in sentences."""

from collections.abc import Iterator

import pandas as pd

from mzd.analysis import setting_findings, solver_findings
from mzd.analysis.designs import feasible_share
from mzd.analysis.doubts import cautions_by_subject
from mzd.analysis.overview import Overview, apart_from_simulations
from mzd.analysis.runs import COST_RATIO, without_superseded
from mzd.analysis.wording import Finding, number
from mzd.errors import counted


def findings(runs: pd.DataFrame) -> pd.DataFrame:
    """The sentences that a report opens with, as a table of `kind`, `subject`, `is_clear` and `text`.

    The kinds are `quality`, `reliability`, `speed`, `effect` and `caution`. A finding is clear if it claims
    a difference that passes its test. Where nothing differs, at most about 5% of studies have a clear
    finding of one kind.

    Args:
        runs: A table of results, as from `mzd.load_results`.
    """
    current = without_superseded(runs)
    table = pd.DataFrame(
        findings_of(Overview(*apart_from_simulations(current))) if len(current) else [],
        columns=list(Finding._fields),
    )
    return table.drop(columns="evidence").astype({"is_clear": bool})


def findings_of(overview: Overview) -> list[Finding]:
    """All findings and cautions on an overview, in the order in which a report shows them."""
    return [
        *solver_findings.quality(overview),
        *solver_findings.reliability(overview),
        *solver_findings.speed(overview),
        *setting_findings.effects(overview),
        *(_simulated(overview.simulated.runs) if overview.simulated else ()),
        *_cautions(overview.runs),
    ]


def _simulated(simulations: pd.DataFrame) -> Iterator[Finding]:
    """Say how often relays were cheaper, and warn of simulations that are missing or too often late."""
    if "simulation_id" in simulations:  # Runs with the same design share their simulations.
        simulations = simulations.drop_duplicates("simulation_id")
    ratios = simulations[COST_RATIO][simulations["direct_share"].ne(1)].dropna()
    if len(ratios):
        text = (
            f"Relays cost less than point to point in {(ratios < 1).sum():,} of "
            f"{counted(len(ratios), 'simulation')} of designs that relay something. The ratio of the two "
            f"costs runs from {number(ratios.min())} to {number(ratios.max())}."
        )
        if len(prices := simulations["sim.night_price"].dropna()):
            text += (
                f" Relays break even at {number(prices.min())} to {number(prices.max())} for a night away."
            )
        yield Finding("effect", "simulation", False, text, "simulated")
    if lacking := simulations[COST_RATIO].isna().sum():
        text = (
            f"{counted(lacking, 'simulation')} or their baselines failed or are not yet made, and are left "
            "out."
        )
        yield Finding("caution", "simulation", False, text, "simulated")
    shares = simulations[["sim.on_time_share", "sim.point_to_point.on_time_share"]].min(axis=1)
    if late := (shares < simulations["simulation.on_time"]).sum():
        text = (
            f"In {counted(late, 'simulation')} fewer loads were on time than promised, so the costs are not "
            "for the promised service."
        )
        yield Finding("caution", "simulation", False, text, "simulated")


def _cautions(runs: pd.DataFrame) -> Iterator[Finding]:
    yield from cautions_by_subject(runs)
    counts = feasible_share(runs, []).iloc[0]
    lacking = [f"{counts[kind]:,.0f} {kind}" for kind in ("infeasible", "undecided") if counts[kind]]
    if counts["feasible"] and lacking:
        text = (
            f"Of {counted(counts['problems'], 'problem')}, those without a valid design are left out of all "
            f"costs and gaps: {', '.join(lacking)}."
        )
        yield Finding("caution", "", False, text, "feasibility")
