"""The record of a finished tuning, which the report shows."""

import json
from pathlib import Path
from typing import Any

from mzd.study.store.folder import write_atomically

_FILE = "tuning.json"


def write_tuning(folder: Path, record: dict[str, Any]) -> None:
    write_atomically(folder / _FILE, json.dumps(record, indent=1).encode())


def read_tuning(folder: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads((folder / _FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
