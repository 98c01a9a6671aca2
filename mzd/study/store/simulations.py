"""Joins the stored simulations of a study to its runs."""

import json
import warnings
from collections import defaultdict
from pathlib import Path

import pandas as pd

from mzd.analysis.codes import plain
from mzd.common.columns import BASELINE, SIMULATED
from mzd.common.output import replacing
from mzd.errors import StudyWarning, counted
from mzd.simulation import MEASURES, night_prices
from mzd.study.store.attempts import Attempts, rows_with_designs
from mzd.study.store.commands import read_commands
from mzd.study.store.folder import SIMULATIONS, check_format, is_study
from mzd.study.store.parts import frame_of
from mzd.study.store.results import read_results, warn_and_attach_folders, warning_if_open, write_results
from mzd.study.store.rows import DESIGN, Row
from mzd.study.store.shards import warn_of_missing_shards
from mzd.study.tasks import digest

SIMULATIONS_TABLE = "simulations.parquet"
_OUTCOME = ["status", "message", "seconds"]
# The columns by which a simulation is joined to its run, which the table does not show.
_LINKS = ["design", "baseline", "sequence", "instance_read", "instance_stored"]


def load_simulations(study: Path | str) -> pd.DataFrame:
    """A row for each stored design and each combination of settings that `mzd simulate` has tried on it.

    It has the run's columns, `simulation.*`, `sim.NAME`, and `sim.point_to_point.NAME` for the same loads.

    Args:
        study: The study's folder.
    """
    folder = Path(study).expanduser()
    simulations = read_simulations(folder, read_results(folder))
    warn_of_missing_shards([folder])
    warn_of_missing_shards([folder / SIMULATIONS])
    return warn_and_attach_folders(simulations, [folder])


def write_simulations(folder: Path, draft_in: Path | None = None) -> pd.DataFrame:
    """Write simulations.parquet, and return its table."""
    simulations, path = read_simulations(folder, read_results(folder)), folder / SIMULATIONS_TABLE
    with warning_if_open(path), replacing(path, draft_in) as file:
        simulations.to_parquet(file, compression="zstd", index=False)
    return simulations


def write_tables(folder: Path, draft_in: Path | None = None) -> pd.DataFrame | None:
    """Do what `write_results` does, and bring simulations.parquet into line if the study has one."""
    results = write_results(folder, draft_in)
    if (folder / SIMULATIONS_TABLE).exists() and is_study(folder / SIMULATIONS):
        write_simulations(folder, draft_in)
    return results


def design_key(row: Row) -> str:
    """A digest of a row's problem and design. Runs with the same key share their simulations."""
    # Release 1.2 had no routes, and its keys must stay the same.
    parts = [name for name in DESIGN if name != "routes" or row[name] is not None]
    return digest(json.dumps([row[name] for name in ("problem_id", "instance_digest", *parts)]))


def read_simulations(folder: Path, runs: pd.DataFrame, every: bool = False) -> pd.DataFrame:
    """The simulations that count for these runs, each joined to its run's columns and to its baseline.

    With `every`, it also has those of other dates and of earlier releases, and the columns of the join.
    """
    stored, settings = _stored_simulations(folder / SIMULATIONS)
    if stored.empty:
        return runs.take([])
    rows = ((row["run_id"], design_key(row), row["instance_id"]) for row in rows_with_designs(folder, runs))
    designs = pd.DataFrame(rows, columns=["run_id", "design", "instance_stored"], dtype="str")
    runs = pd.DataFrame({name: plain(values) for name, values in runs.items()})
    table = runs.merge(designs, on="run_id").merge(stored, on="design", suffixes=("", " simulated"))
    for name in (name for name in settings if name in runs):
        table[name] = table.pop(f"{name} simulated").fillna(table[name])
    table = table if every else _current(folder, table, ["run_id", *settings])
    relays, direct = ({name: table[prefix + name] for name in MEASURES} for prefix in (SIMULATED, BASELINE))
    derived = {"cost_ratio": relays["cost"] / direct["cost"], "night_price": night_prices(relays, direct)}
    table = table.assign(**{SIMULATED + name: values for name, values in derived.items()})
    order = ["run_id", *(name for name in settings if name.startswith("simulation"))]
    return table.drop(columns=[] if every else _LINKS).sort_values(order, ignore_index=True)


def stored_scenarios(folder: Path) -> list[Row]:
    """The distinct settings with which a study's designs were simulated, each by its columns."""
    if not is_study(folder / SIMULATIONS):
        return []
    attempts = Attempts(folder / SIMULATIONS, ["solver_settings"])
    described = map(json.loads, attempts.table.filter(attempts.is_current([]))["solver_settings"].to_pylist())
    texts = {json.dumps(one["columns"]) for one in described if one["design"]}
    return list(map(json.loads, sorted(texts)))


def _stored_simulations(store: Path) -> tuple[pd.DataFrame, list[str]]:
    """A row for each simulation of a design, with its baseline's outcome. Also the names of its settings."""
    if not is_study(store):
        return pd.DataFrame(), []
    check_format(store)
    attempts = Attempts(store, ["run_id", "sequence", "instance_id", "solver_settings", "metrics", *_OUTCOME])
    stored = frame_of(attempts.table.filter(attempts.is_current([])).sort_by("sequence"))
    if stored.empty:
        return stored, []
    metrics = [json.loads(text) for text in stored["metrics"].fillna("{}")]
    outcomes = stored[_OUTCOME].join(pd.DataFrame(metrics, columns=list(MEASURES), dtype=float))
    outcomes = outcomes.set_axis(stored["run_id"])
    described = list(map(json.loads, stored["solver_settings"]))
    settings = pd.DataFrame([one["columns"] for one in described])
    links = pd.DataFrame(described, columns=["design", "baseline"], dtype="str").assign(
        simulation_id=stored["run_id"], sequence=stored["sequence"], instance_read=stored["instance_id"]
    )
    table = links.join(settings).dropna(subset="design")
    table = table.join(outcomes.add_prefix(SIMULATED), on="simulation_id")
    return table.join(outcomes.add_prefix(BASELINE), on="baseline"), list(settings.columns)


def _current(folder: Path, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Keep one simulation for each run and its settings: the latest with the dates that it has now."""
    uses_dates = table["simulation.arrivals"].eq("dates") | table["simulation.period_days"].isna()
    table = table.assign(fits=~uses_dates | _has_current_dates(folder, table))
    latest = table.sort_values(["fits", "sequence"]).drop_duplicates(keys, keep="last")
    if stale := (~latest["fits"]).sum():
        warnings.warn(
            f"The table leaves out {counted(stale, 'simulation')} whose loads may have had other dates than "
            f"they have now. To bring them up to date, repeat `mzd simulate {folder}` with its settings.",
            StudyWarning,
            stacklevel=1,
        )
    return latest[latest["fits"]].drop(columns="fits")


def _has_current_dates(folder: Path, table: pd.DataFrame) -> pd.Series:
    """Flag the simulations of the dates that their run's instance had when a command last read it.

    Commands up to release 1.2 recorded no dates. Their simulations count if the files were never edited.
    """
    commands = [*read_commands(folder), *read_commands(folder / SIMULATIONS)]
    of_instances, of_baselines, contents = dict[str, str](), dict[str, str](), defaultdict(set)
    for command in sorted(commands, key=lambda command: command.get("order", 0)):
        of_instances |= command.get("dates", {})
        of_baselines |= command.get("dates_of_baselines", {})
        for instance, files in command.get("input_files", {}).items():
            contents[instance].add(tuple(sorted(content for _, content in files.values())))
    pairs = zip(table["instance_stored"], table["instance_read"], strict=True)
    is_unedited = [len(contents[stored] | contents[read]) <= 1 for stored, read in pairs]
    then, now = table["baseline"].map(of_baselines), table["instance_stored"].map(of_instances)
    return then.eq(now).where(then.notna(), pd.Series(is_unedited, table.index, bool)).astype(bool)
