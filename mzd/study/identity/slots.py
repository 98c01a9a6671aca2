"""Decides which runs have been replaced. A slot is a run's settings, whatever its files and code contain."""

import filecmp
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from mzd.study.grid.run import Run
from mzd.study.store.commands import Command


def slot_claims(runs: Iterable[Run], commands: list[Command]) -> Command:
    """For a command's record: the runs that it puts in each slot, and the slots whose files have moved."""
    runs = [run for run in runs if run.instance.files or run.instance.source or run.solver.source]
    holders, by_slot = _holders(commands) if runs else {}, defaultdict(list)
    for run in runs:
        by_slot[run.slot_id].append(run)
    claims: dict[tuple[object, ...], Command] = {}
    for slot, own in by_slot.items():
        files = tuple(str(Path(file.path).absolute()) for file in own[0].instance.files)
        # Two classes of one name share a slot, and go into separate claims.
        for number, run in enumerate(
            own if files or holders.get(slot) != {one.run_id for one in own} else ()
        ):
            claim = claims.setdefault((files, number), {"files": files, "slots": {}, "instances": {}})
            claim["slots"][slot] = run.run_id
            claim["instances"] |= {run.instance.identity: run.instance.slot} if files else {}
    gone = [claim for claim in _claims(commands) if not all(map(os.path.exists, claim["files"]))]
    return {"claims": list(claims.values()), "vacated": sorted(_moved_slots(runs, gone) if gone else ())}


def namesake_warnings(runs: Iterable[Run], commands: list[Command]) -> list[str]:
    """Warn of each file whose runs are replaced by those of another file with the same relative path."""
    holders = {slot: claim for claim in _claims(commands) for slot in claim["slots"]}
    namesakes = dict.fromkeys(
        (earlier, str(Path(file.path).absolute()))
        for run in runs
        if run.instance.files
        if (claim := holders.get(run.slot_id)) and claim["slots"][run.slot_id] != run.run_id
        for earlier, file in zip(claim["files"], run.instance.files, strict=False)
        if Path(earlier).name == Path(file.path).name
    )
    return [
        f"The runs on {now} replace those on {earlier}, since both files were given by the same path. To "
        "keep both in the results, give each by a path of its own. No finished run is made again."
        for earlier, now in namesakes
        if os.path.exists(earlier) and not filecmp.cmp(earlier, now, shallow=False)  # noqa: PTH110
    ]


def superseded_runs(commands: list[Command]) -> set[str]:
    """The runs that have lost every slot that they held, because an input file or plug-in was edited."""
    claimed = {run_id for claim in _claims(commands) for run_id in claim["slots"].values()}
    return claimed.difference(*_holders(commands).values())


def _moved_slots(runs: list[Run], gone: list[Command]) -> set[str]:
    """The slots that these runs had under their files' former paths, which are to be vacated.

    `gone` are the earlier claims with a file that no longer exists.
    """
    held = {run.run_id: run.slot_id for run in runs}
    moved, former = set(), defaultdict(set)
    for claim in gone:
        moved |= {slot for slot, run_id in claim["slots"].items() if held.get(run_id, slot) != slot}
        for identity, slot in claim.get("instances", {}).items():
            former[identity].add(slot)
    for run in runs:
        for slot in former[run.instance.identity] - {run.instance.slot}:
            moved.add(run._replace(instance=run.instance._replace(slot=slot)).slot_id)
    return moved


def _claims(commands: list[Command]) -> list[Command]:
    return [claim for command in commands for claim in command.get("claims", [])]


def _holders(commands: list[Command]) -> dict[str, set[str]]:
    """The ids of the runs that hold each slot after all these commands."""
    holders: dict[str, set[str]] = {}
    by_grid: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for command in commands:
        # The shards of one grid claim together, so that none displaces another's run.
        together = by_grid[command["grid_digest"]] if "shard" in command else defaultdict(set)
        claimed = {}
        for slot, run_id in (item for claim in _claims([command]) for item in claim["slots"].items()):
            together[slot].add(run_id)
            claimed[slot] = together[slot]
        holders |= {slot: set() for slot in command.get("vacated", [])} | claimed
    return holders
