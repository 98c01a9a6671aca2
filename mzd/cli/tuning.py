"""The `tune` command."""

import shlex
from argparse import Namespace

from mzd.analysis.grouping import as_text
from mzd.cli.progress import mention_compiling, progress_display
from mzd.errors import counted
from mzd.study import Redo, read_study
from mzd.tuning import BEST_FILE, Tuner, run_tuning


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
