"""The shards of a study: where each writes, and which still lack runs."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mzd.errors import counted, listing
from mzd.study.grid.run import Run
from mzd.study.grid.shards import Shard, grid_digest, in_dealing_order, shard_numbers
from mzd.study.store.attempts import Ids, as_numbers
from mzd.study.store.commands import Command
from mzd.study.store.folder import SHARDS, write_atomically
from mzd.study.store.parts import read_parts

_MOST_RANGES = 40


class Share:
    """The `runs` of a grid that fall to one shard, and the `folder` in which it stores them."""

    def __init__(self, shard: Shard, grid: Sequence[Run], study: Path) -> None:
        ordered = in_dealing_order(grid)
        self.shard, self._study = shard, study
        self._grid_ids = as_numbers(run.run_id for run in ordered)
        self._grid = grid_digest(self._grid_ids)
        is_own = shard_numbers(self._grid_ids, shard.total) == shard.number
        self.runs = list(itertools.compress(ordered, is_own))
        # With the grid in its name, the arrays of two grids can fill one study at the same time.
        self.folder = study / SHARDS / f"{shard.number}-of-{shard.total}-{self._grid}"

    def store_grid(self) -> None:
        """Keep the ids of the whole grid, by which readers tell what is missing."""
        if not (path := _grid_file(self._study, self._grid)).exists():
            write_atomically(path, self._grid_ids.astype(">u8").tobytes(), draft_in=self.folder)

    def record(self, answered_by: Sequence[Run]) -> Command:
        """For the command's record. `answered_by` are the runs under the ids of the rows that answer them."""
        reused = [own.run_id for own, one in zip(self.runs, answered_by, strict=True) if own != one]
        return {"shard": list(self.shard), "grid_digest": self._grid, "answered_under_other_ids": reused}

    def missing(self, commands: Sequence[Command]) -> str | None:
        """A sentence on the shards of this grid that lack runs, if any do."""
        return _missing(self._study, self._grid_ids, self.shard.total, commands)


def missing_shards(study: Path, commands: Sequence[Command]) -> str | None:
    """A sentence on the shards that lack runs, if any do and the study's last command was a shard."""
    if not commands or "shard" not in commands[-1]:
        return None
    (_, total), grid = commands[-1]["shard"], commands[-1]["grid_digest"]
    try:
        ids = np.frombuffer(_grid_file(study, grid).read_bytes(), ">u8").astype(np.uint64)
    except (OSError, ValueError):
        return f"{study} was made in shards, and without {_grid_file(study, grid)} some may be missing."
    return _missing(study, ids, total, commands)


def _missing(study: Path, ids: Ids, total: int, commands: Sequence[Command]) -> str | None:
    reused = [run_id for command in commands for run_id in command.get("answered_under_other_ids", ())]
    stored = np.concatenate([as_numbers(read_parts(study, ["run_id"])["run_id"]), as_numbers(reused)])
    if not len(lacking := shard_numbers(ids, total)[~np.isin(ids, stored)]):
        return None
    numbers = np.unique(lacking).tolist()
    subject = (
        f"Shard {numbers[0]} of {total} is"
        if len(numbers) == 1
        else f"Shards {_ranges(numbers)} of {total} are"
    )
    return (
        f"{subject} missing or unfinished, so {study.resolve().name} lacks {len(lacking):,} of its grid's "
        f"{counted(len(ids), 'run')}."
    )


def _grid_file(study: Path, grid: str) -> Path:
    return study / SHARDS / f"{grid}.ids"


def _ranges(numbers: list[int]) -> str:
    """As in 2,5-9, which `sbatch --array` takes."""
    spans = [
        [one for _, one in span]
        for _, span in itertools.groupby(enumerate(numbers), lambda at: at[1] - at[0])
    ]
    return listing(
        (f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans), _MOST_RANGES, ","
    )
