"""Writes a plan's folder."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.common.output import OwnFiles, digests_in, drafting, file_digest, read_json, write_atomically
from mzd.common.spreadsheets import Line, write_csv, write_workbook
from mzd.errors import InputError, StudyWarning
from mzd.instances import form_of
from mzd.network.evaluation import Evaluation
from mzd.network.problem import Problem
from mzd.plan.account import Account
from mzd.plan.drawing import drawing_of
from mzd.plan.geojson import write_geojson
from mzd.plan.overview import overview
from mzd.plan.page import write_page
from mzd.plan.picture import write_picture
from mzd.plan.tables import plan_tables
from mzd.system.files import replace_file

SUMMARY, SIMULATION, _WORKBOOK = "summary.json", "simulation", "plan.xlsx"
# The entry of a summary that lists the files beside it.
OWN_FILES = "written_files"
_FILES = (
    "zones.csv",
    "routes.csv",
    "hubs.csv",
    "lanes.csv",
    _WORKBOOK,
    "map.png",
    "map.html",
    "network.geojson",
)


def read_summary(path: Path) -> dict[str, Any]:
    """What a plan's summary.json holds, or nothing if it cannot be read."""
    return read_json(path, dict) or {}


def _own_files(folder: Path) -> OwnFiles:
    """The files of the plan in a folder, which its summary lists. None, if the summary is not a plan's."""
    summary = read_summary(folder / SUMMARY)
    if not {"status", "objective", "model.max_lane"} <= summary.keys():
        return OwnFiles(folder, {})
    if isinstance(listed := summary.get(OWN_FILES), dict):
        return OwnFiles(folder, {SUMMARY: None} | listed)
    # Up to release 1.2 there was no list, and the summary was written last.
    paths = [
        folder / name for name in _FILES if summary["objective"] is not None and (folder / name).exists()
    ]
    written = (folder / SUMMARY).stat().st_mtime
    record = {path.name: "edited" if path.stat().st_mtime > written else None for path in paths}
    return OwnFiles(folder, {SUMMARY: None} | record)


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Create the folder, and check that a plan written there would replace only an earlier plan.

    Call this before solving, so that a bad folder is found early.
    """
    _own_files(folder).refuse_to_overwrite([*_FILES, SUMMARY])
    for path in (folder / name for name in _FILES if (folder / name).exists()):
        if any(path.samefile(given) for given in inputs):
            raise InputError(f"The plan would overwrite {path}, which is an input. Choose another output.")
    _check_not_open(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"output={folder} cannot be written: {error.strerror}.") from None


def set_edits_aside(folder: Path) -> Path | None:
    """Move the files changed since the plan was written to a folder of their own, and return that."""
    return _own_files(folder).set_edits_aside()


def write_plan_files(
    folder: Path,
    summary: Mapping[str, Any],
    problem: Problem,
    evaluation: Evaluation | None,
    sets_simulation_aside: bool = True,
) -> list[str]:
    """Write a plan into the folder, and return the names of its files.

    Without a design there is only the summary. An earlier plan stays whole until this one is complete.
    """
    with drafting(folder) as draft:
        account = Account(problem)
        if evaluation is not None and evaluation.routing.complete:
            _write_design(draft, summary, account, evaluation)
        has_routes = evaluation is not None and evaluation.design.stops is not None
        write_summary(draft, {**summary, **account.fields(), "has_stated_routes": has_routes})
        names = [name for name in (SUMMARY, *_FILES) if (draft / name).exists()]
        try:
            check_folder(folder, [])
        except InputError as error:
            kept = shutil.copytree(draft, tempfile.mkdtemp(prefix="new-", dir=folder), dirs_exist_ok=True)
            raise InputError(f"{error} The new plan is in {kept}.") from None
        if sets_simulation_aside and is_simulation(folder / SIMULATION):
            # Move the old simulation away, or it would be mistaken for one of the new plan.
            (folder / SIMULATION).replace(Path(tempfile.mkdtemp(prefix="earlier-", dir=folder), SIMULATION))
        _own_files(folder).replace_by(draft, SUMMARY)
    return names


def is_simulation(folder: Path) -> bool:
    """Whether `mzd simulate` wrote the summary in this folder."""
    return {"relays", "point_to_point"} <= read_summary(folder / SUMMARY).keys()


def write_summary(draft: Path, summary: Mapping[str, Any], name: str = SUMMARY) -> None:
    """Write a summary, with a list of the draft's other files."""
    (draft / name).write_text(_as_json({**summary, OWN_FILES: digests_in(draft)}), encoding="utf-8")


def _as_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=1, ensure_ascii=False, allow_nan=False)


def _check_not_open(folder: Path) -> None:
    """Refuse if a file of the plan cannot be replaced, as on Windows while a spreadsheet has it open."""
    for path in (folder / name for name in (SUMMARY, *_FILES)):
        try:
            path.open("r+b").close()
        except FileNotFoundError:
            continue
        except PermissionError:
            raise InputError(f"{path} cannot be replaced. Close it, or choose another output.") from None


def _write_design(folder: Path, summary: Mapping[str, Any], account: Account, evaluation: Evaluation) -> None:
    instance, tables, drawing = evaluation.problem.instance, plan_tables(evaluation), drawing_of(evaluation)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    _write_workbook(folder / _WORKBOOK, summary, account, evaluation, tables, ())
    write_picture(evaluation, drawing, folder / "map.png")
    write_page(evaluation, drawing, folder / "map.html")
    if instance.geographic and instance.points is not None:
        write_geojson(evaluation, tables, folder / "network.geojson")


def _write_workbook(
    path: Path,
    summary: Mapping[str, Any],
    account: Account,
    evaluation: Evaluation,
    tables: Mapping[str, pd.DataFrame],
    simulated: Iterable[Line],
) -> None:
    provenance = evaluation.problem.instance.provenance
    sheets: dict[str, Any] = {"overview": overview(evaluation, summary, simulated), **tables}
    sheets["input"] = [Line([text], "text") for text in account.lines()]
    if provenance.unknown_places:
        sheets["unknown places"] = form_of(provenance)
    sheets["summary"] = pd.DataFrame(
        [item for item in summary.items() if not isinstance(item[1], dict | list)], columns=["item", "value"]
    )
    write_workbook(sheets, path)


def add_to_workbook(folder: Path, evaluation: Evaluation, simulated: Iterable[Line]) -> None:
    """Write the workbook again, with a simulation's lines at its top. One that was edited is left alone."""
    summary, path, problem = read_summary(folder / SUMMARY), folder / _WORKBOOK, evaluation.problem
    listed = summary.get(OWN_FILES) or {}
    try:
        if (
            summary.get("instance_digest") != problem.instance.digest
            or summary["objective"] != evaluation.objective
        ):
            raise InputError("The simulation is of other loads, costs or zones than its own.")
        if not path.is_file() or listed.get(_WORKBOOK) != file_digest(path)[:16]:
            raise InputError("It has been edited, or is from an earlier release.")
        _check_not_open(folder)
    except InputError as error:
        warnings.warn(f"{path} does not show this simulation. {error}", StudyWarning, stacklevel=1)
        return
    with drafting(folder) as draft:
        _write_workbook(
            draft / _WORKBOOK, summary, Account(problem), evaluation, plan_tables(evaluation), simulated
        )
        summary[OWN_FILES] = listed | digests_in(draft)
        replace_file(draft / _WORKBOOK, path)
    write_atomically(folder / SUMMARY, _as_json(summary).encode())
