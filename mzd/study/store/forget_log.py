"""The log of the rows that `mzd forget` has hidden. The rows themselves stay as they are."""

import datetime
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mzd.errors import InputError
from mzd.network.arrays import Flags, Ints
from mzd.study.store.folder import write_atomically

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
    try:
        return [Forgetting(**entry) for entry in json.loads((folder / _LOG).read_bytes())]
    except FileNotFoundError:
        return []
    except (ValueError, TypeError):
        raise InputError(f"{folder / _LOG} is damaged. Delete it to show every run again.") from None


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
