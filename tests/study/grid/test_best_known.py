"""Reading a table of published costs."""

import pytest

from mzd.errors import InputError
from mzd.study.store.published import read_best_known


def test_any_separator_and_name_for_the_cost_is_read_and_a_repeated_row_counts_once(tmp_path):
    (path := tmp_path / "paper.csv").write_text("Model.n_hubs;note;Optimum\n2;x;10.5\n\n3;;9\n2;y;10.5\n")
    assert read_best_known(path) == [{"model.n_hubs": "2", "cost": 10.5}, {"model.n_hubs": "3", "cost": 9}]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("model.n_hubs,price\n2,10\n", "needs rows under one column cost"),
        ("model.n_hubs,cost\n2,1,234.5\n", "line 2 has more cells"),
        ("model.n_hubs,cost\n2,10\n2,11\n", "line 3 gives a second cost"),
        ("model.n_hubs,cost\n2,unknown\n", "'unknown' is not a cost"),
        ("model.n_hubs,cost\n2,0\n", "'0' is not a cost"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, phrase):
    (path := tmp_path / "paper.csv").write_text(text)
    with pytest.raises(InputError, match=phrase):
        read_best_known(path)
