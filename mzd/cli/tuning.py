"""The `tune` command."""

import shlex
from argparse import Namespace

from mzd.analysis.grouping import as_text
from mzd.cli.progress import mention_compiling, progress_display
from mzd.errors import counted
from mzd.study import read_study
from mzd.tuning import Tuner, write_outputs


def tune(arguments: Namespace) -> int:
    tuner = Tuner(read_study(arguments.settings, arguments.config_dir))
    folder, settings = tuner.driver.folder, tuner.settings
    print(
        f"{folder}: minimising the {settings.minimise} of {tuner.option.name} in at most "
        f"{settings.budget:,} runs."
    )
    mention_compiling()
    with progress_display() as display:
        tuner.driver.run(display, tuner)
    verdict, points = tuner.verdict(), tuner.proposer.points
    options = [word for one in arguments.config_dir for word in ("--config-dir", str(one))]
    usage = shlex.join([*options, f"solver={write_outputs(tuner, verdict)}"])
    print(
        f"\nRaced {counted(len(points), 'candidate')} in {counted(tuner.race.used, 'run')}, and compared in "
        f"{len(tuner.comparison or ()):,}.\n\n{'':<30}{'defaults':>14}{'winner':>14}"
    )
    for key in tuner.dimensions:
        default, winner = (as_text(points[one][key]) or "null" for one in (0, tuner.race.leader))
        print(f"{f'solver.{key}':<30}{default:>14}{winner:>14}")
    print(f"\n{verdict.sentence}")
    print(f"To use the winner: {usage}. For a report: mzd report {shlex.quote(str(folder))}")
    return 0
