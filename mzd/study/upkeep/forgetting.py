"""Hides runs or simulations of a study, and shows them again."""

from pathlib import Path

from mzd.errors import InputError
from mzd.study.grid.filters import selected
from mzd.study.store.attempts import Forgetting, read_forgettings, write_forgettings
from mzd.study.store.folder import SIMULATIONS, check_format, open_for_writing
from mzd.study.store.results import read_results
from mzd.study.store.simulations import read_simulations, write_simulations, write_tables


def is_about_simulations(word: str) -> bool:
    """Whether a KEY=VALUE names a setting or a measure of a simulation."""
    return word.startswith(("simulation", "sim."))


def forget_runs(folder: Path, words: list[str]) -> Forgetting:
    """Hide the runs or simulations that meet every KEY=VALUE, and return the log entry. No row is deleted."""
    check_format(store := _store_for(folder, words))
    with open_for_writing(store):
        runs = read_results(folder)
        if store == folder:
            ids = selected(runs, words)["run_id"].tolist()
        else:
            every = read_simulations(folder, runs, every=True)
            chosen = selected(every, words)
            still_needed = every["baseline"][~every["simulation_id"].isin(chosen["simulation_id"])]
            ids = sorted({*chosen["simulation_id"], *chosen["baseline"]} - {*still_needed})
        entry = Forgetting.now(store, words, ids)
        _write_log(folder, store, [*read_forgettings(store), entry])
    return entry


def undo_forgetting(folder: Path, words: list[str]) -> Forgetting:
    """Undo the latest `mzd forget`, or the latest with exactly these words. Returns its log entry."""
    check_format(folder)
    entries = sorted(
        [*read_forgettings(folder), *read_forgettings(folder / SIMULATIONS)], key=lambda one: one.at
    )
    if not (fitting := [entry for entry in entries if not words or set(words) == set(entry.words)]):
        known = "; ".join(" ".join(entry.words) for entry in entries) or "nothing"
        raise InputError(f"There is no such `mzd forget` to undo. {folder} has forgotten {known}.")
    with open_for_writing(store := _store_for(folder, fitting[-1].words)):
        _write_log(folder, store, [entry for entry in read_forgettings(store) if entry != fitting[-1]])
    return fitting[-1]


def _store_for(folder: Path, words: list[str]) -> Path:
    return folder / SIMULATIONS if any(map(is_about_simulations, words)) else folder


def _write_log(folder: Path, store: Path, entries: list[Forgetting]) -> None:
    write_forgettings(store, entries)
    (write_tables if store == folder else write_simulations)(folder, store)
