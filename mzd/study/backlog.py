"""Decides which runs of a grid a study's rows already answer, and which are still to be made."""

import contextlib
import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mzd.analysis.runs import FAILURES
from mzd.errors import counted
from mzd.network.arrays import Flags, Ints
from mzd.network.problem import Problem
from mzd.solvers import FIRST_REVISION
from mzd.study.grid.run import Component, Run
from mzd.study.plugins.dependencies import current_digest, locate
from mzd.study.store.aliases import input_files
from mzd.study.store.attempts import Attempts
from mzd.study.store.commands import Command
from mzd.study.store.parts import read_parts
from mzd.study.store.results import frame_of
from mzd.study.store.rows import DESIGN, is_about
from mzd.study.workers.execution import InstanceCache, build_instance

# Only a grid with input files or plug-ins needs these.
_ORIGIN = {
    "instance": [
        "instance_id",
        "instance_digest",
        "instance_target",
        "instance_settings",
        "instance_dependencies",
    ],
    "solver": ["solver_source", "solver_dependencies"],
}
_EVIDENCE = [
    "run_id",
    "instance_id",
    "problem_id",
    "instance_digest",
    "n_nodes",
    "n_pairs",
    "objective",
    *DESIGN,
]


class Redo(NamedTuple):
    """The finished runs that the user wants made again."""

    failed: bool = False
    outdated: bool = False
    everything: bool = False


class Backlog:
    """`runs` is the grid, where a run that a row on the same data answers has that row's id.

    `outdated` counts, by cause, the finished runs that would not be the same runs today and are not to be
    made. `n_failed` counts the failures that stand.
    """

    def __init__(
        self, folder: Path, runs: list[Run], instances: InstanceCache, redo: Redo, repair: bool = False
    ) -> None:
        self._folder, self._instances, self._redo = folder, instances, redo
        origins = {"instance"} if any(run.instance.files or run.instance.source for run in runs) else set()
        origins |= {"solver"} if any(run.solver.source for run in runs) else set()
        columns = [name for group in sorted(origins) for name in _ORIGIN[group]] + ["command"] * bool(origins)
        self._attempts = attempts = Attempts(folder, ["status", "solver_revision", *columns], repair)
        self.last_sequence, self._latest = attempts.last_sequence, frame_of(attempts.table.select(columns))
        # The last entry of each array stands for a run without a row.
        self._revisions = np.append(attempts.table["solver_revision"].fill_null(FIRST_REVISION).to_numpy(), 0)
        has_failed = np.append(attempts.has("status", FAILURES), False)
        self._is_unwanted = (
            np.append(attempts.is_forgotten, True) | (has_failed & redo.failed) | redo.everything
        )
        self._is_on_other_data = np.zeros_like(has_failed)
        self._changed_instances: set[str] = set()
        self._borrowed_ids: dict[str, Component] = {}
        self.runs = runs
        for group in origins if len(self._latest) else ():
            self._find_edits(group)
        if "instance" in origins and len(self._latest):
            self._find_other_data()
            self._borrow_rows()
        places = attempts.positions(run.run_id for run in self.runs)
        is_due = self._are_due(self.runs, places)
        self.to_make = list(itertools.compress(self.runs, is_due))
        self.n_failed = int((has_failed[places] & ~is_due).sum())
        outdated = np.flatnonzero(self._are_outdated(self.runs, places) & ~is_due)
        self.outdated = Counter(self._why_outdated(self.runs[at], places[at]) for at in outdated)

    def record(self) -> Command:
        """What readers of the study need to know of this grid's files."""
        components = {run.instance.identity: run.instance for run in self.runs if run.instance.files}
        return {
            "input_files": input_files((self._borrowed_ids | components).items()),
            "changed_instances": sorted(self._changed_instances),
        }

    def warnings(self) -> Iterator[str]:
        for cause, count in self.outdated.items():
            yield (
                f"Reusing {counted(count, 'run')} made {cause}. Analyses keep such rows apart from new ones. "
                "To make them again, add --redo-outdated."
            )

    def is_due(self, run: Run) -> bool:
        return bool(self._are_due([run], self._attempts.positions([run.run_id]))[0])

    def _are_due(self, runs: list[Run], places: Ints) -> Flags:
        is_due = self._is_unwanted[places]
        return is_due | self._are_outdated(runs, places) if self._redo.outdated else is_due

    def _are_outdated(self, runs: list[Run], places: Ints) -> Flags:
        revisions = np.array([run.solver.revision for run in runs])
        return self._is_on_other_data[places] | (self._revisions[places] != revisions)

    def _why_outdated(self, run: Run, place: int) -> str:
        if self._is_on_other_data[place]:
            return f"on other data than instance={run.instance.option} now reads from the same files"
        return f"by another revision of {run.solver.option}"

    def _find_other_data(self) -> None:
        """The same files can give other data, as after a reader was mended."""
        latest = self._latest[self._latest["instance_id"].isin(self._instances.digests)]
        unknown = latest["instance_digest"].isna()
        differs = ~unknown & (latest["instance_digest"] != latest["instance_id"].map(self._instances.digests))
        if unknown.any():
            self._reprice_rows_without_digest()
        has_changed = differs | (unknown & latest["instance_id"].isin(self._changed_instances))
        self._is_on_other_data[latest.index[has_changed]] = True

    def _reprice_rows_without_digest(self) -> None:
        """One design for each problem of the grid."""
        runs = {run.problem_id: run for run in self.runs if run.instance.files}
        rows = read_parts(self._folder, _EVIDENCE)
        frame = frame_of(rows.select(["problem_id", "instance_digest", "objective"]))
        frame = frame[frame["instance_digest"].isna() & frame["problem_id"].isin(runs)]
        for position in frame.sort_values("objective").drop_duplicates("problem_id").index:
            (row,) = rows.slice(position, 1).to_pylist()
            run = runs[row["problem_id"]]
            if not is_about(row, Problem(self._instances.instance(run.instance.identity), run.model.build())):
                self._changed_instances.add(run.instance.identity)

    def _find_edits(self, group: str) -> None:
        """A file that one run opened may have served the others of its command, from memory."""
        owner = "instance_target" if group == "instance" else "solver_source"
        sources = {
            part.target if group == "instance" else part.source.digest[:8]: part.source
            for part in (getattr(run, group) for run in self.runs)
            if part.source
        }
        columns = ["command", owner, f"{group}_dependencies"]
        uses = frame_of(read_parts(self._folder, columns).drop_null().group_by(columns).aggregate([]))[
            columns
        ]
        edited = [
            (command, key)
            for command, key, used in uses[uses[owner].isin(sources)].itertuples(index=False)
            if any(
                current_digest(locate(name, sources[key])) not in (None, then)
                for name, then in json.loads(used).items()
            )
        ]
        if edited:
            self._is_unwanted[:-1] |= pd.MultiIndex.from_frame(self._latest[["command", owner]]).isin(edited)

    def _borrow_rows(self) -> None:
        """An edit that leaves the data alone costs no run, but for a plug-in, which may read more."""
        unmade = itertools.compress(self.runs, self._attempts.positions(run.run_id for run in self.runs) < 0)
        wanting = {
            run.run_id: run
            for run in unmade
            if (run.instance.files or run.instance.source) and not run.solver.source
        }
        twins = self._earlier_twins({run.instance for run in wanting.values()})
        for run_id, run in wanting.items():
            for instance_id, data in twins.get(run.instance, ()):
                other = run._replace(run_id=run.id_with(instance_id))
                (place,) = self._attempts.positions([other.run_id])
                if not self.is_due(other) and str(self._latest.at[place, "instance_digest"]) == data:
                    wanting[run_id], self._borrowed_ids[instance_id] = other, run.instance
        self.runs = [wanting.get(run.run_id, run) for run in self.runs]

    def _earlier_twins(self, instances: set[Component]) -> dict[Component, list[tuple[str, str]]]:
        """The stored ids outside the grid, and their digest, that had an instance's settings and data."""
        earlier = self._latest[
            ~self._latest["instance_id"].isin({run.instance.identity for run in self.runs})
        ]
        columns = ["instance_target", "instance_settings", "instance_id", "instance_digest"]
        paths = {(one.target, file.setting) for one in instances for file in one.files}

        def key(target: str, settings: str) -> str:
            return repr(
                [
                    target,
                    sorted(item for item in json.loads(settings).items() if (target, item[0]) not in paths),
                ]
            )

        stored = defaultdict(list)
        for target, settings, *twin in earlier[columns].dropna().drop_duplicates().itertuples(index=False):
            stored[key(target, settings)].append(twin)
        twins = {}
        for one in instances:
            if candidates := stored.get(key(one.target, one.settings)):
                with contextlib.suppress(Exception):  # The run will say what is wrong.
                    now = self._instances.digests.get(one.identity) or build_instance(one).digest
                    twins[one] = [(name, data) for name, data in candidates if data == now]
        return twins
