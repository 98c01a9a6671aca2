"""The record of a finished tuning, which the report shows."""

import json
from pathlib import Path
from typing import Any

TUNING_FILE = "tuning.json"


def read_tuning(folder: Path) -> dict[str, Any] | None:
    """The record in a study's folder, or None if there is none."""
    try:
        record = dict(json.loads((folder / TUNING_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    return record if {"verdict", "candidates"} <= record.keys() else None
