"""Writes a report: the page, and each table and figure as files beside it."""

import base64
import dataclasses
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from mzd.analysis.doubts import cautions
from mzd.analysis.latex import tabular, to_latex
from mzd.analysis.summary import findings_of
from mzd.analysis.typesetting import typeset
from mzd.analysis.wording import heading
from mzd.common.output import OwnFiles, digests_in, drafting
from mzd.common.spreadsheets import write_csv
from mzd.report import cells, effects, hubs, overview, samples, simulations, solvers, tuning
from mzd.report.blocks import Background, Block, Finding, Picture, ResultsTable, Table
from mzd.report.figures import RC
from mzd.report.runs import ReportedRuns, StudyView
from mzd.system.resources import release_free_memory

_EVIDENCE = {
    "Gap": solvers.gaps,
    "Runtime": solvers.runtime,
    "Solver against solver": solvers.pairwise_comparisons,
    "Sampled settings": samples.sampled_effects,
    "Parameter effects": effects.effects,
    "Designs": effects.designs,
    "Simulation": simulations.simulations,
    "Trade-offs": effects.trade_offs,
}
_SUFFIXES_BY_FOLDER = {"tables": (".csv", ".tex"), "figures": (".png", ".pdf")}
_SHOWN_IF_ANY = ("certified_gap", "worst_certified_gap", "own_best", "runs_left_out")
# The record lists the files of a report, so that the next report replaces those and no others.
_PAGE, _RECORD = "index.html", ".written"


def write_page(folder: Path, reported: ReportedRuns, background: Background) -> Path:
    """Write `index.html` and its tables and figures into `folder`, and return the path of the page."""
    own = _own_files(folder)
    own.refuse_to_overwrite([_PAGE, _RECORD])
    folder.mkdir(parents=True, exist_ok=True)
    with drafting(folder) as draft:
        _write_files(draft, reported, background)
        (draft / _RECORD).write_text(json.dumps(digests_in(draft)), encoding="utf-8")
        own.replace_by(draft, _RECORD)
    return folder / _PAGE


def _write_files(folder: Path, reported: ReportedRuns, background: Background) -> None:
    runs = reported.runs
    for kind in _SUFFIXES_BY_FOLDER:
        (folder / kind).mkdir()
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout|Data has no positive")
        sections: list[dict[str, Any]] = [
            {"title": title, "blocks": written}
            for title, blocks in _sections(reported, background)
            if (written := [_written(block, folder) for block in blocks if not _is_empty(block)])
        ]
    stems = dict.fromkeys(
        block["stem"] for section in sections for block in section["blocks"] if "stem" in block
    )
    pictures = {block["stem"] for section in sections for block in section["blocks"] if "png" in block}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mzd.report", ""), autoescape=True, trim_blocks=True
    )
    counts = {"runs": len(runs), "problems": runs["problem_id"].nunique()}
    page = templates.get_template("page.html").render(
        title=background.title, sections=sections, stems=stems, pictures=pictures, **counts
    )
    (folder / _PAGE).write_text(page, encoding="utf-8")


def _sections(reported: ReportedRuns, background: Background) -> Iterator[tuple[str, Iterable[Block]]]:
    """Yield the title and the blocks of each section."""
    every = runs = reported.runs
    if runs.empty:
        yield "Findings", ["No run has finished yet."]
        return
    opening: list[Block] = []
    record, is_final = background.tuning, False
    if record:
        runs, is_final = tuning.outside_the_race(runs, record, background.commands)
        said_below = cautions(runs)
        opening += [
            *tuning.verdict(record),
            *(Finding(text, "") for text in cautions(every) if text not in said_below),
        ]
    view = StudyView(runs, background.read_traces, background.simulations) if len(runs) else None
    if view:
        found = findings_of(view)
        if record:
            opening.append("In the final comparison alone:" if is_final else "Outside the race:")
            found = [one for one in found if not is_final or one.kind != tuning.answered_kind(record)]
        opening += hubs.hub_findings(background.hub_choices)
        opening += [Finding(one.text, one.evidence) for one in found]
        opening += [Finding(text, "") for text in background.omissions]
    yield "Findings", opening
    if view:
        yield "Results", solvers.results(view)
    if record:
        yield "The race", tuning.race(record)
    if view:
        yield "Hubs", hubs.hubs(background.hub_choices)
        for title, section in _EVIDENCE.items():
            release_free_memory()
            yield title, section(view)
        yield "Outcomes", overview.outcomes(view.runs)
    yield "What was run", overview.what_was_run(every, reported.fixed_settings, background.commands)


def _stem(name: str) -> str:
    """A block's name as a safe file name, without a suffix."""
    return re.sub(r"\W+", "_", name, flags=re.ASCII)[:120]


def _own_files(folder: Path) -> OwnFiles:
    """The files of an earlier report in the folder."""
    if not (folder / _RECORD).is_file():
        return OwnFiles(folder, {})
    text = (folder / _RECORD).read_text(encoding="utf-8", errors="replace")
    try:
        record = dict(json.loads(text))
    except (ValueError, TypeError):  # Up to release 1.2 it listed the stems.
        kinds = [(kind, suffix) for kind, suffixes in _SUFFIXES_BY_FOLDER.items() for suffix in suffixes]
        names = [f"{kind}/{stem}{suffix}" for stem in text.split() for kind, suffix in kinds]
        record = dict.fromkeys([_PAGE, *names])
    return OwnFiles(folder, record | {_RECORD: None})


def _is_empty(block: Block) -> bool:
    return isinstance(block, Table) and block.rows.empty


def _blank_columns(rows: pd.DataFrame) -> list[str]:
    """The columns that say nothing. They are in a table's CSV file, but not on the page."""
    blank = [str(name) for name, column in rows.items() if column.eq("").fillna(False).all()]
    return blank + [name for name in _SHOWN_IF_ANY if name in rows and not rows[name].any()]


def _written(block: Block, folder: Path) -> dict[str, Any]:
    """Write the block's files, and return what the template shows of it."""
    if isinstance(block, str):
        return {"text": block.split("`")}
    if isinstance(block, Finding):
        return {"finding": block.text.split("`"), "evidence": _stem(block.evidence)}
    stem = _stem(block.name)
    shared = {"stem": stem, "caption": block.caption.split("`")}
    if isinstance(block, Picture):
        block.figure.savefig(png := folder / "figures" / f"{stem}.png", dpi=220)
        block.figure.set_layout_engine(None)  # The layout is settled, and takes longer than the drawing.
        block.figure.savefig(folder / "figures" / f"{stem}.pdf", metadata={"CreationDate": None})
        return shared | {
            "png": base64.b64encode(png.read_bytes()).decode(),
            "width": int(block.figure.get_figwidth() * 115),
        }
    tex = folder / "tables" / f"{stem}.tex"
    if isinstance(block, ResultsTable):
        names = [f"{solver}: {measure}" for solver, measure in block.rows.columns]
        write_csv(block.rows.set_axis(names, axis=1).reset_index(), tex.with_suffix(".csv"))
        tex.write_text(to_latex(block.rows), encoding="utf-8")
        return shared | {"results": typeset(block.rows)}
    write_csv(block.rows, folder / "tables" / f"{stem}.csv")
    block = dataclasses.replace(block, rows=block.rows.drop(columns=_blank_columns(block.rows)))
    titles = [heading(str(name)) for name in block.rows.columns]
    tex.write_text(tabular(titles, cells.text_rows(block), cells.numeric_columns(block)), encoding="utf-8")
    return shared | {
        "header": [re.split(r"(?<=[._])", title) for title in titles],
        "numeric": cells.numeric_columns(block),
        "rows": cells.text_rows(block, block.rows_on_page),
        "hidden": max(len(block.rows) - block.rows_on_page, 0),
        "folded": block.is_folded,
    }
