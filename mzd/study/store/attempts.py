"""The latest attempt at each run, in arrays small enough for millions."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mzd.network.arrays import Flags, Ints
from mzd.study.identity.slots import superseded_runs
from mzd.study.store.commands import Command
from mzd.study.store.forget_log import is_forgotten
from mzd.study.store.parts import read_parts

Ids = NDArray[np.uint64]
# A command's runs of one plug-in: the command's id, the column that names the plug-in, and its name there.
PlugInUse = tuple[str, str, str]


def as_numbers(ids: Iterable[str] | pa.ChunkedArray) -> Ids:
    """Convert ids, which are 16 hexadecimal digits, to 64-bit integers."""
    if isinstance(ids, pa.ChunkedArray):
        whole = pa.ListArray.from_arrays([0, len(ids)], ids.cast(pa.string()).combine_chunks())
        ids = pc.binary_join(whole, "").to_pylist()
    return np.frombuffer(bytes.fromhex("".join(ids)), ">u8").astype(np.uint64)


class Attempts:
    """The latest attempt at each run of a study. `table` has the `columns`, in the order of `ids`."""

    def __init__(self, folder: Path, columns: Sequence[str], repair: bool = False) -> None:
        table = read_parts(folder, ["run_id", "sequence", *columns], repair=repair)
        ids, sequences = as_numbers(table["run_id"]), table["sequence"].to_numpy()
        order = np.lexsort((sequences, ids))
        latest = order[np.append(np.diff(ids[order]) != 0, True)[: len(order)]]
        self.ids, self.table = ids[latest], table.select(list(columns)).take(latest)
        self.last_sequence = int(sequences.max(initial=0))
        self.is_forgotten = is_forgotten(folder, self.among, sequences[latest])

    def among(self, run_ids: Iterable[str]) -> Flags:
        """Flag the attempts whose run is one of `run_ids`."""
        return np.isin(self.ids, as_numbers(run_ids))

    def is_current(self, commands: list[Command]) -> Flags:
        """Flag the runs that the results show: those that are neither forgotten nor superseded."""
        return ~self.is_forgotten & ~self.among(superseded_runs(commands))

    def made_with(self, uses: Iterable[PlugInUse]) -> Flags:
        """Flag the attempts that belong to any of these uses. `table` must have their columns."""
        flags = np.zeros(len(self.ids), dtype=bool)
        for command, column, key in uses:
            flags |= self.has("command", [command]) & self.has(column, [key])
        return flags

    def positions(self, run_ids: Iterable[str]) -> Ints:
        """The position of each run in `table`, or -1 for a run that has no row."""
        wanted = as_numbers(run_ids)
        if not len(self.ids):
            return np.full(len(wanted), -1)
        places = np.minimum(np.searchsorted(self.ids, wanted), len(self.ids) - 1)
        return np.where(self.ids[places] == wanted, places, -1)

    def has(self, column: str, values: Sequence[str]) -> Flags:
        """Flag the attempts whose `column` holds one of `values`."""
        return pc.is_in(self.table[column], pa.array(values)).to_numpy()


def tally(folder: Path, commands: list[Command]) -> pd.DataFrame:
    """Count the `runs` for each solver, status and command, leaving out forgotten and superseded ones."""
    keys = ["solver", "status", "command"]
    attempts = Attempts(folder, keys)
    current = attempts.table.filter(attempts.is_current(commands))
    return (
        current.group_by(keys)
        .aggregate([([], "count_all")])
        .to_pandas()
        .rename(columns={"count_all": "runs"})
    )
