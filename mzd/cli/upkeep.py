"""The commands that look after a stored study: forget and verify."""

import shlex
from argparse import Namespace
from pathlib import Path

from mzd.cli.progress import mention_compiling
from mzd.errors import InputError, counted
from mzd.study import (
    StoredStudy,
    forget_runs,
    is_about_simulations,
    missing_shards,
    read_study,
    undo_forgetting,
    verify_study,
)

_MOST_FAULTS = 20


def forget(arguments: Namespace) -> int:
    folder, words = Path(arguments.study), arguments.settings
    if arguments.undo:
        entry = undo_forgetting(folder, words)
        print(
            f"Undid `forget {shlex.join(entry.words)}` of {entry.at}, which hid "
            f"{_counted(entry.words, entry.run_ids)}."
        )
        return 0
    if not words:
        raise InputError("Say which runs to forget, as in solver=milp or status=error.")
    entry = forget_runs(folder, words)
    print(
        f"Forgot {_counted(entry.words, entry.run_ids)}. Nothing is deleted, and a grid that has them makes "
        f"them again. To undo: mzd forget {shlex.quote(str(folder))} --undo"
    )
    return 0


def _counted(words: list[str], ids: list[str]) -> str:
    return counted(len(ids), "simulation" if any(map(is_about_simulations, words)) else "run")


def verify(arguments: Namespace) -> int:
    if arguments.sample < 0:
        raise InputError("--sample must be 0 or more.")
    stored = StoredStudy(Path(arguments.study), read_study(arguments.settings, arguments.config_dir))
    mention_compiling()
    outcome = verify_study(stored, arguments.sample)
    print(f"Repriced {counted(outcome.repriced, 'design')}, and repeated {counted(outcome.repeated, 'run')}.")
    for missing in missing_shards([stored.folder]):
        print(f"{missing} Only what is stored was checked.")
    for reason, count in outcome.not_repeatable.items():
        print(f"Not repeated: {counted(count, 'run')} that {reason}.")
    for reason, count in outcome.unchecked.most_common(_MOST_FAULTS):
        print(f"Not checked: {counted(count, 'run')}. {reason}")
    for fault in [*outcome.damage, *outcome.faults][:_MOST_FAULTS]:
        print(fault)
    if outcome.faults:
        print(f"This machine does not reproduce the study: {counted(len(outcome.faults), 'difference')}.")
    elif outcome.damage:
        print("The study could not be verified in full, since some of its files are damaged.")
    elif outcome.unchecked:
        print("The study could not be verified in full. If a file has moved, add its setting.")
    elif outcome.repeated:
        print("This machine reproduces the study.")
    else:
        print("Every stored design has its stored cost. No run was repeated.")
    return int(bool(outcome.faults or outcome.damage or outcome.unchecked))
