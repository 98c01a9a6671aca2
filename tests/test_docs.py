"""Runs the commands and code in the docs. A block that starts with a file's name is written to that file."""

import re
import runpy
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest
from support.latex import compiled

from mzd.cli.parser import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(block):
    lines = re.findall(r"^(?:\$ )?mzd (.*)", block.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


LONG = (
    "README.md",
    "plans.md",
    "extending.md",
    "studies.md",
    "analysis.md",
    "tuning.md",
    "simulation.md",
    "tutorial_analyst.md",
    "tutorial_researcher.md",
)


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.name, marks=pytest.mark.slow if page.name in LONG else ()) for page in PAGES],
)
def test_page(cli, page):
    for language, block in blocks(page):
        if named := re.match(r"[#%] (\S+\.(?:py|yaml|csv|tex))\n", block):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block[named.end() :])
        elif language == "python":
            exec(block, {})
        elif language in ("sh", "console"):
            if block.startswith("pdflatex") and shutil.which("pdflatex"):
                assert "(1 page" in compiled(block.split()[1])
            for words in commands(block):
                if unpacking := re.search(rf"^python -m zipfile (.*)\nmzd {words[0]}", block, re.MULTILINE):
                    zipfile.main(unpacking[1].split())
                cli(*words) if language == "sh" else parse(words)
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists()


def test_the_tables_of_columns_are_up_to_date():
    with_tables = runpy.run_path(ROOT / "docs" / "columns.py")["with_tables"]
    assert [page.name for page in PAGES if with_tables(text := page.read_text()) != text] == []


def test_settings_can_be_found_from_the_command_line(cli):
    overview = cli("settings").out
    assert overview.count("\n") < 50
    assert all(word in overview for word in ("tabu", "slurm", "model.max_lane=", "output="))
    out = " ".join(cli("settings", "all").out.split())
    for phrase in (
        "solver.tenure=5 Moves for which",
        "cluster=pbs",
        "cluster.walltime=04:00:00",
        "memory_limit=null",
    ):
        assert phrase in out
