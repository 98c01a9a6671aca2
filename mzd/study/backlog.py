"""Decides which runs of a grid a study's rows already answer, and which are still to be made."""

import contextlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mzd.analysis.runs import FAILURES
from mzd.errors import counted
from mzd.network.problem import Problem
from mzd.solvers.built_in import FIRST_REVISION
from mzd.study.dependencies import current_digest, locate
from mzd.study.execution import Depot, build_instance
from mzd.study.results import frame_of
from mzd.study.rows import DESIGN, PLUG_IN_GROUPS, is_about
from mzd.study.run import Component, Run
from mzd.study.store.aliases import input_files
from mzd.study.store.commands import Command
from mzd.study.store.forgetting import is_forgotten
from mzd.study.store.parts import read_parts

_ATTEMPT = ["run_id", "sequence", "status", "solver_revision"]
# Only a grid with input files or plug-ins needs these.
_ORIGIN = [
    *("command", "instance_id", "instance_digest", "instance_target", "instance_settings"),
    *("solver_source", "instance_dependencies", "solver_dependencies"),
]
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
    made.
    """

    def __init__(self, folder: Path, runs: list[Run], depot: Depot, redo: Redo, repair: bool = False) -> None:
        self._folder, self._depot, self._redo = folder, depot, redo
        has_origin = any(run.instance.files or run.instance.source or run.solver.source for run in runs)
        stored = frame_of(read_parts(folder, [*_ATTEMPT, *_ORIGIN * has_origin], repair=repair)).sort_values(
            "sequence"
        )
        self.last_sequence = int(stored["sequence"].max()) if len(stored) else 0
        self._latest = stored.drop_duplicates("run_id", keep="last").set_index("run_id")
        revisions = self._latest["solver_revision"].fillna(FIRST_REVISION).tolist()
        self._revisions = dict(zip(self._latest.index.tolist(), revisions, strict=True))
        self._unwanted = set(self._latest.index[self._latest["status"].isin(FAILURES) & redo.failed])
        self._unwanted.update(self._latest.index[is_forgotten(folder, self._latest.reset_index()).to_numpy()])
        self._changed_instances: set[str] = set()
        self._on_other_data: set[str] = set()
        self._borrowed_ids: dict[str, Component] = {}
        self.runs = runs
        if has_origin and len(stored):
            self._find_other_data()
            self._find_edits(stored)
            self._borrow_rows()
        self.to_make = [run for run in self.runs if self.is_due(run)]
        causes = (self._why_outdated(run) for run in self.runs if not self.is_due(run))
        self.outdated = Counter(filter(None, causes))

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
        if self._redo.everything or run.run_id not in self._revisions or run.run_id in self._unwanted:
            return True
        return self._redo.outdated and self._why_outdated(run) is not None

    def _why_outdated(self, run: Run) -> str | None:
        if run.run_id in self._on_other_data:
            return f"on other data than instance={run.instance.option} now reads from the same files"
        if self._revisions[run.run_id] != run.solver.revision:
            return f"by another revision of {run.solver.option}"
        return None

    def _find_other_data(self) -> None:
        """The same files can give other data, as after a reader was mended."""
        latest = self._latest[self._latest["instance_id"].isin(self._depot.digests)]
        unknown = latest["instance_digest"].isna()
        differs = ~unknown & (latest["instance_digest"] != latest["instance_id"].map(self._depot.digests))
        if unknown.any():
            self._reprice_rows_without_digest()
        self._on_other_data = set(
            latest.index[differs | (unknown & latest["instance_id"].isin(self._changed_instances))]
        )

    def _reprice_rows_without_digest(self) -> None:
        """One design for each problem of the grid."""
        runs = {run.problem_id: run for run in self.runs if run.instance.files}
        rows = read_parts(self._folder, _EVIDENCE)
        frame = frame_of(rows.select(["problem_id", "instance_digest", "objective"]))
        frame = frame[frame["instance_digest"].isna() & frame["problem_id"].isin(runs)]
        for position in frame.sort_values("objective").drop_duplicates("problem_id").index:
            (row,) = rows.slice(position, 1).to_pylist()
            run = runs[row["problem_id"]]
            if not is_about(row, Problem(self._depot.instance(run.instance.identity), run.model.build())):
                self._changed_instances.add(run.instance.identity)

    def _find_edits(self, stored: pd.DataFrame) -> None:
        """A file that one run opened may have served the others of its command, from memory."""
        for group, owner in zip(PLUG_IN_GROUPS, ("instance_target", "solver_source"), strict=True):
            parts = (getattr(run, group) for run in self.runs)
            sources = {
                part.target if group == "instance" else part.source.digest[:8]: part.source
                for part in parts
                if part.source
            }
            uses = stored[["command", owner, f"{group}_dependencies"]].dropna().drop_duplicates()
            edited = [
                (command, key)
                for command, key, used in uses[uses[owner].isin(sources)].itertuples(index=False)
                if any(
                    current_digest(locate(name, sources[key])) not in (None, then)
                    for name, then in json.loads(used).items()
                )
            ]
            if edited:
                self._unwanted.update(
                    self._latest.index[
                        pd.MultiIndex.from_frame(self._latest[["command", owner]]).isin(edited)
                    ]
                )

    def _borrow_rows(self) -> None:
        """An edit that leaves the data alone costs no run, but for a plug-in, which may read more."""
        wanting = {
            run.run_id: run
            for run in self.runs
            if (run.instance.files or run.instance.source) and not run.solver.source
            if run.run_id not in self._revisions
        }
        twins = self._earlier_twins({run.instance for run in wanting.values()})
        for run_id, run in wanting.items():
            for instance_id, data in twins.get(run.instance, ()):
                other = run._replace(run_id=run.id_with(instance_id))
                if not self.is_due(other) and str(self._latest.at[other.run_id, "instance_digest"]) == data:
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
                    now = self._depot.digests.get(one.identity) or build_instance(one).digest
                    twins[one] = [(name, data) for name, data in candidates if data == now]
        return twins
