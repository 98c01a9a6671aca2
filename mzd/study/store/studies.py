"""Reads the stored rows of one or more studies as if they were one study."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mzd.analysis.runs import FAILURES
from mzd.errors import InputError
from mzd.study.grid.best_known import read_best_known
from mzd.study.identity.slots import superseded_runs
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import check_format
from mzd.study.store.forget_log import is_forgotten
from mzd.study.store.parts import SCHEMA, each_part, frame_of

Folders = Path | str | Iterable[Path | str]

# The column that holds the position of a row's study among the folders.
_FOLDER = "folder_number"


def folders_of(given: Sequence[Folders]) -> list[Path]:
    """Flatten paths and lists of paths into one list, which must not be empty."""
    paths = (path for one in given for path in ([one] if isinstance(one, Path | str) else one))
    if not (folders := [Path(path).expanduser() for path in paths]):
        raise InputError("Name the folder of at least one study.")
    return folders


class Studies:
    """One or more study folders, read as one.

    `commands` are those of all folders, oldest first. `replaced` has each folder's superseded run ids.
    `best_known` is a table of published costs to use in place of the studies' own.
    """

    def __init__(self, folders: Sequence[Path], best_known: Path | str | None = None) -> None:
        for folder in folders:
            check_format(folder)
        self.folders, self.commands_by_folder = folders, [read_commands(folder) for folder in folders]
        self.replaced = [superseded_runs(commands) for commands in self.commands_by_folder]
        self.commands: list[Command] = self.commands_by_folder[0]
        if len(folders) > 1:
            owned = zip(folders, self.commands_by_folder, strict=True)
            every = [one | {"folder": str(folder)} for folder, commands in owned for one in commands]
            self.commands = sorted(every, key=lambda command: command.get("started_at", ""))
        if best_known is not None:
            without = [one | {"best_known": None} for one in self.commands]
            self.commands = [*without, {"best_known": read_best_known(best_known)}]

    @property
    def has_published_costs(self) -> bool:
        return any(command.get("best_known") for command in self.commands)

    def parts(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """The stored rows, part by part. The first table is empty, so that there always is one."""
        yield SCHEMA.empty_table().select(columns).append_column(_FOLDER, pa.array([], pa.int32()))
        for number, folder in enumerate(self.folders):
            for part in each_part(folder, columns):
                yield part.append_column(_FOLDER, pa.repeat(pa.scalar(number, pa.int32()), len(part)))

    def attempts(self, rows: pa.Table) -> pd.DataFrame:
        """Sort rows from `parts` by run id, and add the column `superseded`.

        It flags replaced and forgotten runs, and all attempts at a run but the one that counts.
        """
        if len(self.folders) == 1:
            stored = self._attempts_in(0, rows)
        else:
            frames = (
                self._attempts_in(number, rows.filter(pc.field(_FOLDER) == number)).assign(study=str(folder))
                for number, folder in enumerate(self.folders)
            )
            stored = pd.concat(frames, ignore_index=True)
            # Across folders the latest attempt counts too, but a failure never replaces an answer.
            ranked = stored.assign(failed=stored["status"].isin(FAILURES)).sort_values(
                ["superseded", "failed", "sequence"], ascending=[True, True, False]
            )
            stored["superseded"] |= ranked.duplicated("run_id")
        return stored.sort_values(["run_id", "sequence"], ignore_index=True)

    def _attempts_in(self, number: int, rows: pa.Table) -> pd.DataFrame:
        # An interrupted merge of parts leaves its rows stored twice.
        frame = frame_of(rows.drop_columns(_FOLDER)).drop_duplicates(["run_id", "sequence"])
        frame = frame.sort_values("sequence")
        ids, commands = frame["run_id"], self.commands_by_folder[number]
        is_hidden = is_forgotten(self.folders[number], ids.isin, frame["sequence"].to_numpy(int))
        frame["superseded"] = ids.isin(self.replaced[number]) | ids.duplicated(keep="last") | is_hidden
        samples = {one["id"]: json.dumps(one["sampled"]) for one in commands if one.get("sampled")}
        if samples and "command" in frame:
            frame["sampled"] = frame["command"].map(samples).astype("str")
        return frame
