"""Writes a plan's folder."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.common.output import OwnFiles, digests_in, drafting, read_json
from mzd.common.spreadsheets import Line, write_csv, write_workbook
from mzd.errors import InputError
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

SUMMARY, SIMULATION = "summary.json", "simulation"
# The entry of a summary that lists the files beside it.
OWN_FILES = "written_files"
_FILES = (
    "zones.csv",
    "routes.csv",
    "hubs.csv",
    "lanes.csv",
    "plan.xlsx",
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
    folder: Path, summary: Mapping[str, Any], problem: Problem, evaluation: Evaluation | None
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
        if is_simulation(folder / SIMULATION):
            # Move the old simulation away, or it would be mistaken for one of the new plan.
            (folder / SIMULATION).replace(Path(tempfile.mkdtemp(prefix="earlier-", dir=folder), SIMULATION))
        _own_files(folder).replace_by(draft, SUMMARY)
    return names


def is_simulation(folder: Path) -> bool:
    """Whether `mzd simulate` wrote the summary in this folder."""
    return {"relays", "point_to_point"} <= read_summary(folder / SUMMARY).keys()


def write_summary(draft: Path, summary: Mapping[str, Any]) -> None:
    """Write summary.json, with a list of the draft's other files."""
    text = json.dumps(
        {**summary, OWN_FILES: digests_in(draft)}, indent=1, ensure_ascii=False, allow_nan=False
    )
    (draft / SUMMARY).write_text(text, encoding="utf-8")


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
    sheets: dict[str, Any] = {"overview": overview(evaluation, summary), **tables}
    sheets["input"] = [Line([text], "text") for text in account.lines()]
    if instance.provenance.unknown_places:
        sheets["unknown places"] = form_of(instance.provenance)
    sheets["summary"] = pd.DataFrame(
        [item for item in summary.items() if not isinstance(item[1], dict)], columns=["item", "value"]
    )
    write_workbook(sheets, folder / "plan.xlsx")
    write_picture(evaluation, drawing, folder / "map.png")
    write_page(evaluation, drawing, folder / "map.html")
    if instance.geographic and instance.points is not None:
        write_geojson(evaluation, tables, folder / "network.geojson")
