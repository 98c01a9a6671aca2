"""The log of the rows that `mzd forget` has hidden. The rows themselves stay as they are."""

import datetime
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mzd.common.output import read_json, write_atomically
from mzd.network.arrays import Flags, Ints

_LOG = "forgotten.json"


class Forgetting(NamedTuple):
    """One use of `mzd forget`: the `words` that were typed, and when.

    It hides the attempts at `run_ids` up to `sequence`, so a run that is made again later is shown.
    """

    words: list[str]
    at: str
    sequence: int
    run_ids: list[str]


def read_forgettings(folder: Path) -> list[Forgetting]:
    """Read the log's entries, oldest first."""
    remedy = "Delete it to show every run again."
    return read_json(folder / _LOG, lambda log: [Forgetting(**entry) for entry in log], remedy) or []


def write_forgettings(folder: Path, entries: list[Forgetting]) -> None:
    write_atomically(folder / _LOG, json.dumps([entry._asdict() for entry in entries]).encode())


def new_forgetting(words: list[str], run_ids: list[str], sequence: Any) -> Forgetting:
    now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return Forgetting(words, now, int(sequence), run_ids)


def is_forgotten(folder: Path, among: Callable[[list[str]], ArrayLike], sequences: Ints) -> Flags:
    """Flag the attempts that `mzd forget` has hidden.

    `sequences` has each attempt's sequence number. `among(run_ids)` must flag the attempts at those runs.
    """
    hidden = np.zeros(len(sequences), dtype=bool)
    for entry in read_forgettings(folder):
        hidden |= np.asarray(among(entry.run_ids)) & (sequences <= entry.sequence)
    return hidden
