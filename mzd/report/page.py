"""Writes a report: the page, and each table and figure as files beside it."""

import base64
import dataclasses
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from mzd.analysis.grouping import under_one_name
from mzd.report import cells, overview
from mzd.report.blocks import Block, Picture, Section, Table
from mzd.report.figures import RC
from mzd.report.findings import Findings
from mzd.spreadsheets import write_csv

_ROWS_ON_PAGE = 60
_OURS = {"tables": (".csv", ".tex"), "figures": (".png", ".pdf")}
_LIST = ".written"


def write_report(
    folder: Path, title: str, runs: pd.DataFrame, traces: pd.DataFrame, commands: Sequence[Mapping[str, Any]]
) -> Path:
    _clear(folder)
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout|Data has no positive")
        sections: list[dict[str, Any]] = [
            {"title": section.title, "blocks": blocks}
            for section in _sections(runs, traces, commands)
            if (blocks := [_written(block, folder) for block in section.blocks if not _is_empty(block)])
        ]
    (folder / _LIST).write_text(
        "\n".join(block["stem"] for section in sections for block in section["blocks"] if "stem" in block)
    )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mzd.report", ""), autoescape=True, trim_blocks=True
    )
    counts = {"runs": len(runs), "problems": runs["problem_id"].nunique()}
    page = templates.get_template("page.html").render(title=title, sections=sections, **counts)
    (folder / "index.html").write_text(page, encoding="utf-8")
    return folder / "index.html"


def _sections(
    runs: pd.DataFrame, traces: pd.DataFrame, commands: Sequence[Mapping[str, Any]]
) -> list[Section]:
    if runs.empty:
        return [Section("What was run", ["No run has finished yet."])]
    runs = under_one_name(runs)
    findings = Findings(runs, traces)
    parts = {
        "Cautions": overview.cautions(runs),
        "What was run": overview.what_was_run(runs, commands),
        "Outcomes": overview.outcomes(runs),
        "Gap": findings.gaps(),
        "Runtime": findings.runtime(),
        "Solver against solver": findings.duels(),
        "Designs": findings.designs(),
        "Parameter effects": findings.effects(),
        "Trade-offs": findings.trade_offs(),
    }
    return [Section(title, list(blocks)) for title, blocks in parts.items()]


def _clear(folder: Path) -> None:
    """Remove the files of an earlier report, and none that the user has put beside them."""
    stems = (folder / _LIST).read_text().split() if (folder / _LIST).is_file() else []
    for kind, suffixes in _OURS.items():
        (folder / kind).mkdir(parents=True, exist_ok=True)
        for path in (folder / kind).iterdir():
            if path.stem in stems and path.suffix in suffixes:
                path.unlink()


def _is_empty(block: Block) -> bool:
    return isinstance(block, Table) and block.rows.empty


def _written(block: Block, folder: Path) -> dict[str, Any]:
    """Write the block's files, and return what the template shows of it."""
    if isinstance(block, str):
        return {"text": block.split("`")}
    stem = re.sub(r"\W+", "_", block.name, flags=re.ASCII)[:120]
    shared = {"stem": stem, "caption": block.caption.split("`")}
    if isinstance(block, Picture):
        block.figure.savefig(folder / "figures" / f"{stem}.pdf", metadata={"CreationDate": None})
        block.figure.savefig(png := folder / "figures" / f"{stem}.png", dpi=220)
        return shared | {
            "png": base64.b64encode(png.read_bytes()).decode(),
            "width": int(block.figure.get_figwidth() * 115),
        }
    write_csv(block.rows, folder / "tables" / f"{stem}.csv")
    blank = [name for name, column in block.rows.items() if column.eq("").fillna(False).all()]
    block = dataclasses.replace(block, rows=block.rows.drop(columns=blank))
    (folder / "tables" / f"{stem}.tex").write_text(cells.latex(block), encoding="utf-8")
    return shared | {
        "header": [re.split(r"(?<=[._])", str(name)) for name in block.rows.columns],
        "numeric": cells.numeric_columns(block),
        "rows": cells.text_rows(block, _ROWS_ON_PAGE),
        "hidden": max(len(block.rows) - _ROWS_ON_PAGE, 0),
    }
