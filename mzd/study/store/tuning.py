"""The record of a finished tuning, which the report shows."""

from pathlib import Path
from typing import Any

from mzd.common.output import read_json

TUNING_FILE = "tuning.json"


def read_tuning(folder: Path) -> dict[str, Any] | None:
    """The record in a study's folder, or None if there is none."""
    record = read_json(folder / TUNING_FILE, dict) or {}
    return record if {"verdict", "candidates"} <= record.keys() else None
