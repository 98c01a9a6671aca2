"""The commands that make runs: run and tune."""

import json
import shlex
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from mzd.analysis.grouping import as_text, shown
from mzd.cli.progress import mention_compiling, progress_display
from mzd.cli.results import print_counts, print_outcomes, run_counts
from mzd.cli.unknown_places import offering_corrections
from mzd.errors import StudyWarning, counted, listing
from mzd.study import RUN_GROUPS, Backlog, Driver, Redo, Run, Solving, read_results, read_study, scenarios_of
from mzd.tuning import BEST_FILE, Tuner, run_tuning

_MOST_STATEMENTS = 3


def run(arguments: Namespace) -> int:
    study = read_study(arguments.settings, arguments.config_dir)
    if study.simulation:
        scenarios_of(study.simulation, study.catalog)  # Finds a mistake now, and not after the runs.
    # The list of unknown places goes in the parent folder, since a study's own must be empty or a study.
    with offering_corrections(study.output().parent):
        redo = Redo(arguments.retry_failed, arguments.redo_outdated, arguments.force)
        driver = Driver(Solving(study), redo, arguments.fail_fast)
    statements = list(dict.fromkeys(map("\n".join, driver.instances.statements.values())))
    for text in statements[:_MOST_STATEMENTS]:
        print(text)
    if more := len(statements[_MOST_STATEMENTS:]):
        print(f"The record in commands/ has the same for {counted(more, 'further instance')}.")
    for note in list(driver.instances.notes)[:20]:
        print(f"Note: {note}")
    if arguments.dry_run or arguments.list:
        _print_axes(driver)
        backlog = driver.backlog()
        if arguments.list:
            _print_runs(backlog)
        _print_counts(driver, len(backlog.to_make))
        return 0

    def announce(to_make: int) -> None:
        _print_counts(driver, to_make)
        mention_compiling()

    with progress_display(announce) as display:
        results = driver.run(display)
    stored = run_counts(driver.folder, results)
    if missing := driver.missing_shards:
        print_counts(stored)
        print(f"Shard {study.shard} is done. {missing} The last to finish writes results.parquet.")
        return int(driver.n_failed > 0)
    print_outcomes(stored, results, in_shards=driver.share is not None)
    if results is None:  # A large study prints no cautions, but a refuted claim must be told at once.
        _warn_of_refuted_runs(driver.folder)
    if (others := stored["runs"].sum() - driver.grid_size) > 0:
        print(f"The table has the whole folder, with {counted(others, 'run')} outside this grid.")
    print(
        f"Results: {driver.folder / 'results.parquet'}. For a report: "
        f"mzd report {shlex.quote(str(driver.folder))}"
    )
    if study.simulation:
        print(
            "The study's simulation settings are stored. To use them: mzd simulate "
            f"{shlex.quote(str(driver.folder))}"
        )
    return int(driver.n_failed > 0)


def _warn_of_refuted_runs(folder: Path) -> None:
    if refuted := read_results(folder, columns="refuted")["refuted"].sum():
        message = f"A valid design refutes the claim of {counted(refuted, 'run')}. See the report."
        warnings.warn(message, StudyWarning, stacklevel=1)


def _print_counts(driver: Driver[Run], to_make: int) -> None:
    total = driver.size
    name = f"{driver.folder}, shard {driver.share.shard}" if driver.share else driver.folder
    print(f"{name}: {total} {'run' if total == 1 else 'runs'}, {total - to_make} done, {to_make} to make.")


def _print_axes(driver: Driver[Run]) -> None:
    study = driver.kind.study
    if keys := dict.fromkeys(key for case in study.cases for key in case):
        print(f"cases ({len(study.cases)}): {', '.join(keys)}")
    for key, values in study.grid.items():
        print(
            f"{key} ({'drawn' if key in study.drawn else len(values)}): {listing(map(_as_word, values), 8)}"
        )
    if study.scales():
        size, method, seed = (study.global_settings[f"sample.{name}"] for name in ("size", "method", "seed"))
        print(f"sample ({size}): {method}, seed {seed}")
    for requirement in study.where:
        print(f"where: {requirement.text}")
    if study.exclude:
        print(f"exclude: {counted(len(study.exclude), 'rule')}")


def _print_runs(backlog: Backlog[Run]) -> None:
    """Print each run's id, whether it is done, and the settings that differ among the runs of an option."""
    values: dict[tuple[str, str], set[str]] = defaultdict(set)
    for run in backlog.tasks:
        for owner, key, value in _settings(run):
            values[owner, key].add(value)
    for run in backlog.tasks:
        words = [f"{key}={value}" for owner, key, value in _settings(run) if len(values[owner, key]) > 1]
        print(run.run_id, "to make" if backlog.is_due(run) else "done   ", shlex.join(words))


def _settings(run: Run) -> Iterator[tuple[str, str, str]]:
    for group in RUN_GROUPS:
        part = getattr(run, group)
        yield "", group, part.option
        yield from (
            (part.option, f"{group}.{key}", _as_word(value))
            for key, value in json.loads(part.settings).items()
        )


def _as_word(value: object) -> str:
    return str(value) if isinstance(value, list | dict) else shown(value)


def tune(arguments: Namespace) -> int:
    redo = Redo(arguments.retry_failed, outdated=True, everything=arguments.force)
    tuner = Tuner(read_study(arguments.settings, arguments.config_dir), redo, arguments.fail_fast)
    folder, aim = tuner.driver.folder, "maximising" if tuner.goal.maximise else "minimising"
    print(
        f"{folder}: {aim} the {tuner.goal.column} of {tuner.option.name} in at most "
        f"{tuner.settings.budget:,} runs."
    )
    mention_compiling()
    with progress_display() as display:
        verdict = run_tuning(tuner, display)
    points = tuner.proposer.points
    print(
        f"\nRaced {counted(len(points), 'candidate')} in {counted(tuner.race.used, 'run')}, and compared in "
        f"{len(tuner.comparison or ()):,}.\n\n{'':<30}{'defaults':>14}{'winner':>14}"
    )
    for key in tuner.dimensions:
        default, winner = (as_text(points[one][key]) or "null" for one in (0, tuner.race.leader))
        print(f"{f'solver.{key}':<30}{default:>14}{winner:>14}")
    print(f"\n{verdict.sentence}")
    options = [word for one in arguments.config_dir for word in ("--config-dir", str(one))]
    usage = shlex.join([*options, f"solver={folder / BEST_FILE}"])
    advice = f"To use the winner: {usage}" if verdict.is_gain else f"{folder / BEST_FILE} holds the defaults"
    print(f"{advice}. For a report: mzd report {shlex.quote(str(folder))}")
    return int(tuner.is_in_doubt)
