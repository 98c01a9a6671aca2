"""The `run` command."""

import shlex
from argparse import Namespace
from collections import Counter

from mzd.analysis.grouping import shown
from mzd.analysis.runs import FAILURES
from mzd.cli.findings import print_summary
from mzd.cli.progress import mention_compiling, progress_display
from mzd.cli.unknown_places import offering_corrections
from mzd.errors import counted, listing
from mzd.study.backlog import Redo
from mzd.study.config.study import read_study
from mzd.study.running import Campaign


def run(arguments: Namespace) -> int:
    study = read_study(arguments.settings, arguments.config_dir)
    # A study's own folder must be empty or a study.
    with offering_corrections(study.output().parent):
        campaign = Campaign(study, Redo(arguments.retry_failed, arguments.redo_outdated, arguments.force))
    for note in list(campaign.depot.notes)[:20]:
        print(f"Note: {note}")
    if arguments.dry_run:
        _print_axes(campaign)
        _print_counts(campaign, len(campaign.backlog().to_make))
        return 0
    announced = False
    with progress_display() as display:

        def observe(counts: Counter[str], total: int) -> None:
            nonlocal announced
            if not announced:
                announced = True
                _print_counts(campaign, total)
                mention_compiling()
            display(counts, total)

        results = campaign.run(observe)
    own = results[results["run_id"].isin({run.run_id for run in campaign.runs})]
    print_summary(results)
    if others := len(results) - len(own):
        print(f"The table has the whole folder, with {counted(others, 'run')} outside this grid.")
    print(
        f"Results: {campaign.folder / 'results.parquet'}. For a report: "
        f"mzd report {shlex.quote(str(campaign.folder))}"
    )
    return int(own["status"].isin(FAILURES).any())


def _print_counts(campaign: Campaign, to_make: int) -> None:
    total = len(campaign.runs)
    print(f"{campaign.folder}: {total} runs, {total - to_make} done, {to_make} to make.")


def _print_axes(campaign: Campaign) -> None:
    study = campaign.study
    if keys := dict.fromkeys(key for case in study.cases for key in case):
        print(f"cases ({len(study.cases)}): {', '.join(keys)}")
    for key, values in study.grid.items():
        words = (str(value) if isinstance(value, list | dict) else shown(value) for value in values)
        print(f"{key} ({len(values)}): {listing(words, 8)}")
