"""The commands that look after a stored study: forget, verify and archive."""

import shlex
from argparse import Namespace
from pathlib import Path

from mzd.cli.progress import mention_compiling
from mzd.errors import InputError, counted
from mzd.study import (
    check_format,
    forget_runs,
    is_about_simulations,
    missing_shards,
    read_study,
    undo_forgetting,
    verify_study,
    write_archive,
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
    folder, changes = Path(arguments.study), read_study(arguments.settings, arguments.config_dir)
    check_format(folder)
    mention_compiling()
    outcome = verify_study(folder, changes, arguments.sample, arguments.trust_code)
    print(f"Repriced {counted(outcome.repriced, 'design')}, and repeated {counted(outcome.repeated, 'run')}.")
    for missing in missing_shards([folder]):
        print(f"{missing} Only what is stored was checked.")
    for reason, count in outcome.not_repeatable.items():
        print(f"Not repeated: {counted(count, 'run')} that {reason}.")
    for reason, count in outcome.unchecked.most_common(_MOST_FAULTS):
        print(f"Not checked: {counted(count, 'run')}. {reason}")
    for reason, count in outcome.untrusted.most_common(_MOST_FAULTS):
        print(f"{reason}, in {counted(count, 'run')}. That needs code which came with the study.")
    for fault in [*outcome.damage, *outcome.faults][:_MOST_FAULTS]:
        print(fault)
    if outcome.faults:
        print(f"This machine does not reproduce the study: {counted(len(outcome.faults), 'difference')}.")
    elif outcome.damage:
        print("The study could not be verified in full, since some of its files are damaged.")
    elif outcome.unchecked:
        print("The study could not be verified in full. If a file has moved, add its setting.")
    elif outcome.untrusted:
        print(
            "No difference was found in what was checked. For the rest, read the code and add --trust-code."
        )
    elif outcome.repeated:
        print("This machine reproduces the study.")
    else:
        print("Every stored design has its stored cost. No run was repeated.")
    return int(bool(outcome.faults or outcome.damage or outcome.unchecked or outcome.untrusted))


def archive(arguments: Namespace) -> int:
    changes, path = read_study(arguments.settings, arguments.config_dir), Path(arguments.file).expanduser()
    packed = write_archive(folder := Path(arguments.study), path, changes, not arguments.without_inputs)
    print(f"Wrote {path}: {counted(packed.runs, 'run')}, in {path.stat().st_size / 1e6:.1f} MB.")
    if not packed.data:
        print("The study has no data files.")
    elif arguments.without_inputs:
        print("These data files are left out, so their runs cannot be checked without them:")
    else:
        print("It holds these data files. If they are confidential, add --without-inputs:")
    for file in packed.data:
        print(f"  {file}")
    for missing in missing_shards([folder]):
        print(missing)
    for reason, count in packed.lacking.most_common(_MOST_FAULTS):
        print(f"Its study file leaves out {counted(count, 'run')}. {reason}")
    return int(bool(packed.lacking))
