"""Gathers stored rows into the table that users read. Nothing here executes or unpickles."""

import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mzd.analysis.runs import with_gaps
from mzd.errors import InputError
from mzd.network.measures import MEASURES
from mzd.study.rows import TRACE, Row
from mzd.study.run import RUN_GROUPS
from mzd.study.store.commands import read_commands, superseded_runs
from mzd.study.store.folder import check_format, write_atomically
from mzd.study.store.parts import SCALARS, SCHEMA, read_parts

Folders = Path | str | Iterable[Path | str]

_OUTCOME = (
    "status",
    "message",
    "objective",
    "bound",
    "gap",
    "gap_is_exact",
    "seconds",
    "cpu_seconds",
    "peak_memory",
)
_DETAILS = ("stopped_by", "method", "n_nodes", "n_pairs", *MEASURES)
_ORIGIN = ("solver_source", "mzd_version", "python_version", "host", "cpu", "finished_at", "command")


def load_results(*studies: Folders, superseded: bool = False) -> pd.DataFrame:
    """A row for each run of one or more studies, finished or not.

    With `superseded`, replaced runs and earlier attempts are included, and flagged in a column of that name.
    """
    stored = _gather(studies, SCALARS)
    return present(stored if superseded else stored[~stored["superseded"]].drop(columns="superseded"))


def load_traces(*studies: Folders) -> pd.DataFrame:
    """How each run's best `objective` and `bound` moved over `seconds`: a row a change."""
    stored = _gather(studies, ["run_id", "sequence", *TRACE])
    stored = stored[~stored["superseded"] & stored["trace_seconds"].notna()]
    columns = {name.removeprefix("trace_"): np.concatenate([[], *stored[name]]) for name in TRACE}
    run_ids = stored["run_id"].repeat(stored["trace_seconds"].map(len).astype(int)).reset_index(drop=True)
    return pd.DataFrame({"run_id": run_ids, **columns})


def write_results(folder: Path) -> pd.DataFrame:
    results, buffer = load_results(folder), io.BytesIO()
    results.to_parquet(buffer, compression="zstd", index=False)
    write_atomically(folder / "results.parquet", buffer.getvalue())
    return results


def summary_of(row: Row) -> dict[str, Any]:
    """One row as `load_results` would give it, in JSON's types."""
    shown = present(frame_of(pa.Table.from_pylist([row], SCHEMA).select(SCALARS))).astype(object)
    summary = shown.where(shown.notna(), None).to_dict("records")[0]
    return {
        str(name): value.isoformat() if name == "finished_at" else value for name, value in summary.items()
    }


def frame_of(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


def present(stored: pd.DataFrame) -> pd.DataFrame:
    """Stored rows with each setting in a column of its own, and with gaps."""
    stored = with_gaps(stored.reset_index(drop=True))
    settings = [
        frame
        for group in RUN_GROUPS
        for frame in (stored[[group]], _spread(group, stored[f"{group}_settings"]))
    ]
    rest = [*_OUTCOME, *_DETAILS, *_ORIGIN, *(name for name in ("study", "superseded") if name in stored)]
    return pd.concat([stored[["run_id", "problem_id", "instance_id"]], *settings, stored[rest]], axis=1)


def _gather(studies: Sequence[Folders], columns: list[str]) -> pd.DataFrame:
    folders = [
        Path(one).expanduser()
        for given in studies
        for one in ([given] if isinstance(given, Path | str) else given)
    ]
    if not folders:
        raise InputError("Name the folder of at least one study.")
    frames = []
    for folder in folders:
        check_format(folder)
        # A merge that was cut short leaves its rows twice.
        frame = frame_of(read_parts(folder, columns)).drop_duplicates(["run_id", "sequence"])
        frame["superseded"] = frame["run_id"].isin(superseded_runs(read_commands(folder)))
        frames.append(frame.assign(study=str(folder)) if len(folders) > 1 else frame)
    stored = pd.concat(frames, ignore_index=True).sort_values(
        ["superseded", "sequence"], ascending=[False, True]
    )
    stored["superseded"] |= stored.duplicated("run_id", keep="last")
    return stored.sort_values(["run_id", "sequence"])


def _spread(group: str, settings: pd.Series) -> pd.DataFrame:
    codes, texts = pd.factorize(settings)
    distinct = json.loads(f"[{','.join(texts.tolist())}]")
    keys = dict.fromkeys(key for mapping in distinct for key in mapping)
    columns = {
        f"{group}.{key}": _typed([mapping.get(key) for mapping in distinct]).take(codes) for key in keys
    }
    return pd.DataFrame(columns, index=settings.index)


def _typed(values: list[Any]) -> Any:
    """Whole numbers stay whole beside a null. Lists, mappings and mixtures become text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pd.array(values, dtype="boolean")
    if kinds == {int} and all(value is None or abs(value) < 2**63 for value in values):
        return pd.array(values, dtype="Int64")
    if kinds <= {int, float} and kinds != {int}:
        return np.array(values, dtype=float)
    return pd.array(
        [
            value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            for value in values
        ],
        dtype="str",
    )
