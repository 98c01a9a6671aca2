"""Turns stored rows into the table that users read, with a column for each setting, and with gaps."""

import json
import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from mzd.analysis.runs import is_refuted_by_any, with_gaps
from mzd.common.columns import METRIC, names
from mzd.study.identity.aliases import alias_columns
from mzd.study.identity.sameness import instance_identities, solver_identities
from mzd.study.store.commands import Command
from mzd.study.store.parts import SCALARS, SCHEMA, frame_of
from mzd.study.store.published import Entry, published_costs
from mzd.study.store.rows import Row
from mzd.study.store.settings import StoredSettings
from mzd.study.tasks import RUN_GROUPS

_SHOWN = names("id", "setting", "outcome", "detail", "measure", "driving", "identity", "origin")


def results_of(stored: pd.DataFrame, commands: Sequence[Command], superseded: bool = False) -> pd.DataFrame:
    """Make the table of results from stored attempts. Superseded ones are left out, unless asked for."""
    stored = _with_identities(stored, commands)
    stored["refuted"] = is_refuted_by_any(stored)
    # Each folder's latest table of published costs applies only to that folder's problems.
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


def summary_of(row: Row) -> dict[str, Any]:
    """One row as `load_results` would give it, in JSON's types."""
    stored = frame_of(pa.Table.from_pylist([row], SCHEMA).select(SCALARS))
    shown = present(_with_identities(stored, [])).astype(object)
    summary = shown.where(shown.notna(), None).to_dict("records")[0]
    summary["finished_at"] = summary["finished_at"].isoformat()
    # JSON has no infinity.
    return {
        str(name): str(value) if value in (math.inf, -math.inf) else value for name, value in summary.items()
    }


def present(
    stored: pd.DataFrame,
    commands: Sequence[Command] = (),
    published: Sequence[tuple[list[Entry], pd.Series]] = (),
) -> pd.DataFrame:
    """Make the table that users read: give each setting and metric a column, and add the gaps.

    `published` has each table of published costs, with the ids of the problems that it may apply to.
    """
    stored = stored.reset_index(drop=True)
    settings = {group: StoredSettings(stored, group) for group in RUN_GROUPS}
    stored = stored.assign(**alias_columns(stored, settings, commands))
    spread = {group: settings[group].columns() for group in RUN_GROUPS}
    spread[f"{METRIC}NAME"] = _spread(stored["metrics"]).add_prefix(METRIC)
    if stored["model_columns"].notna().any():
        spread["added_columns"] = _spread(stored["model_columns"])
        lists = {
            text: json.dumps(list(json.loads(text))) for text in stored["model_columns"].dropna().unique()
        }
        stored = stored.assign(added_columns=stored["model_columns"].map(lists).astype("str"))
    runs = pd.concat([stored, *spread.values()], axis=1)
    if published:
        costs = [published_costs(runs[runs["problem_id"].isin(ids)], table) for table, ids in published]
        runs["published_cost"] = pd.concat(costs).groupby(level=0).min()
    runs = with_gaps(runs)
    return runs[[name for shown in _SHOWN for name in (shown, *spread.get(shown, ())) if name in runs]]


def _spread(texts: pd.Series) -> pd.DataFrame:
    """A column for each name in the rows' JSON of numbers by name."""
    codes, distinct = pd.factorize(texts)
    table = pd.DataFrame([*map(json.loads, distinct), {}], dtype=float)
    return table[sorted(table)].take(codes).set_axis(texts.index)
