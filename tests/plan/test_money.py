"""A plan shows money as money, and the penalty apart."""

import json
from pathlib import Path

import openpyxl
import pytest

import mzd

# Ten loads from 0 to 2 are relayed at 1, and three from 2 to 0 go direct.
INSTANCE = mzd.Instance(
    [[0, 100, 180], [100, 0, 100], [180, 100, 0]], [[0, 0, 10], [0, 0, 0], [3, 0, 0]], 500
)
RATES = {"pickup_rate": 3, "lane_rate": 2, "delivery_rate": 3, "speed": 50}


class Fixed:
    def solve(self, problem):
        return mzd.Design([1, 1, 1], [1])


def first_page(tmp_path, instance=INSTANCE, **settings):
    problem = mzd.Problem(instance, mzd.Model(**RATES, **settings))
    folder = mzd.write_plan(problem, mzd.solve(problem, Fixed()), tmp_path / "plan")
    return {
        row[0]: row[1] for row in openpyxl.load_workbook(folder / "plan.xlsx").worksheets[0].values if row[0]
    }


@pytest.mark.parametrize("penalty", [0, 2, 7])
def test_the_operating_cost_has_no_penalty_or_weight(tmp_path, penalty):
    rows = first_page(tmp_path, direct_penalty=penalty, circuity_weight=9)
    operating, direct = 500 + 10 * 200 * 3 + 3 * 180 * 2, 13 * 180 * 2
    summary = json.loads(Path(tmp_path, "plan", "summary.json").read_text())
    assert (summary["operating_cost"], summary["point_to_point_cost"]) == (operating, direct)
    assert (rows["Operating cost"], rows["Point to point, with no hubs"]) == (operating, direct)
    assert rows.get("Penalty on direct loads", 0) == 3 * 180 * (penalty - 2)
    assert rows["Objective: the operating cost with these"] == pytest.approx(summary["objective"])
    assert not [title for title in rows if "Empty running" in title or "shift" in title]


def test_only_thin_links_point_to_the_simulation(tmp_path):
    dense = mzd.Instance(INSTANCE.distances, 2000 * INSTANCE.loads, 500)
    assert [
        any("mzd simulate" in text for text in first_page(tmp_path, one, direct_penalty=3))
        for one in (INSTANCE, dense)
    ] == [True, False]
