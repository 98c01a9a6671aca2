"""Joins the stored simulations of a study to its runs."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mzd.analysis.runs import has_design
from mzd.common.columns import SIMULATED
from mzd.simulation import MEASURES, night_prices
from mzd.study.grid.run import digest
from mzd.study.store.folder import check_format, is_study
from mzd.study.store.parts import frame_of, read_parts
from mzd.study.store.results import read_results, warn_and_attach_folders
from mzd.study.store.results_file import write_results, write_table
from mzd.study.store.rows import DESIGN, Row
from mzd.study.store.shards import warn_of_missing_shards

# In the study's folder: the simulations' own store, and the table that is derived from it.
STORE, SIMULATIONS_TABLE = "simulations", "simulations.parquet"
_OUTCOME = ["status", "message", "seconds"]
_BASELINE = f"{SIMULATED}point_to_point."


def load_simulations(study: Path | str) -> pd.DataFrame:
    """A row for each stored design and each combination of settings that `mzd simulate` has tried on it.

    It has the run's columns, `simulation.*`, `sim.NAME`, and `sim.point_to_point.NAME` for the same loads.

    Args:
        study: The study's folder.
    """
    folder = Path(study).expanduser()
    simulations = read_simulations(folder, read_results(folder))
    warn_of_missing_shards([folder])
    return warn_and_attach_folders(simulations, [folder])


def write_simulations(folder: Path) -> pd.DataFrame:
    """Write simulations.parquet, and return its table."""
    simulations = read_simulations(folder, read_results(folder))
    write_table(simulations, folder / SIMULATIONS_TABLE)
    return simulations


def write_tables(folder: Path, draft_in: Path | None = None) -> pd.DataFrame | None:
    """Do what `write_results` does, and bring simulations.parquet into line if the study has one."""
    results = write_results(folder, draft_in)
    if (folder / SIMULATIONS_TABLE).exists() and is_study(folder / STORE):
        write_simulations(folder)
    return results


def read_simulations(folder: Path, runs: pd.DataFrame) -> pd.DataFrame:
    """The stored simulations of these runs, each joined to its run's columns and its baseline."""
    if (stored := _latest_attempts(folder / STORE)).empty:
        return runs.take([])
    outcomes = pd.DataFrame(
        [json.loads(text) if pd.notna(text) else {} for text in stored["metrics"]],
        columns=list(MEASURES),
        dtype=float,
    )
    outcomes = pd.concat([stored[_OUTCOME], outcomes], axis=1).set_axis(stored["run_id"])
    settings = list(map(json.loads, stored["solver_settings"]))
    links = pd.DataFrame(settings, columns=["design", "baseline"], dtype="str").assign(
        simulation_id=stored["run_id"]
    )
    columns = pd.DataFrame([one["columns"] for one in settings])
    # After an upgrade, a design may have been simulated again with the same settings.
    table = (
        pd.concat([links, columns], axis=1)
        .dropna(subset="design")
        .drop_duplicates(["design", *columns], keep="last")
    )
    table = table.join(outcomes.add_prefix(SIMULATED), on="simulation_id").join(
        outcomes.add_prefix(_BASELINE), on="baseline"
    )
    if table.empty:  # Only baselines have been made so far.
        return runs.take([])
    keys = {row["run_id"]: design_key(row) for row in rows_with_designs(folder, runs)}
    joined = runs.assign(design=runs["run_id"].map(keys).astype("str")).merge(
        table, on="design", suffixes=("", " simulated")
    )
    for name in (name for name in columns if name in runs):
        joined[name] = joined.pop(f"{name} simulated").fillna(joined[name])
    relays, direct = ({name: joined[prefix + name] for name in MEASURES} for prefix in (SIMULATED, _BASELINE))
    derived = {
        f"{SIMULATED}cost_ratio": relays["cost"] / direct["cost"],
        f"{SIMULATED}night_price": night_prices(relays, direct),
    }
    order = ["run_id", *(name for name in columns if name.startswith("simulation"))]
    return joined.drop(columns=["design", "baseline"]).assign(**derived).sort_values(order, ignore_index=True)


def rows_with_designs(folder: Path, runs: pd.DataFrame, *columns: str) -> Iterator[Row]:
    """The stored row of each of the runs that has a valid design, with those of one instance together."""
    table = read_parts(
        folder, ["run_id", "sequence", "problem_id", "instance_id", "instance_digest", *DESIGN, *columns]
    )
    attempts = frame_of(table.select(["run_id", "sequence", "instance_id"])).sort_values("sequence")
    latest = attempts[attempts["run_id"].isin(runs["run_id"][has_design(runs)])].drop_duplicates(
        "run_id", keep="last"
    )
    for batch in table.take(latest.sort_values(["instance_id", "run_id"]).index.to_numpy()).to_batches(200):
        yield from batch.to_pylist()


def design_key(row: Row) -> str:
    """A digest of a row's problem and design. Runs with the same key share their simulations."""
    return digest(json.dumps([row[name] for name in ("problem_id", "instance_digest", *DESIGN)]))


def _latest_attempts(store: Path) -> pd.DataFrame:
    if is_study(store):
        check_format(store)
    stored = frame_of(read_parts(store, ["run_id", "sequence", "solver_settings", "metrics", *_OUTCOME]))
    return stored.sort_values("sequence").drop_duplicates("run_id", keep="last").reset_index(drop=True)
