"""The commands that read a study: status and report."""

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.analysis import cautions, gap_table, runtime_table, solver_labels, status_counts
from mzd.analysis.gaps import REFERENCES, certified_gap_table, is_only_own_best, own_best_sentences
from mzd.analysis.grouping import focused
from mzd.analysis.runs import FAILURES, STATUSES, USUAL_TOLERANCE
from mzd.cli.terminal import tell
from mzd.common.settings import output_folder
from mzd.errors import InputError, cause_of, counted, listing
from mzd.study import (
    SIMULATIONS,
    check_format,
    is_about_simulations,
    is_in_use,
    is_large,
    missing_shards,
    read_commands,
    read_forgettings,
    read_results,
    read_simulations,
    selected,
    tally,
)
from mzd.system.resources import release_free_memory


def status(arguments: Namespace) -> int:
    folder = Path(arguments.study)
    check_format(folder)
    results, commands = None if is_large(folder) else read_results(folder), read_commands(folder)
    counts = run_counts(folder, results)
    print(
        f"{folder}: {counted(counts['runs'].sum(), 'run')} stored; "
        f"{'running' if is_in_use(folder) else 'not running'}."
    )
    if commands:
        print(_progress_of(commands[-1], folder, counts))
    print_outcomes(counts, results, in_shards=bool(commands) and "shard" in commands[-1])
    if commands := read_commands(store := folder / SIMULATIONS):
        counts = tally(store, commands)
        print(f"Simulations: {'running' if is_in_use(store) else 'not running'}.", end=" ")
        print(_progress_of(commands[-1], store, counts))
        print(
            f"{counted(counts['runs'][counts['status'].isin(FAILURES)].sum(), 'stored simulation')} failed."
        )
    return 0


def _progress_of(last: Mapping[str, Any], folder: Path, counts: pd.DataFrame) -> str:
    """A sentence on how far the study's last command has come."""
    if "shard" in last:
        total = last["shard"][1]
        complete = f"All {total} shards have their runs." if total > 1 else "The only shard has its runs."
        return next(iter(missing_shards([folder])), complete)
    subject = f"The last command ({last['started_at']})"
    made = counts["runs"][counts["command"] == last["id"]].sum()
    if "tuned" in last:  # A tuning may end before its budget does.
        return f"{subject}, a tuning with a budget of {counted(last['runs'], 'run')}, has made {made:,}."
    reused = last["runs"] - last["runs_to_make"]
    progress = f"{subject} has {reused + made:,} of {last['runs']:,} runs done."
    if reused and read_forgettings(folder):
        return f"{progress} That counts all {reused:,} that it reused, even any that were forgotten later."
    return progress


def report(arguments: Namespace) -> int:
    from mzd.report import is_reported, reported_runs, write_report_of

    folders = arguments.studies
    output = output_folder(arguments.output) if arguments.output else folders[0] / "report"
    named = [word.partition("=")[0] for word in arguments.only]
    runs = read_results(
        folders,
        best_known=arguments.best_known,
        columns=lambda name: is_reported(name) or name in named,
        is_compact=True,
        latest=arguments.latest,
    )
    on_simulations, n_stored = (
        [one for one in arguments.only if is_about_simulations(one)],
        len(runs),
    )
    runs = selected(runs, [word for word in arguments.only if word not in on_simulations])
    simulations = pd.concat([read_simulations(folder, runs) for folder in folders], ignore_index=True)
    left_out = f"`--only {' '.join(arguments.only)}` leaves out {counted(n_stored - len(runs), 'run')}."
    runs = (reported := reported_runs(runs)).runs  # This frees the columns that a report does not use.
    release_free_memory()
    for caution in (*missing_shards(folders), *cautions(runs)):
        tell(f"Caution: {caution}")
    notes = [left_out] if arguments.only else []
    if arguments.latest:
        outside = len(read_results(folders, columns="run_id")) - n_stored
        if outside and not n_stored:
            raise InputError("The runs of the latest grid are forgotten or unfinished. Leave out --latest.")
        notes.append(f"`--latest` leaves out {counted(outside, 'run')} of earlier grids.")
    print(write_report_of(reported, folders, output, notes, selected(simulations, on_simulations)))
    return 0


def run_counts(folder: Path, results: pd.DataFrame | None) -> pd.DataFrame:
    """A table whose `runs` column, summed by `command`, gives the number of runs that each command made.

    `results` is None for a study too large to read whole. The table then also has `solver` and `status`.
    """
    return tally(folder, read_commands(folder)) if results is None else results[["command"]].assign(runs=1)


def print_outcomes(counts: pd.DataFrame, results: pd.DataFrame | None, in_shards: bool) -> None:
    """Print a summary of the results, or only the counts if the study is too large to read whole."""
    if results is None:
        print_counts(counts)
        print("In a study of this size, gaps, times and cautions are left to the report.")
    elif not results.empty:
        _print_summary(results)
        _print_failures(results, in_shards)


def print_counts(counts: pd.DataFrame) -> None:
    """Print the number of runs by solver and status."""
    if len(counts):
        table = counts.pivot_table("runs", "solver", "status", "sum", fill_value=0)
        table = table[[status for status in ("simulated", *STATUSES) if status in table]]
        print(f"\n{table.rename_axis(index=None, columns=None).to_string()}\n")


def _print_summary(runs: pd.DataFrame) -> None:
    """Print the cautions, and each solver's statuses, gap and time as in the report."""
    for caution in cautions(runs):
        print(f"\nCaution: {caution}")
    runs = focused(runs)
    table, gaps = status_counts(runs).set_index("solver").astype(object), gap_table(runs)
    gaps = gaps[gaps["reference"].isin(REFERENCES)]
    for reference, rows in gaps.set_index("solver").groupby("reference", sort=False):
        is_plain = reference == "optimum" and gaps["reference"].nunique() == 1
        means = rows["mean"].dropna().map("{:.3%}".format).astype(object)
        table["mean gap" if is_plain else f"mean gap to {reference}"] = means.mask(
            is_only_own_best(rows), "own best"
        )
    if len(certified := certified_gap_table(runs)):
        means = certified["mean"].map("{:.3%}".format)
        proved = runs["outcome"].isin(["optimal", "infeasible"]).groupby(runs["label"]).agg(["sum", "size"])
        counts = proved["sum"].astype(str) + " of " + proved["size"].astype(str) + " proved"
        closed = counts.where(proved["sum"] < proved["size"], "proved")
        table["certified gap"] = means.where(certified["worst"] > USUAL_TOLERANCE, closed)
    table["geomean seconds"] = (
        runtime_table(runs).set_index("solver")["geomean"].dropna().map("{:.3g}".format)
    )
    print(f"\n{table.rename_axis(None).astype(object).fillna('').to_string()}\n")
    _print_coverage(gaps)
    for sentence in own_best_sentences(gaps):
        print(sentence)


def _print_coverage(gaps: pd.DataFrame) -> None:
    """Print how many problems the mean gaps cover, and why others are left out."""
    for reference, rows in gaps.groupby("reference", sort=False):
        ordered = rows.sort_values(["problems", "why"], ascending=[False, True], kind="stable")
        cohorts = ordered.groupby(["problems", "why"], sort=False)
        for position, ((problems, why), own) in enumerate(cohorts):
            whose = f" of {listing(own['solver'])}" if cohorts.ngroups > 1 else ""
            caveat = ", and cannot be compared with the others" if position > 0 else ""
            print(
                f"Gaps{whose} to {REFERENCES[str(reference)]} cover {counted(problems, 'problem')}"
                + caveat
                + (f". Left out: {why}." if why else ".")
            )


def _print_failures(runs: pd.DataFrame, in_shards: bool) -> None:
    failed = runs.assign(label=solver_labels(runs))[runs["status"].isin(FAILURES)].sort_values("run_id")
    for row in failed.drop_duplicates(["label", "status"]).head(5).itertuples():
        print(f"{row.label}, run {row.run_id}: {row.status}: {cause_of(str(row.message))}")
    if len(failed):
        commands = "every shard's command, or to one without shard" if in_shards else "the study's command"
        print(
            "`mzd rerun STUDY RUN_ID` repeats a run with its log. "
            f"To make all that failed again, add --retry-failed to {commands}."
        )
