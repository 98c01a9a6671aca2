"""A table gives its network or a question, every remedy works, and every row is accounted for."""

import json
import random
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support.cases import some_slow
from support.layouts import TOWNS, written

import mzd
from mzd.instances import statement_of
from mzd.instances.tables.messages import UnclearInputError, pasted
from mzd.study import only_run, problem_of, read_study


def read_with(path, words=""):
    """Read a file with settings that are pasted into a shell."""
    settings = [
        "instance=tables",
        {"instance.loads": str(path)},
        "instance.hub_cost=1",
        *shlex.split(words),
    ]
    return problem_of(only_run(read_study(settings))).instance


def network_of(instance):
    errors = np.abs(instance.points[:, None] - [(town[4], town[3]) for town in TOWNS]).max(axis=2)
    towns = np.where(errors.min(axis=1) < 0.3, errors.argmin(axis=1), -1)
    loads = Counter()
    for origin, destination, count in zip(
        instance.origins, instance.destinations, instance.pair_loads, strict=True
    ):
        loads[towns[origin], towns[destination]] += count
    return loads


def check_rows(instance):
    for table in instance.provenance.tables:
        assert table.rows_found == table.rows + sum(count for _, count in table.left_out)


def outcomes(seeds, folder):
    """For each layout: read, asked (and one choice is right) or refused. A misread fails at once."""
    for seed in seeds:
        path, network = written(seed, folder)
        try:
            instance = mzd.read_tables(loads=path, hub_cost=1)
        except UnclearInputError as error:
            assert network in list(answered(path, error)), (seed, str(error))
            yield "asked"
        except mzd.InputError:
            yield "refused"
        else:
            assert network_of(instance) == network, seed
            check_rows(instance)
            yield "read"


def answered(path, error, words="", asked=()):
    """Yield the network that each way to answer gives. No answer may bring its question back."""
    question = error.questions[0]
    assert question.text not in asked
    for settings, _ in question.choices:
        try:
            yield network_of(read_with(path, own := f"{words} {pasted(settings)}"))
        except UnclearInputError as further:
            yield from answered(path, further, own, (*asked, question.text))
        except mzd.InputError:
            yield None


@pytest.mark.parametrize(
    "seeds",
    [range(60), *(pytest.param(range(n, n + 500), marks=pytest.mark.slow) for n in range(0, 5000, 500))],
    ids=str,
)
def test_a_layout_gives_its_network_or_a_question(seeds, tmp_path):
    counts = Counter(outcomes(seeds, tmp_path))
    assert counts["read"] >= 0.9 * len(seeds), counts


A, B, C = "Tulsa OK", "Boise ID", "Reno NV"
UNCLEAR = [
    f"From,To,Loads,Annual Loads\n{A},{B},2,90\n{B},{A},3,70",
    f"From,To,Loads,Loads\n{A},{B},2,90\n{B},{A},3,70",
    f'From,To,"Tons, net",$ Spend\n{A},{B},20,90\n{B},{A},30,70',
    f"From,To,Quantity,Unit\n{A},{B},20,short tons\n{B},{A},30,pallets",
    f"From,To,Loads (000s)\n{A},{B},2\n{B},{A},3",
    f"From;To;Loads\n{A};{B};2.500\n{B};{A};3.000",
    f"Load #,From,To\n7,{A},{B}\n7,{A},{B}\n8,{B},{A}",
    f"From,To,Jan,Feb,Total\n{A},{B},1,2,3\n{B},{A},2,2,60",
    f"Tracking No,From,To,Weight (kg)\nP1,{A},{B},1.2\nP2,{A},{B},4\nP3,{B},{A},0.5",
    f"From,To,Loads,Bidder\n{A},{B},20,Ace\n{A},{B},20,Best\n{B},{A},7,Ace\n{B},{A},7,Best",
    f"From,To,Trailer,Loads\n{A},{B},Van,20\n{A},{B},Flat,5\n{A},{B},Any,25",
    f"BOL,From,To,Charge\n71,{A},{B},Haul\n71,{A},{B},Fuel",
    f"Origin,Origin,To,Volume [cu ft]\n{A},{C},{B},2000\n{B},{C},{A},3000",
]


@pytest.mark.parametrize("text", UNCLEAR)
def test_every_choice_of_a_question_settles_it(text, tmp_path):
    (path := tmp_path / "loads.csv").write_text(text)
    with pytest.raises(UnclearInputError) as caught:
        read_with(path)
    networks = list(answered(path, caught.value))
    assert None not in networks
    assert len({frozenset(one.items()) for one in networks}) > 1


@pytest.mark.parametrize(("titles", "cells"), [("Return Loads", "9"), (",Origin,Dest,Trips", f",{B},{C},9")])
def test_loads_beside_those_that_are_read_bring_a_question(titles, cells, tmp_path):
    (path := tmp_path / "loads.csv").write_text(f"Origin City,Dest City,Loads,{titles}\n{A},{B},2,{cells}")
    with pytest.raises(UnclearInputError):
        read_with(path)


def test_all_questions_come_in_one_message(read):
    with pytest.raises(UnclearInputError, match="2 questions") as caught:
        read(loads=UNCLEAR[-1], hub_cost=1)
    assert [next(iter(one.choices[0][0])) for one in caught.value.questions] == [
        "columns.origin",
        "columns.loads",
    ]


@pytest.mark.parametrize("seed", some_slow(range(60), every=10))
def test_the_rows_add_up_whatever_leaves_them_out(read, seed):
    draw, places = random.Random(seed), [A, B, C, "Elko NV", "Nowhere NV"]
    rows = [
        (
            f"L{draw.randrange(60)}",
            *draw.choices(places, k=2),
            draw.choice("VVR"),
            f"2025-03-{draw.randint(1, 28):02}",
        )
        for _ in range(80)
    ]
    text = "\n".join(map(",".join, [header := ("Load ID", "From", "To", "Kind", "Ship Date"), *rows, header]))
    options = {
        "filter": {"Kind": "V"},
        "since": "2025-03-06",
        "exclude": ["Elko NV"],
        "min_haul": 1,
        "min_loads": 2,
    }
    options = dict(draw.sample(list(options.items()), draw.randrange(4)))
    options |= draw.choice([{"count_rows": True}, {"count_distinct": "Load ID"}])
    instance = read(loads=f"{text}\nTotal,,,,", hub_cost=1, drop_unknown=True, **options)
    (table,) = instance.provenance.tables
    check_rows(instance)
    assert (table.rows_found, table.rows) == (82, instance.pair_loads.sum())


def test_the_statement_is_printed_and_kept(cli):
    Path("loads.csv").write_text(f"From,To,Loads\n{A},{B},20\n{B},{A},7\n{A},{A},1\nTotal,,28")
    words = "instance=tables", "instance.loads=loads.csv", "instance.hub_cost=1", "instance.min_haul=5"
    lines = list(statement_of(problem_of(only_run(read_study(words))).instance))
    assert lines[0] == (
        "The loads are from loads.csv: 4 rows, 1 left out (totals), 1 left out (below min_haul), 2 used. "
        "One load is 1 in the column Loads."
    )
    assert "Tulsa, OK (36.1" in lines[3]
    assert lines[3].endswith("W): 20 loads, 1,187 miles")
    assert "\n".join(lines) in cli("solve", *words, "output=plan").out
    assert json.loads(Path("plan/summary.json").read_text())["statement"] == lines
    assert "\n".join(lines) in cli("run", *words, "cluster=inline", "output=study").out
    assert [lines] == list(
        json.loads(next(Path("study/commands").glob("*.json")).read_text())["statements"].values()
    )
