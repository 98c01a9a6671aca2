"""results.parquet stands in for the parts only while it gives the same table."""

import random
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support.studies import ACTOR, stored

import mzd
from mzd.study.store import results

RUN = ("run", "solver=construction,tabu", "instance.n_nodes=5", "instance.seed=range(4)", "cluster=inline")
TABLE = Path("study/results.parquet")


def loaded(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return stored(**options), [str(one.message) for one in caught]


def test_a_finished_study_is_loaded_without_its_parts_and_with_its_cautions(cli, monkeypatch):
    cli("run", *ACTOR, "solver.seconds=0.4", "solver.time_limit=0.01", "cluster=inline")
    cli(*RUN, "model.n_hubs=2,null", "output=study")
    shutil.copytree("study", "bare", ignore=shutil.ignore_patterns("results.parquet"))
    expected, cautions = loaded(folder="bare")
    assert "went over its time limit" in cautions[0]
    shutil.copytree("study", "copy", copy_function=shutil.copy)
    monkeypatch.setattr(results, "TableFromParts", None)
    for folder in ("study", "copy"):
        runs, said = loaded(folder=folder)
        pd.testing.assert_frame_equal(runs, expected)
        assert said == cautions
    assert loaded(columns="gap")[1] == cautions


def spoil(path, at):
    content = bytearray(path.read_bytes())
    content[at] ^= 0xFF
    path.write_bytes(content)


CHANGES = {
    "cut short": lambda: TABLE.write_bytes(TABLE.read_bytes()[:-50]),
    "filtered": lambda: pq.write_table(pq.read_table(TABLE)[:3], TABLE),
    "edited": lambda: pd.read_parquet(TABLE).assign(objective=1.0).to_parquet(TABLE),
    "a byte changed": lambda: spoil(
        TABLE, pq.read_metadata(TABLE).row_group(0).column(0).data_page_offset - 5
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_file_is_not_believed_and_is_written_again(cli, change):
    cli(*RUN, "output=study")
    expected = stored()
    CHANGES[change]()
    pd.testing.assert_frame_equal(stored(), expected)
    cli(*RUN, "output=study")
    pd.testing.assert_frame_equal(pd.read_parquet(TABLE), expected)


def test_no_bit_of_the_footer_can_change_the_table(cli):
    cli(*RUN, "output=study")
    expected, content, draw = stored(), TABLE.read_bytes(), random.Random(0)
    for at in draw.sample(range(-int.from_bytes(content[-8:-4], "little"), 0), 12):
        TABLE.write_bytes(content)
        spoil(TABLE, at)
        pd.testing.assert_frame_equal(stored(), expected)


def test_an_older_file_is_not_believed(cli):
    cli(*RUN, "output=study")
    older = TABLE.read_bytes()
    for words, count in (
        (("forget", "study", "solver=tabu"), 4),
        ((*RUN, "instance.seed=9", "output=study"), 6),
    ):
        cli(*words)
        TABLE.write_bytes(older)
        assert len(stored()) == count


@pytest.mark.parametrize("has_file", [True, False])
def test_a_choice_of_columns(cli, has_file):
    cli(*RUN, "output=study")
    whole = stored()
    if not has_file:
        TABLE.unlink()
    names = ["gap", "instance.seed", "solver"]
    pd.testing.assert_frame_equal(stored(columns=iter(names)), whole[names])
    pd.testing.assert_frame_equal(stored(columns=lambda name: "." in name), whole.filter(like="."))
    for columns, phrase in ((["gaps"], "no column 'gaps'. Did you mean 'gap'"), ([], "chooses no column")):
        with pytest.raises(mzd.InputError, match=phrase):
            stored(columns=columns)


def test_a_report_of_some_columns_is_refused(cli):
    cli("run", "solver=construction", "cluster=inline", "output=study")
    with pytest.raises(mzd.InputError, match="needs all columns"):
        mzd.write_report(mzd.load_results("study", columns=["solver", "gap"]), "report")
