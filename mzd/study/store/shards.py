"""Divides a grid among the jobs of an array, which need not communicate, and says which still lack tasks."""

import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from mzd.errors import StudyWarning, counted, listing
from mzd.network.arrays import Ints
from mzd.study.grid.definition import Shard
from mzd.study.store.attempts import Attempts
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import SHARDS
from mzd.study.store.grids import Ids, as_numbers, grid_digest, grid_file, read_grid, store_grid
from mzd.study.tasks import AnyTask

_MOST_RANGES = 40


class Share(Generic[AnyTask]):
    """The `tasks` of a grid that fall to one shard, and the `folder` in which it stores them."""

    def __init__(self, shard: Shard, grid: Sequence[AnyTask], study: Path) -> None:
        ordered = sorted(grid, key=lambda task: (task.workload, task.run_id))
        self.shard, self._study = shard, study
        self._grid_ids = as_numbers(run.run_id for run in ordered)
        self._grid = grid_digest(self._grid_ids)
        is_own = shard_numbers(self._grid_ids, shard.total) == shard.number
        self.tasks = list(itertools.compress(ordered, is_own))
        # With the grid in its name, the arrays of two grids can fill one study at the same time.
        self.folder = study / SHARDS / f"{shard.number}-of-{shard.total}-{self._grid}"

    def record(self, answered_by: Sequence[AnyTask]) -> Command:
        """Store the ids of the whole grid, and describe the shard for the command's record.

        `answered_by` has the same tasks as `tasks`, but one that reuses another id's row has that id.
        """
        pairs = zip(self.tasks, answered_by, strict=True)
        reused = {own.run_id: one.run_id for own, one in pairs if own.run_id != one.run_id}
        grid = store_grid(self._study, self._grid_ids, self.folder)
        return grid | {"shard": list(self.shard), "answered_under_other_ids": reused}

    def missing(self) -> str | None:
        """A sentence that names the shards of this grid that lack runs, or None if none does."""
        answered = _answered_runs(self._study, read_commands(self._study))
        return _describe_missing(self._study.resolve().name, self._grid_ids, self.shard.total, answered)


def missing_shards(studies: Sequence[Path]) -> list[str]:
    """A sentence on the shards that lack runs, for each of the studies whose last command was a shard.

    The studies are read as one, so a run in any of them counts.
    """
    commands = {study: read_commands(study) for study in studies}
    arrays = {
        (own[-1]["grid_digest"], own[-1]["shard"][1]): study
        for study, own in commands.items()
        if own and "shard" in own[-1]
    }
    if not arrays:
        return []
    answered = np.concatenate([_answered_runs(study, own) for study, own in commands.items()])
    sentences: list[str | None] = []
    for (_, total), study in arrays.items():
        last, name = commands[study][-1], study.resolve().name if len(commands) == 1 else "the table"
        if (ids := read_grid(study, last)) is None:
            path = grid_file(study, last)
            sentences.append(f"{study} was made in shards, and without {path} some may be missing.")
        else:
            sentences.append(_describe_missing(name, ids, total, answered))
    return list(filter(None, sentences))


def warn_of_missing_shards(studies: Sequence[Path]) -> None:
    """Warn whoever called the calling function of the shards that lack runs."""
    for sentence in missing_shards(studies):
        warnings.warn(sentence, StudyWarning, stacklevel=3)


def _answered_runs(study: Path, commands: list[Command]) -> Ids:
    """The ids of the runs that have a row, their own or a reused one, that need not be made again."""
    edited = commands[-1].get("edited_plug_ins", []) if commands else []
    attempts = Attempts(study, ["command", *{column for _, column, _ in edited}] if edited else [])
    shown = attempts.ids[attempts.is_current(commands) & ~attempts.made_with(edited)]
    reused = [pair for command in commands for pair in command.get("answered_under_other_ids", {}).items()]
    is_shown = np.isin(as_numbers(other for _, other in reused), shown)
    return np.concatenate([shown, as_numbers(own for own, _ in reused)[is_shown]])


def _describe_missing(name: str, ids: Ids, total: int, answered: Ids) -> str | None:
    if not len(lacking := shard_numbers(ids, total)[~np.isin(ids, answered)]):
        return None
    numbers = np.unique(lacking).tolist()
    subject = (
        f"Shard {numbers[0]} of {total} is"
        if len(numbers) == 1
        else f"Shards {_ranges(numbers)} of {total} are"
    )
    return (
        f"{subject} missing or unfinished, so {name} lacks {len(lacking):,} of its grid's "
        f"{counted(len(ids), 'run')}."
    )


def _ranges(numbers: list[int]) -> str:
    """Write sorted numbers as ranges, such as 2,5-9, which `sbatch --array` takes."""
    spans = [
        [one for _, one in span]
        for _, span in itertools.groupby(enumerate(numbers), lambda at: at[1] - at[0])
    ]
    return listing(
        (f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans), _MOST_RANGES, ","
    )


def shard_numbers(ids: NDArray[np.uint64], total: int) -> Ints:
    """The shard number of each run. `ids` must be sorted by their tasks' workloads.

    Each block of `total` runs gives one to every shard, by the rank of its id within the block. Assigning
    them by position would give a shard the same solver or size in every block.
    """
    positions = np.arange(len(ids))
    numbers = np.empty(len(ids), dtype=np.int64)
    numbers[np.lexsort((ids, positions // total))] = positions % total + 1
    return numbers
