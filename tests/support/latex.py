"""Compiles LaTeX."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(path):
    """Compile a file, check that nothing is wider than the text, and return the log."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", Path(path).name]
    done = subprocess.run(command, cwd=Path(path).parent, capture_output=True, check=False)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    assert not (too_wide := re.findall(r"Overfull \\hbox.*", log)), too_wide
    return log


def compile_tables(folder, tables):
    body = "".join(f"\\begin{{center}}\n{table}\\end{{center}}\n\\clearpage\n" for table in tables)
    text = r"\documentclass{article}\usepackage{booktabs}\begin{document}" + body + r"\end{document}"
    (folder / "tables.tex").write_text(text, encoding="utf-8")
    return compiled(folder / "tables.tex")
