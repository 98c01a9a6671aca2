"""The commands that read a study: status and report."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from mzd.analysis.pairing import measured, pair
from mzd.analysis.runs import FAILURES, prepared, status_counts
from mzd.errors import cause_of
from mzd.study.results import load_results, load_traces
from mzd.study.store.commands import read_commands
from mzd.study.store.folder import is_in_use


def status(arguments: Namespace) -> int:
    folder = Path(arguments.study)
    runs, commands = load_results(folder), read_commands(folder)
    print(f"{folder}: {len(runs):,} runs stored; {'running' if is_in_use(folder) else 'not running'}.")
    if commands:
        last = commands[-1]
        left = last["runs_to_make"] - (runs["command"] == last["id"]).sum()
        print(
            f"The last command ({last['started_at']}) has {last['runs'] - left:,} of {last['runs']:,} runs "
            "done."
        )
    print_summary(runs)
    return 0


def report(arguments: Namespace) -> int:
    from mzd.report.page import write_report

    folders = arguments.studies
    runs, traces = load_results(folders), load_traces(folders)
    commands = [command for folder in folders for command in read_commands(folder)]
    title = ", ".join(folder.resolve().name for folder in folders)
    print(write_report(arguments.output or folders[0] / "report", title, runs, traces, commands))
    return 0


def print_summary(runs: pd.DataFrame) -> None:
    if runs.empty:
        return
    table, runs = status_counts(runs).set_index("solver"), prepared(runs)
    gaps = pair(runs, runs["gap"], runs["problem_id"], runs["label"])
    times = pair(runs, measured(runs, "seconds"), runs["problem_id"], runs["label"])
    table["mean gap"] = gaps.by_instance().mean().map(lambda gap: "" if pd.isna(gap) else f"{gap:.3%}")
    table["mean seconds"] = times.values.mean().map(
        lambda seconds: "" if pd.isna(seconds) else f"{seconds:.3g}"
    )
    print(f"\n{table.rename_axis(None).to_string()}\n")
    if len(gaps.values):
        proved = runs.loc[
            runs["gap_is_exact"] & runs["problem_id"].isin(gaps.values.index), "problem_id"
        ].nunique()
        left_out = f" Left out: {gaps.why}." if gaps.left_out else ""
        print(
            f"Gaps cover {len(gaps.values):,} problems: {proved:,} to a proved optimum, "
            f"{len(gaps.values) - proved:,} to the best known cost.{left_out}"
        )
    failed = runs[runs["status"].isin(FAILURES)]
    for row in failed.drop_duplicates(["label", "status"]).head(5).itertuples():
        print(f"{row.label}, run {row.run_id}: {row.status}: {cause_of(str(row.message))}")
    if len(failed):
        print(
            "`mzd rerun STUDY RUN_ID` repeats a run with its log. "
            "To make all that failed again, add --retry-failed to the study's command."
        )
