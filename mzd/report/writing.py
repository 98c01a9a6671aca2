"""Gathers what a report needs from the folders of studies, and writes it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mzd.analysis.overview import apart_from_simulations
from mzd.analysis.runs import has_design
from mzd.common.settings import output_folder
from mzd.errors import InputError, counted
from mzd.report.blocks import Background
from mzd.report.page import write_page
from mzd.report.runs import ReportedRuns, reported_runs
from mzd.report.tuning import outside_the_race
from mzd.study import (
    hub_choices,
    is_study,
    missing_shards,
    read_commands,
    read_forgettings,
    read_traces,
    read_tuning,
)


def write_report(runs: pd.DataFrame, folder: Path | str) -> Path:
    """Do what `mzd report` does, and return the path of the page.

    Args:
        runs: A table from `run_study`, `load_results` or `load_simulations`, or some of its rows.
        folder: Where the page, its tables and its figures go.
    """
    if not isinstance(runs, pd.DataFrame):
        raise InputError("write_report takes a table of runs, such as mzd.load_results(study).")
    studies = [path for path in map(Path, runs.attrs.get("studies", ())) if is_study(path)]
    runs, simulations = apart_from_simulations(runs)
    return write_report_of(reported_runs(runs), studies, output_folder(folder), simulations=simulations)


def write_report_of(
    reported: ReportedRuns,
    studies: Sequence[Path],
    folder: Path,
    notes: Sequence[str] = (),
    simulations: pd.DataFrame | None = None,
) -> Path:
    """Read the traces, commands and other records of `studies`, write the report, and return its path.

    `notes` are sentences on runs that were left out. With any of them, a tuning's race is not shown.
    """
    runs = reported.runs
    hidden = (
        (entry.words, len(entry.run_ids) - runs["run_id"].isin(entry.run_ids).sum())
        for study in studies
        for entry in read_forgettings(study)
    )
    forgotten = [f"`mzd forget {' '.join(words)}` hides {counted(n, 'run')}." for words, n in hidden if n > 0]
    commands = [command for study in studies for command in read_commands(study)]
    tuning = read_tuning(studies[0]) if len(studies) == 1 and not notes else None
    analysed = outside_the_race(runs, tuning, commands)[0] if tuning else runs
    background = Background(
        title=", ".join(study.resolve().name for study in studies or [folder]),
        read_traces=lambda: (
            read_traces(studies) if studies else pd.DataFrame(columns=["run_id", "seconds", "objective"])
        ),
        commands=commands,
        simulations=simulations,
        hub_choices=list(hub_choices(studies, analysed)),
        omissions=[*missing_shards(studies), *notes, *forgotten, *_not_simulated(runs, simulations)],
        tuning=tuning,
    )
    return write_page(folder, reported, background)


def _not_simulated(runs: pd.DataFrame, simulations: pd.DataFrame | None) -> list[str]:
    """A sentence on the designs that the simulations leave out, if there are both."""
    if simulations is None or simulations.empty:
        return []
    designs = runs["run_id"][has_design(runs)]
    if not (lacking := (~designs.isin(simulations["run_id"])).sum()):
        return []
    return [
        f"The simulations leave out {lacking:,} of the {counted(len(designs), 'run')} with a valid design."
    ]
