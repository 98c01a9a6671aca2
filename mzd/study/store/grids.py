"""The ids of the tasks that each command asked for, kept as a file of 64-bit numbers for each grid."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mzd.common.output import write_atomically
from mzd.errors import InputError
from mzd.study.store.commands import Command
from mzd.study.store.folder import GRIDS, SHARDS
from mzd.study.store.parts import read_parts

Ids = NDArray[np.uint64]


def as_numbers(ids: Iterable[str] | pa.ChunkedArray) -> Ids:
    """Convert ids, which are 16 hexadecimal digits, to 64-bit integers."""
    if isinstance(ids, pa.ChunkedArray):
        whole = pa.ListArray.from_arrays([0, len(ids)], ids.cast(pa.string()).combine_chunks())
        ids = pc.binary_join(whole, "").to_pylist()
    return np.frombuffer(bytes.fromhex("".join(ids)), ">u8").astype(np.uint64)


def grid_digest(ids: Ids) -> str:
    """A name for the grid whose tasks have these ids."""
    return hashlib.sha256(ids.astype(">u8").tobytes()).hexdigest()[:8]


def store_grid(study: Path, ids: Ids, shards_folder: Path | None = None) -> Command:
    """Store a grid's ids, and return the entry that names it in a command's record."""
    entry = {"grid_digest" if shards_folder else "grid": grid_digest(ids)}
    if read_grid(study, entry) is None:
        (path := grid_file(study, entry)).parent.mkdir(exist_ok=True)
        write_atomically(path, ids.astype(">u8").tobytes(), draft_in=shards_folder or study)
    return entry


def grid_file(study: Path, command: Command) -> Path:
    if "grid_digest" in command:
        return study / SHARDS / f"{command['grid_digest']}.ids"
    return study / GRIDS / f"{command.get('grid')}.ids"


def read_grid(study: Path, command: Command) -> Ids | None:
    """The ids of a command's whole grid, or None if their file is missing or damaged."""
    try:
        ids = np.frombuffer((path := grid_file(study, command)).read_bytes(), ">u8").astype(np.uint64)
    except (OSError, ValueError):
        return None
    return ids if grid_digest(ids) == path.stem else None


def latest_grid(study: Path, commands: list[Command]) -> Ids:
    """The ids of the rows that answer the grid of the latest `mzd run`."""
    if not (asking := [command for command in commands if "tuned" not in command]):
        raise InputError(f"No `mzd run` has been aimed at {study}, so it has no latest grid.")
    last = asking[-1]
    if (ids := read_grid(study, last)) is not None:
        shards = [one for one in asking if "shard" in last and one.get("grid_digest") == last["grid_digest"]]
        reused = (other for one in shards for other in one.get("answered_under_other_ids", {}).values())
        return np.concatenate([ids, as_numbers(reused)])
    rows = read_parts(study, ["run_id", "command"])
    if (
        len(ids := np.unique(as_numbers(rows.filter(pc.field("command") == last["id"])["run_id"])))
        == last["runs"]
    ):
        return ids
    raise InputError(
        f"{study} has no record of its latest grid. Repeat that `mzd run`, which reuses the finished runs."
    )
