"""Decides which runs have been replaced: after an edit, the new run replaces the one with the same settings.

A slot stands for a run's settings and the places of its files, whatever those files and its code contain.
Each command claims the slots of its runs.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mzd.study.store.commands import Command
from mzd.study.tasks import Component, Run, location_of


class EarlierPaths:
    """The paths by which a study's earlier commands named their input files.

    A file is known by where it is. But if the same path is typed after the file or the whole study has moved,
    it means the same file.
    """

    def __init__(self, commands: list[Command], study: Path) -> None:
        self._names: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._taken: dict[str, set[str]] = defaultdict(set)
        for command in commands:
            base, here = Path(command.get("working_dir", ".")), str(study.resolve())
            on_disk = {tuple(claim["files"]) for claim in command.get("claims", [])}
            has_moved = command.get("study_folder") != here or not all(map(_all_exist, on_disk))
            for files in command.get("input_files", {}).values():
                typed = {setting: path for setting, (path, _) in files.items()}
                located = {setting: location_of(path, base) for setting, path in typed.items()}
                # Up to release 1.2 a slot had the paths as they were typed.
                self._names[_key(located)].append(typed)
                if has_moved:
                    self._names[_key(typed)] += [typed, located]
                else:
                    self._taken[_key(typed)].add(_key(located))

    def former_slots(self, instance: Component) -> set[str]:
        """The other slots that the instance may have had, under other names for its files."""
        typed, located = _typed_paths(instance), _locations(instance)
        names = [typed, *self._names.get(_key(located), ()), *self._names.get(_key(typed), ())]
        return {instance.slot_with(json.loads(paths)) for paths in set(map(_key, names))} - {instance.slot}

    def distinct_paths(self, instance: Component) -> dict[str, Any]:
        """The instance's paths as typed, or in full if the study knows another file by those."""
        typed, located = _typed_paths(instance), _locations(instance)
        return located if self._taken.get(_key(typed), set()) - {_key(located)} else typed


def _typed_paths(instance: Component) -> dict[str, Any]:
    settings = json.loads(instance.settings)
    return {file.setting: settings[file.setting] for file in instance.files}


def _locations(instance: Component) -> dict[str, Any]:
    return {setting: location_of(path) for setting, path in _typed_paths(instance).items()}


def _key(paths: dict[str, Any]) -> str:
    return json.dumps(paths, sort_keys=True)


def _all_exist(paths: Iterable[str]) -> bool:
    return all(map(os.path.exists, paths))


def slot_claims(runs: Iterable[Run], commands: list[Command], study: Path) -> Command:
    """For a command's record: the runs that it puts in each slot, and the slots that they have left."""
    runs = [run for run in runs if run.can_be_edited]
    if not runs:
        return {"claims": [], "vacated": []}
    holders, by_slot = _holders(commands), defaultdict(list)
    for run in runs:
        by_slot[run.slot_id].append(run)
    claims: dict[tuple[object, ...], Command] = {}
    for slot, own in by_slot.items():
        files = tuple(str(Path(file.path).absolute()) for file in own[0].instance.files)
        if not files and holders.get(slot) == {run.run_id for run in own}:
            continue
        # Two classes of one name share a slot, and go into separate claims.
        for number, run in enumerate(own):
            claim = claims.setdefault((files, number), {"files": files, "slots": {}, "instances": {}})
            claim["slots"][slot] = run.run_id
            if files:
                claim["instances"][run.instance.identity] = run.instance.slot
    vacated = _former_slots(runs, commands, study) & holders.keys()
    return {"claims": list(claims.values()), "vacated": sorted(vacated), "study_folder": str(study.resolve())}


def superseded_runs(commands: list[Command]) -> set[str]:
    """The runs that have lost every slot that they held, because an input file or plug-in was edited."""
    claimed = {run_id for claim in _claims(commands) for run_id in claim["slots"].values()}
    return claimed.difference(*_holders(commands).values())


def _former_slots(runs: list[Run], commands: list[Command], study: Path) -> set[str]:
    """The slots that these runs had under other paths: as spelt before, or before their files were moved."""
    paths, held = EarlierPaths(commands, study), {run.run_id: run.slot_id for run in runs}
    slots: set[str] = set()
    before_moving = defaultdict(set)
    for claim in _claims(commands):
        if not _all_exist(claim["files"]):
            slots |= {slot for slot, run_id in claim["slots"].items() if held.get(run_id, slot) != slot}
            for identity, slot in claim.get("instances", {}).items():
                before_moving[identity].add(slot)
    instances = {run.instance for run in runs if run.instance.files}
    former = {one: paths.former_slots(one) | before_moving[one.identity] - {one.slot} for one in instances}
    for run in runs:
        for slot in former.get(run.instance, ()):
            slots.add(run._replace(instance=run.instance._replace(slot=slot)).slot_id)
    return slots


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
