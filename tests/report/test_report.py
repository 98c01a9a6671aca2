from pathlib import Path

import pandas as pd
import pytest
from support.browser import opened
from support.command import needs_unix
from support.studies import ACTOR, stored

from mzd import analysis
from mzd.report.figures import MOST_LINES, Painter

RUN = ("run", "cluster=inline", "instance.n_nodes=8", "output=study")


def test_the_sections_follow_the_axes_and_every_block_has_its_files(cli):
    cli(
        *RUN,
        "instance.n_nodes=8,10",
        "instance.seed=range(3)",
        "model.max_local=20",
        "model.max_lane=40,80",
        "solver=exact,construction",
    )
    path = cli("report", "study").out.strip()
    with opened(path) as page:
        titles = page.locator("h2").all_inner_texts()
        links = page.locator("figcaption a").evaluate_all(
            "links => links.map(link => link.getAttribute('href'))"
        )
        assert page.locator("img").evaluate_all("images => images.every(image => image.naturalWidth > 500)")
        findings = page.locator(".finding").all_inner_texts()
        assert page.locator(".finding a").evaluate_all(
            "links => links.length && links.every(link => document.querySelector(link.hash))"
        )
    assert [text.removesuffix(" Evidence") for text in findings] == [
        text.replace("`", "") for text in analysis.findings(stored())["text"]
    ]
    assert titles == [
        "Findings",
        "Results",
        "Gap",
        "Runtime",
        "Solver against solver",
        "Parameter effects",
        "Designs",
        "Trade-offs",
        "Outcomes",
        "What was run",
    ]
    assert {Path("study/report", link) for link in links} == set(Path("study/report").glob("*/*"))
    assert pd.read_csv("study/report/tables/gap.csv").set_index("solver").loc["exact", "mean"] == 0
    assert not Path("study/report/tables/failures.csv").exists()
    assert r"\toprule" in Path("study/report/tables/gap.tex").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "phrase"),
    [
        ((), 0, "1 run on 1 problem"),
        (("model.max_local=1", "model.max_lane=1,2", "solver=exact,tabu"), 0, "No run found a valid design"),
        (("solver=tabu", "solver.tenure=1,2", "solver.iterations=2,null"), 0, "Effect of solver.tenure"),
        (("model.n_hubs=0,2,null", "model.direct_penalty=0", "solver=exact,construction"), 0, "unsupported"),
        ((*ACTOR, "solver.act=raise"), 1, "ZeroDivisionError: on purpose"),
    ],
)
def test_odd_studies_give_a_sensible_page(cli, words, status, phrase):
    cli(*RUN, *words, expect=status)
    page = Path(cli("report", "study").out.strip()).read_text()
    assert phrase in page
    assert ">nan" not in page


@pytest.mark.slow
def test_studies_combine_and_share_their_optima(cli):
    cli(*RUN, "solver=construction")
    cli(*RUN, "output=other")
    cli("report", "study", "other", "--output", "both")
    assert pd.read_csv("both/tables/gap.csv")["reference"].tolist() == ["optimum"] * 2


@needs_unix("file names with these characters")
def test_users_text_stays_text(cli):
    names = ["=1+1 <img src=x onerror=alert(1)>", "$\\bad{ & 100%_"]
    for number, name in enumerate(names):
        Path(name).write_text(f"2\n0 1\n0 0\n0 {number + 1}\n9 0\n")
        cli(
            "run",
            "cluster=inline",
            "output=study",
            "instance=cab",
            f"instance.path={name}",
            "solver=exact,tabu",
        )
    with opened(cli("report", "study").out.strip()) as page:
        assert all(name in page.inner_text("body") for name in names)
    assert f"'{names[0]}" in pd.read_csv("study/report/tables/designs.csv")["instance.path"].tolist()
    assert r"\$\textbackslash{}bad\{ \& 100\%\_" in Path("study/report/tables/designs.tex").read_text()


def test_figures_show_the_best_of_many_solvers():
    labels = [f"solver {letter}" for letter in "zyxwvutsrq"]
    table = pd.DataFrame(
        {"solver": labels, "x": 1, "mean": range(10), "change": 0, "ci_low": 0, "ci_high": 0}
    )
    figure = Painter(labels).effects({"gap": table}, "x")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == labels[:MOST_LINES]
