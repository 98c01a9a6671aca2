"""Decides which runs of a grid a study's rows already answer, and which are still to be made."""

import contextlib
import json
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from mzd.errors import counted
from mzd.network.arrays import Flags
from mzd.study.grid.objects import GIVEN_INSTANCE
from mzd.study.identity import older_rows
from mzd.study.identity.aliases import recorded_files
from mzd.study.identity.replacement import EarlierPaths
from mzd.study.identity.sameness import CODE, is_revised
from mzd.study.plugins.dependencies import current_digest, locate
from mzd.study.store.attempts import Attempts, Backlog, PlugInUse, Redo
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.parts import frame_of, read_parts
from mzd.study.tasks import RUN_GROUPS, Component, Run
from mzd.study.workers.execution import InstanceCache, build_instance, dates_of

_DATA = ["instance_target", "instance_settings", "instance_id", "instance_digest"]


def runs_backlog(
    folder: Path, runs: list[Run], instances: InstanceCache, redo: Redo, repair: bool
) -> Backlog[Run]:
    """Compare a grid with a study's rows.

    Beyond the rules for all tasks, a run is made again if a file that its plug-in used has been edited. And
    it takes the id of a row that has its settings and data, though from a file with other contents.
    """
    # Only input files and plug-ins need the extra columns, which are costly to read for a large grid.
    can_be_edited = any(run.can_be_edited for run in runs)
    columns = ["status", *CODE, *([*_DATA, "command", "model_target"] if can_be_edited else [])]
    attempts = Attempts(folder, columns, repair)
    edits, is_due = _Edits(folder, runs, instances, attempts), attempts.is_due(redo)
    outdated = {
        "by another revision of {0.solver.option}": is_revised(edits.latest, redo.outdated).to_numpy()
    }
    if can_be_edited and len(attempts.ids):
        is_due |= attempts.made_with(edits.of_plug_ins())
        cause = "on other data than instance={0.instance.option} now reads from the same files"
        outdated[cause] = edits.is_on_other_data()
    is_due |= np.logical_or.reduce(list(outdated.values())) & redo.outdated
    if can_be_edited:
        edits.borrow_rows(is_due)
    backlog = Backlog(edits.runs, attempts, is_due, edits.record() if can_be_edited else {})
    causes = Counter(cause.format(run) for cause, flags in outdated.items() for run in backlog.reusing(flags))
    backlog.warnings += [
        f"Reusing {counted(count, 'run')} made {cause}. Analyses keep such rows apart from new ones. "
        "To make them again, add --redo-outdated."
        for cause, count in causes.items()
    ]
    return backlog


class _Edits:
    """Finds what has changed in the input files and plug-ins of a grid's `runs` since their `latest` rows."""

    def __init__(self, folder: Path, runs: list[Run], instances: InstanceCache, attempts: Attempts) -> None:
        self._folder, self.runs, self._instances, self._attempts = folder, runs, instances, attempts
        self.latest = frame_of(attempts.table)
        self._borrowed_ids: dict[str, Component] = {}
        self._changed_instances: set[str] = set()
        self._edited: list[PlugInUse] = []

    def record(self) -> Command:
        """The grid's input files and their dates, and what has changed, for the command's record."""
        own = {run.instance.identity: run.instance for run in self.runs}
        read = {name: instance for name, instance in (self._borrowed_ids | own).items() if instance.files}
        paths = EarlierPaths(read_commands(self._folder), self._folder)
        return {
            "input_files": {
                name: recorded_files(one, paths.distinct_paths(one)) for name, one in read.items()
            },
            "dates": {name: self._instances.dates[one.identity] for name, one in read.items()}
            | {
                name: dates_of(build_instance(one))
                for name, one in own.items()
                if one.target == GIVEN_INSTANCE
            },
            "changed_instances": sorted(self._changed_instances),
            "edited_plug_ins": self._edited,
        }

    def of_plug_ins(self) -> list[PlugInUse]:
        """The commands in which a plug-in used a file that has been edited since."""
        self._edited = [use for group in RUN_GROUPS for use in self._edited_uses(group)]
        return self._edited

    def is_on_other_data(self) -> Flags:
        """Flag the rows whose unchanged files give other data today, as after a fix to a reader."""
        ids, then = self.latest["instance_id"], self.latest["instance_digest"]
        now = ids.map(self._instances.digests)
        if (now.notna() & then.isna()).any():
            self._changed_instances = older_rows.changed_instances(self._folder, self.runs, self._instances)
        return np.where(then.isna(), ids.isin(self._changed_instances), now.notna() & (then != now))

    def _edited_uses(self, group: str) -> list[PlugInUse]:
        """All of a command's rows of a plug-in count, since a file that one run opened may serve others."""
        owner = "solver_source" if group == "solver" else f"{group}_target"
        sources = {
            one.source.digest[:8] if group == "solver" else one.target: one.source
            for one in (getattr(run, group) for run in self.runs)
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

    def borrow_rows(self, is_due: Flags) -> None:
        """Give a run without a row the id of a row with the same settings and data, if there is one.

        This reuses rows whose file changed but gives the same data. Plug-in solvers are run again.
        """
        self.runs = list(self.runs)
        places = self._attempts.positions(run.run_id for run in self.runs)
        unmade = {at: self.runs[at] for at in np.flatnonzero(places < 0) if not self.runs[at].solver.source}
        equivalents = self._stored_equivalents(
            {run.instance for run in unmade.values() if run.instance.files or run.instance.source}
        )
        for at, run in unmade.items():
            for instance_id, data in equivalents.get(run.instance, ()):
                (place,) = self._attempts.positions([run.id_with(instance_id)])
                if place >= 0 and not is_due[place] and self.latest.at[place, "instance_digest"] == data:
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

        earlier = self.latest[~self.latest["instance_id"].isin({run.instance.identity for run in self.runs})]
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
