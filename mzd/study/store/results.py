"""Gathers stored rows into the table that users read. Nothing here executes or unpickles."""

import json
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mzd.analysis.doubts import cautions
from mzd.analysis.runs import FAILURES, METRIC, is_refuted_by_any, with_gaps
from mzd.errors import InputError, StudyWarning
from mzd.network.measures import MEASURES
from mzd.study.grid.best_known import Entry, read_best_known
from mzd.study.grid.run import RUN_GROUPS
from mzd.study.identity.aliases import alias_columns
from mzd.study.identity.instances import instance_identities
from mzd.study.identity.slots import superseded_runs
from mzd.study.identity.solvers import solver_identities
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import check_format
from mzd.study.store.forget_log import is_forgotten
from mzd.study.store.parts import SCALARS, SCHEMA, frame_of, read_parts
from mzd.study.store.published import published_costs
from mzd.study.store.rows import TRACE, Row
from mzd.study.store.settings import StoredSettings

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
_MARKS = ("refuted", "over_limit")
_ORIGIN = ("solver_source", "mzd_version", "python_version", "host", "cpu", "finished_at", "command")
_IDENTITY = ("instance_digest", "instance_files", "solver_target", "solver_revision", "same_as", "gazetteer")


def load_results(
    *studies: Folders, superseded: bool = False, best_known: Path | str | None = None
) -> pd.DataFrame:
    """A row for each run of one or more studies, finished or not.

    Each of `mzd.analysis.cautions` is given as a warning.

    Args:
        *studies: Their folders.
        superseded: Include replaced and forgotten runs and earlier attempts, flagged in this column.
        best_known: A table of published costs, in place of any that the studies were run with.
    """
    folders = _folders(studies)
    return handed_over(read_results(folders, superseded=superseded, best_known=best_known), folders)


def read_results(
    *studies: Folders, superseded: bool = False, best_known: Path | str | None = None
) -> pd.DataFrame:
    stored, commands = _gather(studies, SCALARS)
    if best_known is not None:
        commands = [one | {"best_known": None} for one in commands] + [
            {"best_known": read_best_known(best_known)}
        ]
    return results_of(stored, commands, superseded)


def results_of(stored: pd.DataFrame, commands: Sequence[Command], superseded: bool = False) -> pd.DataFrame:
    stored = _with_identities(stored, commands)
    stored["refuted"] = is_refuted_by_any(stored)
    # Each folder's latest table speaks of that folder's problems.
    tables = {one.get("folder"): one["best_known"] for one in commands if one.get("best_known")}
    published = [
        (table, stored["problem_id"][stored["study"] == folder] if folder else stored["problem_id"])
        for folder, table in tables.items()
    ]
    shown = stored if superseded else stored[~stored["superseded"]].drop(columns="superseded")
    return present(shown, commands, published)


def _with_identities(stored: pd.DataFrame, commands: Sequence[Command]) -> pd.DataFrame:
    by_age = stored.sort_values("sequence")
    return stored.assign(**instance_identities(by_age, commands), **solver_identities(by_age))


def handed_over(runs: pd.DataFrame, folders: Iterable[Path]) -> pd.DataFrame:
    """For a caller in Python, who is warned, and whose report can then find the traces."""
    runs.attrs["studies"] = [str(folder.absolute()) for folder in folders]
    for caution in cautions(runs):
        warnings.warn(caution, StudyWarning, stacklevel=3)
    return runs


def load_traces(*studies: Folders) -> pd.DataFrame:
    """How each run's best `objective` and `bound` moved over `seconds`: a row a change.

    Args:
        *studies: Their folders.
    """
    stored, _ = _gather(studies, ["run_id", "sequence", "status", *TRACE])
    stored = stored[~stored["superseded"] & stored["trace_seconds"].notna()]
    columns = {name.removeprefix("trace_"): np.concatenate([[], *stored[name]]) for name in TRACE}
    run_ids = stored["run_id"].repeat(stored["trace_seconds"].map(len).astype(int)).reset_index(drop=True)
    return pd.DataFrame({"run_id": run_ids, **columns})


def summary_of(row: Row) -> dict[str, Any]:
    """One row as `load_results` would give it, in JSON's types."""
    stored = frame_of(pa.Table.from_pylist([row], SCHEMA).select(SCALARS))
    shown = present(_with_identities(stored, [])).astype(object)
    summary = shown.where(shown.notna(), None).to_dict("records")[0]
    return {
        str(name): value.isoformat() if name == "finished_at" else value for name, value in summary.items()
    }


def present(
    stored: pd.DataFrame,
    commands: Sequence[Command] = (),
    published: Sequence[tuple[list[Entry], pd.Series]] = (),
) -> pd.DataFrame:
    """Stored rows with each setting in a column of its own, and with gaps.

    `published` has each table of published costs, with the ids of the problems that it may speak of.
    """
    stored = stored.reset_index(drop=True)
    settings = {group: StoredSettings(stored, group) for group in RUN_GROUPS}
    stored = stored.assign(**alias_columns(stored, settings, commands))
    spread = [frame for group in RUN_GROUPS for frame in (stored[[group]], settings[group].columns())]
    ids = ["run_id", "problem_id", "instance_id"]
    metrics = _metric_columns(stored["metrics"])
    runs = pd.concat([stored.drop(columns=list(RUN_GROUPS)), *spread, metrics], axis=1)
    if published:
        costs = [published_costs(runs[runs["problem_id"].isin(ids)], table) for table, ids in published]
        runs["published_cost"] = pd.concat(costs).groupby(level=0).min()
    runs = with_gaps(runs)
    rest = [
        *_OUTCOME,
        *_DETAILS,
        *metrics,
        *_ORIGIN,
        *_MARKS,
        *_IDENTITY,
        *(name for name in ("published_cost", "sampled", "study", "superseded") if name in runs),
    ]
    return runs[[*ids, *(name for frame in spread for name in frame), *rest]]


def _metric_columns(texts: pd.Series) -> pd.DataFrame:
    codes, distinct = pd.factorize(texts)
    table = pd.DataFrame([*map(json.loads, distinct), {}], dtype=float)
    return table[sorted(table)].add_prefix(METRIC).take(codes).set_axis(texts.index)


def _folders(studies: Sequence[Folders]) -> list[Path]:
    return [
        Path(one).expanduser()
        for given in studies
        for one in ([given] if isinstance(given, Path | str) else given)
    ]


def attempts_in(
    table: pa.Table, folder: Path, commands: Sequence[Command], replaced: set[str]
) -> pd.DataFrame:
    """Rows of one study, oldest first, flagged if `superseded`."""
    # A merge that was cut short leaves its rows twice.
    frame = frame_of(table).drop_duplicates(["run_id", "sequence"]).sort_values("sequence")
    is_earlier = frame.duplicated("run_id", keep="last")
    is_hidden = is_forgotten(folder, frame["run_id"].isin, frame["sequence"].to_numpy(int))
    frame["superseded"] = frame["run_id"].isin(replaced) | is_earlier | is_hidden
    samples = {one["id"]: json.dumps(one["sampled"]) for one in commands if one.get("sampled")}
    if samples and "command" in frame:
        frame["sampled"] = frame["command"].map(samples).astype("str")
    return frame


def _gather(studies: Sequence[Folders], columns: list[str]) -> tuple[pd.DataFrame, list[Command]]:
    """Every attempt at every run, with all but one flagged as superseded; and the commands, oldest first."""
    if not (folders := _folders(studies)):
        raise InputError("Name the folder of at least one study.")
    frames, commands = [], list[Command]()
    for folder in folders:
        check_format(folder)
        own = read_commands(folder)
        commands += [one | {"folder": str(folder)} for one in own] if len(folders) > 1 else own
        frame = attempts_in(read_parts(folder, columns), folder, own, superseded_runs(own))
        frames.append(frame.assign(study=str(folder)) if len(folders) > 1 else frame)
    stored = pd.concat(frames, ignore_index=True)
    if len(folders) > 1:
        commands.sort(key=lambda command: command.get("started_at", ""))
        # Across folders the latest attempt counts too, but never a failure before an answer.
        ranked = stored.assign(failed=stored["status"].isin(FAILURES)).sort_values(
            ["superseded", "failed", "sequence"], ascending=[True, True, False]
        )
        stored["superseded"] |= ranked.duplicated("run_id")
    return stored.sort_values(["run_id", "sequence"], ignore_index=True), commands
