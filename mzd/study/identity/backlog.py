"""Decides which runs of a grid a study's rows already answer, and which are still to be made."""

import contextlib
import itertools
import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mzd.analysis.runs import FAILURES
from mzd.errors import counted
from mzd.network.arrays import Flags
from mzd.study.grid.run import Component, Run
from mzd.study.identity import older_rows
from mzd.study.identity.aliases import recorded_files
from mzd.study.identity.slots import EarlierPaths, slot_claims
from mzd.study.identity.solvers import CODE, is_revised
from mzd.study.plugins.dependencies import current_digest, locate
from mzd.study.store.attempts import Attempts, PlugInUse
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.parts import frame_of, read_parts
from mzd.study.workers.execution import InstanceCache, build_instance

_DATA = ["instance_target", "instance_settings", "instance_id", "instance_digest"]


class Redo(NamedTuple):
    """The finished runs that the user wants made again."""

    failed: bool = False
    outdated: bool = False
    everything: bool = False


class Backlog:
    """Compares a grid with a study's rows. `to_make` lists the runs that are still to be made.

    `runs` is the whole grid. A run that reuses a row stored under another id, for the same data, has that
    row's id there. `n_failed` counts the failed runs that will not be retried. `warnings` are about reused
    rows that could differ if they were made again.
    """

    def __init__(
        self, folder: Path, runs: list[Run], instances: InstanceCache, redo: Redo, repair: bool = False
    ) -> None:
        self._folder, self._instances, self.runs = folder, instances, list(runs)
        self._borrowed_ids: dict[str, Component] = {}
        self._changed_instances: set[str] = set()
        self._edited: list[PlugInUse] = []
        # Only input files and plug-ins need the extra columns, which are costly to read for a large grid.
        has_files_or_plugins = any(run.can_be_edited for run in runs)
        columns = [*CODE, *_DATA, "command"] if has_files_or_plugins else CODE
        self._attempts = attempts = Attempts(folder, ["status", *columns], repair)
        self.last_sequence, self._latest = attempts.last_sequence, frame_of(attempts.table.select(columns))
        has_failed = attempts.has("status", FAILURES)
        is_due = attempts.is_forgotten | (has_failed & redo.failed) | redo.everything
        causes = {
            "by another revision of {0.solver.option}": is_revised(self._latest, redo.outdated).to_numpy()
        }
        if has_files_or_plugins and len(self._latest):
            self._edited += self._edited_uses("instance", "instance_target")
            self._edited += self._edited_uses("solver", "solver_source")
            is_due |= attempts.made_with(self._edited)
            cause = "on other data than instance={0.instance.option} now reads from the same files"
            causes[cause] = self._is_on_other_data()
        is_due |= np.logical_or.reduce(list(causes.values())) & redo.outdated
        self._is_due = np.append(is_due, True)  # The last entry stands for a run without a row.
        if has_files_or_plugins:
            self._borrow_rows()
        places = attempts.positions(run.run_id for run in self.runs)
        self.to_make = list(itertools.compress(self.runs, self._is_due[places]))
        kept = np.flatnonzero(~self._is_due[places])
        self.n_failed = int(has_failed[places[kept]].sum())
        outdated = (
            cause.format(self.runs[at]) for cause, own in causes.items() for at in kept[own[places[kept]]]
        )
        self.warnings = [
            f"Reusing {counted(count, 'run')} made {cause}. Analyses keep such rows apart from new ones. "
            "To make them again, add --redo-outdated."
            for cause, count in Counter(outdated).items()
        ]
        self._commands = read_commands(folder) if has_files_or_plugins else []

    def record(self) -> Command:
        """This grid's slot claims, input files, and what has changed, for the command's record."""
        components = {run.instance.identity: run.instance for run in self.runs if run.instance.files}
        paths = EarlierPaths(self._commands, self._folder)
        return slot_claims(self.runs, self._commands, self._folder) | {
            "input_files": {
                name: recorded_files(instance, paths.distinct_paths(instance))
                for name, instance in (self._borrowed_ids | components).items()
                if instance.files
            },
            "changed_instances": sorted(self._changed_instances),
            "edited_plug_ins": self._edited,
        }

    def is_due(self, run: Run) -> bool:
        """Whether a run must be made: it has no row, or its row is not to be reused."""
        return bool(self._is_due[self._attempts.positions([run.run_id])[0]])

    def _is_on_other_data(self) -> Flags:
        """Flag the rows whose unchanged files give other data today, as after a fix to a reader."""
        ids, then = self._latest["instance_id"], self._latest["instance_digest"]
        now = ids.map(self._instances.digests)
        if (now.notna() & then.isna()).any():
            self._changed_instances = older_rows.changed_instances(self._folder, self.runs, self._instances)
        return np.where(then.isna(), ids.isin(self._changed_instances), now.notna() & (then != now))

    def _edited_uses(self, group: str, owner: str) -> list[PlugInUse]:
        """Find each command in which a plug-in used a file that has been edited since.

        All its rows of that plug-in count, since a file that one run opened may serve others from memory.
        """
        parts = (getattr(run, group) for run in self.runs)
        sources = {
            one.target if group == "instance" else one.source.digest[:8]: one.source
            for one in parts
            if one.source
        }
        columns = ["command", owner, f"{group}_dependencies"]
        uses = read_parts(self._folder, columns).drop_null().group_by(columns).aggregate([]).select(columns)
        edited = {
            (command, owner, key)
            for command, key, used in frame_of(uses).itertuples(index=False)
            for name, then in (json.loads(used).items() if key in sources else ())
            if current_digest(locate(name, sources[key])) not in (None, then)
        }
        return sorted(edited)

    def _borrow_rows(self) -> None:
        """Give a run without a row the id of a row with the same settings and data, if there is one.

        This reuses rows whose file changed but gives the same data. Plug-in solvers are run again.
        """
        places = self._attempts.positions(run.run_id for run in self.runs)
        unmade = {at: self.runs[at] for at in np.flatnonzero(places < 0) if not self.runs[at].solver.source}
        equivalents = self._stored_equivalents(
            {run.instance for run in unmade.values() if run.instance.files or run.instance.source}
        )
        for at, run in unmade.items():
            for instance_id, data in equivalents.get(run.instance, ()):
                (place,) = self._attempts.positions([run.id_with(instance_id)])
                if not self._is_due[place] and self._latest.at[place, "instance_digest"] == data:
                    self.runs[at] = run._replace(run_id=run.id_with(instance_id))
                    self._borrowed_ids[instance_id] = run.instance

    def _stored_equivalents(self, instances: set[Component]) -> dict[Component, list[tuple[str, str]]]:
        """For each instance, find the stored instances outside the grid that have its settings and data.

        Each is an id with the digest of its data. Paths may differ.
        """
        paths = {(one.target, file.setting) for one in instances for file in one.files}

        def without_paths(target: str, settings: str) -> str:
            return repr(
                [target, sorted(one for one in json.loads(settings).items() if (target, one[0]) not in paths)]
            )

        earlier = self._latest[
            ~self._latest["instance_id"].isin({run.instance.identity for run in self.runs})
        ]
        stored, equivalents = defaultdict(list), {}
        for target, settings, *id_and_digest in (
            earlier[_DATA].dropna().drop_duplicates().itertuples(index=False)
        ):
            stored[without_paths(target, settings)].append(id_and_digest)
        for one in instances:
            if candidates := stored.get(without_paths(one.target, one.settings)):
                with contextlib.suppress(Exception):  # The run will say what is wrong.
                    now = self._instances.digests.get(one.identity) or build_instance(one).digest
                    equivalents[one] = [(name, data) for name, data in candidates if data == now]
        return equivalents
