"""Where an archive keeps what, and how an unpacked one is read."""

from pathlib import Path
from typing import Any

from mzd.common.output import file_digest, read_json
from mzd.errors import InputError
from mzd.study.store.folder import ARCHIVE, is_archive

# This folder stands for the author's working folder, and has the study's files where the author had them.
PROJECT = "project"
CONFIGS, STUDY_FILE = f"{PROJECT}/conf", f"{PROJECT}/study.yaml"
CHECKSUMS = "SHA256SUMS"

# For each setting of an instance that names files, their path or paths.
Paths = dict[str, str | list[str]]


def packed_inputs(folder: Path) -> dict[str, Paths]:
    """For each stored instance id, the full paths of its files in an archive. Empty for any other study."""

    def in_full(paths: Any) -> Any:
        if isinstance(paths, dict):
            return {key: in_full(value) for key, value in paths.items()}
        return list(map(in_full, paths)) if isinstance(paths, list) else str(_inside(folder, paths))

    remedy = "Unpack the archive again."
    return read_json(folder / ARCHIVE, lambda record: dict(in_full(record["inputs"])), remedy) or {}


def altered_files(folder: Path) -> list[str]:
    """A sentence for each file of an archive that is missing, or that differs from its checksum."""
    if not is_archive(folder):
        return []
    if not (folder / CHECKSUMS).is_file():
        return [f"{folder / CHECKSUMS} is missing."]
    sentences = []
    for line in (folder / CHECKSUMS).read_text(encoding="utf-8", errors="replace").splitlines():
        checksum, _, name = line.partition("  ")
        if not (path := _inside(folder, name)).is_file():
            sentences.append(f"{folder / name} is missing.")
        elif file_digest(path) != checksum:
            sentences.append(f"{folder / name} has changed since it was packed.")
    return sentences


def _inside(folder: Path, name: str) -> Path:
    if not (path := (folder / name).resolve()).is_relative_to(folder.resolve()):
        raise InputError(f"The archive {folder} names {name}, which is outside it.")
    return path
