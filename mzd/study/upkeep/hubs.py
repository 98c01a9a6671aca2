"""The hubs of a study's stored designs."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mzd.analysis.grouping import groups, problem_axes, shown, under_one_name
from mzd.analysis.hub_choices import HubChoices
from mzd.analysis.runs import has_design
from mzd.errors import InputError, StudyWarning, counted
from mzd.network.problem import Problem
from mzd.network.routing import Routing
from mzd.study.grid.definition import read_study
from mzd.study.store.attempts import rows_with_designs
from mzd.study.store.results import read_results
from mzd.study.store.rows import Row, design_of
from mzd.study.store.shards import warn_of_missing_shards
from mzd.study.upkeep.rebuilding import TO_REBUILD, StoredStudy

_RESAMPLE = "instance.resample"
_COLUMNS = ["run_id", "hub", "name", "loads", "sent", "received"]


def load_hubs(study: Path | str) -> pd.DataFrame:
    """A row for each hub of each valid design of a study.

    The columns are `run_id`, `hub` (its id), `name`, the `loads` that pass through it, those that its zone
    has `sent` and `received`, and `lat` and `lon` or `x` and `y`. The instances are read again for this.
    Runs whose input is gone or has changed are left out, with a warning.

    Args:
        study: The study's folder.
    """
    folder = Path(study).expanduser()
    runs, stored = read_results(folder), StoredStudy(folder, read_study([]))
    warn_of_missing_shards([folder])
    tables, errors = [], []
    for row in rows_with_designs(folder, runs, *TO_REBUILD):
        try:
            tables.append(_hub_rows(row, stored.problem(row)[1]))
        except InputError as error:
            errors.append(error)
    if errors:
        warnings.warn(
            f"The hubs of {counted(len(errors), 'run')} are left out. {errors[0]}", StudyWarning, stacklevel=2
        )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)


def hub_choices(folders: Sequence[Path], runs: pd.DataFrame) -> Iterator[HubChoices | str]:
    """Yield the hubs chosen across the resampled loads, for each network and model of these runs.

    If a problem cannot be rebuilt, yields a sentence that says why instead.
    """
    if _RESAMPLE not in runs or (draws := under_one_name(runs[runs[_RESAMPLE].notna()])).empty:
        return
    keys = [*problem_axes(draws), *(name for name in ("instance.seed", "instance_files") if name in draws)]
    keys = [name for name in keys if draws[name].nunique(dropna=False) > 1]
    cheapest = draws[has_design(draws)].sort_values(["objective", "run_id"]).drop_duplicates("problem_id")
    rows, studies = {}, {}
    for folder in folders:
        stored = StoredStudy(folder, read_study([]))
        for row in rows_with_designs(folder, cheapest, *TO_REBUILD):
            if row["hub_of"] is not None:
                rows[row["run_id"]], studies[row["run_id"]] = row, stored
    for values, group in groups(draws, keys):
        own = cheapest[cheapest["problem_id"].isin(group["problem_id"]) & cheapest["run_id"].isin(rows)]
        if own.empty:
            continue
        try:
            first = own["run_id"].iloc[0]
            _, problem = studies[first].problem(rows[first])
        except InputError as error:
            yield f"The hubs of the resampled loads cannot be shown. {error}"
            continue
        designs = filter(None, (design_of(rows[run_id]) for run_id in own["run_id"]))
        yield HubChoices(
            " ".join(f"{name}={shown(value)}" for name, value in values.items() if name != "instance_files"),
            problem.instance,
            [design.hubs for design in designs],
            group["problem_id"].nunique() - len(own),
            _radius(problem, own),
        )


def _radius(problem: Problem, runs: pd.DataFrame) -> float:
    """The distance within which two hubs count as the same choice: about a third of the longest local leg.

    The whole leg would be too wide to tell anything, since every served place has a hub within it.
    """
    longest = np.nan_to_num(runs["local_max"].astype(float).median()) or problem.model.max_local or 0
    return float(f"{min(problem.model.max_local or np.inf, 1.1 * longest) / 3:.2g}")


def _hub_rows(row: Row, problem: Problem) -> pd.DataFrame:
    design = design_of(row)
    assert design is not None
    instance, routing = problem.instance, Routing(problem, design)
    columns = (
        row["run_id"],
        pd.array([instance.ids[hub] for hub in routing.hubs], dtype="str"),
        pd.array([instance.names[hub] for hub in routing.hubs], dtype="str"),
        routing.handled_loads,
        routing.zone_loads.sum(axis=1),
        routing.zone_loads.sum(axis=0),
    )
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)) | instance.positions(routing.hubs))
