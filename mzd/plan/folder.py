"""Writes a plan's folder."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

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
from mzd.system.files import replace_file

SUMMARY, SIMULATION = "summary.json", "simulation"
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


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Create the folder, and check that a plan written there would replace only an earlier plan.

    Call this before solving, so that a bad folder is found early.
    """
    present = [folder / name for name in _FILES if (folder / name).exists()]
    for path in present:
        if not (folder / SUMMARY).exists() or any(path.samefile(given) for given in inputs):
            raise InputError(
                f"The plan would overwrite {path}, which is not from an earlier plan or is an input. "
                "Choose another output."
            )
    _check_not_open(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"output={folder} cannot be written: {error.strerror}.") from None


def set_edits_aside(folder: Path) -> Path | None:
    """Move the files changed since the plan was written to a folder of their own, and return that."""
    paths = [folder / name for name in _FILES if (folder / name).exists()]
    edited = [path for path in paths if path.stat().st_mtime > (folder / SUMMARY).stat().st_mtime]
    if not edited:
        return None
    aside = Path(tempfile.mkdtemp(prefix="edited-", dir=folder))
    for path in edited:
        path.replace(aside / path.name)
    return aside


def write_plan_files(
    folder: Path, summary: Mapping[str, Any], problem: Problem, evaluation: Evaluation | None
) -> list[str]:
    """Write a plan into the folder, and return the names of its files.

    Without a design there is only the summary. An earlier plan stays whole until this one is complete.
    """
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        draft = Path(scratch)
        _write_files(draft, summary, Account(problem), evaluation)
        names = [name for name in (SUMMARY, *_FILES) if (draft / name).exists()]
        try:
            _check_not_open(folder)
        except InputError as error:
            kept = shutil.copytree(draft, folder / draft.name.replace(".writing", "new"))
            raise InputError(f"{error} The new plan is in {kept}.") from None
        try:
            _move_in(draft, folder, names)
        except KeyboardInterrupt:
            _move_in(draft, folder, names)  # Finish, so that the folder does not mix two plans.
            raise
    return names


def _check_not_open(folder: Path) -> None:
    """Refuse if a file of the plan cannot be replaced, as on Windows while a spreadsheet has it open."""
    for path in (folder / name for name in (SUMMARY, *_FILES)):
        try:
            path.open("r+b").close()
        except FileNotFoundError:
            continue
        except PermissionError:
            raise InputError(f"{path} cannot be replaced. Close it, or choose another output.") from None


def _move_in(draft: Path, folder: Path, names: list[str]) -> None:
    """Replace the folder's plan with the draft. It can be called again after an interruption."""
    if (folder / SIMULATION / SUMMARY).exists():
        # Move the old simulation away, or it would be mistaken for one of the new plan.
        (folder / SIMULATION).replace(Path(tempfile.mkdtemp(prefix="earlier-", dir=folder), SIMULATION))
    for name in (SUMMARY, *_FILES):
        if name not in names:
            (folder / name).unlink(missing_ok=True)
        elif (draft / name).exists():
            replace_file(draft / name, folder / name)


def _write_files(
    folder: Path, summary: Mapping[str, Any], account: Account, evaluation: Evaluation | None
) -> None:
    (folder / SUMMARY).write_text(
        json.dumps({**summary, **account.fields()}, indent=1, ensure_ascii=False, allow_nan=False),
        encoding="utf-8",
    )
    if evaluation is not None and evaluation.routing.complete:
        instance, tables, drawing = (
            evaluation.problem.instance,
            plan_tables(evaluation),
            drawing_of(evaluation),
        )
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
    (folder / SUMMARY).touch()  # Any file newer than the summary counts as edited by the user.
