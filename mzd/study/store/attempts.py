"""Decides which of the stored rows count, and which tasks are still lacking.

A row counts if it is the latest attempt at its task, and has been neither forgotten nor replaced after an
edit.
"""

import datetime
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Generic, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mzd.analysis.runs import FAILURES, has_design
from mzd.common.output import read_json, write_atomically
from mzd.errors import InputError
from mzd.network.arrays import Flags, Ints
from mzd.study.identity.replacement import superseded_runs
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import check_format
from mzd.study.store.grids import Ids, as_numbers, latest_grid
from mzd.study.store.parts import SCHEMA, each_part, frame_of, read_parts
from mzd.study.store.published import read_best_known
from mzd.study.store.rows import DESIGN, Row
from mzd.study.tasks import AnyTask

Folders = Path | str | Iterable[Path | str]
# A command's runs of one plug-in: the command's id, the column that names the plug-in, and its name there.
PlugInUse = tuple[str, str, str]

_FORGOTTEN = "forgotten.json"
# The column that holds the position of a row's study among the folders.
_FOLDER = "folder_number"


class Forgetting(NamedTuple):
    """One use of `mzd forget`: the `words` that were typed, and when.

    It hides the attempts at `run_ids` up to `sequence`, so a task that is made again later is shown.
    """

    words: list[str]
    at: str
    sequence: int
    run_ids: list[str]

    @classmethod
    def now(cls, folder: Path, words: list[str], run_ids: list[str]) -> "Forgetting":
        at = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        return cls(words, at, Attempts(folder, []).last_sequence, run_ids)


def read_forgettings(folder: Path) -> list[Forgetting]:
    """Read the log of `mzd forget`, oldest first."""
    remedy = "Delete it to show every run again."
    return read_json(folder / _FORGOTTEN, lambda log: [Forgetting(**entry) for entry in log], remedy) or []


def write_forgettings(folder: Path, entries: list[Forgetting]) -> None:
    write_atomically(folder / _FORGOTTEN, json.dumps([entry._asdict() for entry in entries]).encode())


class _Standing(NamedTuple):
    """A folder's attempts in the order of their ids and ages: where each is, and whether it counts."""

    positions: Ints
    ids: Ids
    is_latest: Flags
    is_forgotten: Flags

    @classmethod
    def of(cls, folder: Path, rows: pa.Table) -> "_Standing":
        ids, sequences = as_numbers(rows["run_id"]), rows["sequence"].to_numpy()
        order = np.lexsort((sequences, ids))
        # An interrupted merge of parts leaves its rows stored twice.
        order = order[_is_last(ids[order]) | _is_last(sequences[order])]
        ids, is_forgotten = ids[order], np.zeros(len(order), dtype=bool)
        for entry in read_forgettings(folder):
            is_forgotten |= np.isin(ids, as_numbers(entry.run_ids)) & (sequences[order] <= entry.sequence)
        return cls(order, ids, _is_last(ids), is_forgotten)

    def is_current(self, commands: list[Command]) -> Flags:
        is_replaced = np.isin(self.ids, as_numbers(superseded_runs(commands)))
        return self.is_latest & ~self.is_forgotten & ~is_replaced


def _is_last(values: Ints | Ids) -> Flags:
    """Flag the last of each stretch of equal values."""
    return np.append(values[1:] != values[:-1], True)[: len(values)]


class Redo(NamedTuple):
    """The finished tasks that the user wants made again."""

    failed: bool = False
    outdated: bool = False
    everything: bool = False


class Attempts:
    """The latest attempt at each task in a folder. `table` has the `columns`, in the order of `ids`."""

    def __init__(self, folder: Path, columns: Sequence[str], repair: bool = False, prefix: str = "") -> None:
        """`repair` sets damaged parts aside. Only tasks whose id starts with `prefix` are read."""
        rows = read_parts(folder, list(dict.fromkeys(["run_id", "sequence", *columns])), prefix, repair)
        every = _Standing.of(folder, rows)
        self._standing = _Standing(*(values[every.is_latest] for values in every))  # type: ignore[arg-type]
        self.ids, self.table = self._standing.ids, rows.select(list(columns)).take(self._standing.positions)
        self.last_sequence = int(rows["sequence"].to_numpy().max(initial=0))

    def is_current(self, commands: list[Command]) -> Flags:
        """Flag the attempts that count, given the folder's commands."""
        return self._standing.is_current(commands)

    def is_due(self, redo: Redo) -> Flags:
        """Flag the attempts that are to be made again. `table` must have their status."""
        return self._standing.is_forgotten | (self.has("status", FAILURES) & redo.failed) | redo.everything

    def made_with(self, uses: Iterable[PlugInUse]) -> Flags:
        """Flag the attempts that belong to any of these uses. `table` must have their columns."""
        flags = np.zeros(len(self.ids), dtype=bool)
        for command, column, key in uses:
            flags |= self.has("command", [command]) & self.has(column, [key])
        return flags

    def positions(self, run_ids: Iterable[str]) -> Ints:
        """The position of each task in `table`, or -1 for one that has no row."""
        wanted = as_numbers(run_ids)
        if not len(self.ids):
            return np.full(len(wanted), -1)
        places = np.minimum(np.searchsorted(self.ids, wanted), len(self.ids) - 1)
        return np.where(self.ids[places] == wanted, places, -1)

    def has(self, column: str, values: Sequence[str]) -> Flags:
        """Flag the attempts whose `column` holds one of `values`."""
        return pc.is_in(self.table[column], pa.array(values)).to_numpy()


class Backlog(Generic[AnyTask]):
    """A command's `tasks`, of which `to_make` are still lacking and `n_failed` have failed for good.

    `is_due` flags the attempts that are to be made again. `record` goes into the command's record, and
    `warnings` are about reused rows that could differ if they were made again.
    """

    def __init__(self, tasks: list[AnyTask], attempts: Attempts, is_due: Flags, record: Command) -> None:
        self.tasks, self.record, self.warnings = tasks, record, list[str]()
        self._attempts, self.last_sequence = attempts, attempts.last_sequence
        self._is_due = np.append(is_due, True)  # The last entry stands for a task without a row.
        self._positions = attempts.positions(task.run_id for task in tasks)
        self.to_make = list(itertools.compress(tasks, self._is_due[self._positions]))
        self.n_failed = len(self.reusing(attempts.has("status", FAILURES)))

    def is_due(self, task: AnyTask) -> bool:
        """Whether a task must be made: it has no row, or its row is not to be reused."""
        return bool(self._is_due[self._attempts.positions([task.run_id])[0]])

    def reusing(self, attempts: Flags) -> list[AnyTask]:
        """The tasks that reuse one of the flagged attempts."""
        is_reused = np.append(attempts, False) & ~self._is_due
        return list(itertools.compress(self.tasks, is_reused[self._positions]))


def tally(folder: Path, commands: list[Command]) -> pd.DataFrame:
    """Count the `runs` that count, for each solver, status and command."""
    keys = ["solver", "status", "command"]
    attempts = Attempts(folder, keys)
    counts = (
        attempts.table.filter(attempts.is_current(commands)).group_by(keys).aggregate([([], "count_all")])
    )
    return counts.to_pandas().rename(columns={"count_all": "runs"})


def latest_rows(folder: Path, run_ids: Iterable[str], columns: Sequence[str]) -> Iterator[Row]:
    """The latest attempt at each of these runs that the folder has, with those of one instance together."""
    attempts = Attempts(folder, list(dict.fromkeys(["run_id", "instance_id", *columns])))
    rows = attempts.table.filter(np.isin(attempts.ids, as_numbers(run_ids))).sort_by("instance_id")
    return (row for batch in rows.to_batches(200) for row in batch.to_pylist())


def rows_with_designs(folder: Path, runs: pd.DataFrame, *columns: str) -> Iterator[Row]:
    """The `latest_rows` of the runs that have a valid design, with their ids and their designs."""
    wanted = ["problem_id", "instance_digest", *DESIGN, *columns]
    return latest_rows(folder, runs["run_id"][has_design(runs)], wanted)


def folders_of(given: Sequence[Folders]) -> list[Path]:
    """Flatten paths and lists of paths into one list, which must not be empty."""
    paths = (path for one in given for path in ([one] if isinstance(one, Path | str) else one))
    if not (folders := [Path(path).expanduser() for path in paths]):
        raise InputError("Name the folder of at least one study.")
    return folders


class Studies:
    """One or more study folders, read as one.

    `commands` are those of all folders, oldest first. `best_known` is a table of published costs to use in
    place of the studies' own. With `latest`, a run counts only if its folder's latest grid has it.
    """

    def __init__(
        self, folders: Sequence[Path], best_known: Path | str | None = None, latest: bool = False
    ) -> None:
        for folder in folders:
            check_format(folder)
        self.folders, self.commands_by_folder = folders, [read_commands(folder) for folder in folders]
        self.commands: list[Command] = self.commands_by_folder[0]
        self.latest_grids = list(map(latest_grid, folders, self.commands_by_folder)) if latest else []
        if len(folders) > 1:
            owned = zip(folders, self.commands_by_folder, strict=True)
            every = [one | {"folder": str(folder)} for folder, commands in owned for one in commands]
            self.commands = sorted(every, key=lambda command: command.get("started_at", ""))
        if best_known is not None:
            without = [one | {"best_known": None} for one in self.commands]
            self.commands = [*without, {"best_known": read_best_known(best_known)}]

    @property
    def has_published_costs(self) -> bool:
        return any(command.get("best_known") for command in self.commands)

    def parts(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """The stored rows, part by part. The first table is empty, so that there always is one."""
        yield SCHEMA.empty_table().select(columns).append_column(_FOLDER, pa.array([], pa.int32()))
        for number, folder in enumerate(self.folders):
            for part in each_part(folder, columns):
                yield part.append_column(_FOLDER, pa.repeat(pa.scalar(number, pa.int32()), len(part)))

    def attempts(self, rows: pa.Table) -> pd.DataFrame:
        """Sort rows from `parts` by run id, and add the column `superseded`.

        It flags replaced and forgotten runs, and all attempts at a run but the one that counts.
        """
        if len(self.folders) == 1:
            return self._attempts_in(0, rows)
        frames = (
            self._attempts_in(number, rows.filter(pc.field(_FOLDER) == number)).assign(study=str(folder))
            for number, folder in enumerate(self.folders)
        )
        stored = pd.concat(frames, ignore_index=True)
        # Across folders the latest attempt counts too, but a failure never replaces an answer.
        ranked = stored.assign(failed=stored["status"].isin(FAILURES)).sort_values(
            ["superseded", "failed", "sequence"], ascending=[True, True, False]
        )
        stored["superseded"] |= ranked.duplicated("run_id")
        return stored.sort_values(["run_id", "sequence"], ignore_index=True)

    def _attempts_in(self, number: int, rows: pa.Table) -> pd.DataFrame:
        standing, commands = _Standing.of(self.folders[number], rows), self.commands_by_folder[number]
        frame = frame_of(rows.drop_columns(_FOLDER).take(standing.positions))
        frame["superseded"] = ~standing.is_current(commands)
        if self.latest_grids:
            frame["superseded"] |= ~np.isin(standing.ids, self.latest_grids[number])
        samples = {one["id"]: json.dumps(one["sampled"]) for one in commands if one.get("sampled")}
        if samples and "command" in frame:
            frame["sampled"] = frame["command"].map(samples).astype("str")
        return frame
