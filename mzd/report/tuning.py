"""The section on the race of `mzd tune`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mzd.analysis.grouping import as_text
from mzd.errors import counted
from mzd.report.blocks import Block, Finding, Picture, Table
from mzd.report.cells import PERCENT
from mzd.report.figures import race_figure

_LOG_SCORES = {"gap": "cost", "seconds": "time"}


def verdict(tuning: Mapping[str, Any]) -> Iterator[Block]:
    defaults, winner = (tuning["candidates"][number]["settings"] for number in (0, tuning["winner"]))
    yield Finding(tuning["verdict"], "candidates")
    if changes := [
        f"`solver.{key}={as_text(value) or 'null'}`"
        for key, value in winner.items()
        if value != defaults[key]
    ]:
        yield Finding(f"The winner, in `best.yaml`, has {', '.join(changes)}.", "candidates")


def race(tuning: Mapping[str, Any]) -> Iterator[Block]:
    candidates, what = tuning["candidates"], _LOG_SCORES.get(tuning["minimise"])
    roles = {0: "defaults", tuning["winner"]: "winner" if tuning["winner"] else "defaults, winner"}
    table = pd.DataFrame(
        {"candidate": number, "role": roles.get(number, ""), "runs": one["runs"], "behind": one["behind"]}
        | {f"solver.{key}": as_text(value) for key, value in one["settings"].items()}
        for number, one in enumerate(candidates)
    ).astype({"behind": float})
    if what:
        table["behind"] = table["behind"].clip(upper=50).map(math.expm1)
    yield (
        f"{counted(len(table), 'candidate')} of {tuning['solver']} raced in "
        f"{counted(int(table['runs'].sum()), 'run')}. How far each one's {what or tuning['minimise']} is "
        "behind the winner's was measured in the race itself, which flatters the winner, and is a rough "
        "figure after few runs. The sections below have only the runs of the final comparison, on other "
        "instances."
    )
    yield Picture(
        "race",
        "The candidates in order of proposal. Larger ones had more runs.",
        race_figure(table, bool(what)),
    )
    ranked = table.sort_values(["runs", "behind"], ascending=[False, True])
    shown = pd.concat([ranked[ranked["role"] != ""], ranked[ranked["role"] == ""]])
    yield Table(
        "candidates",
        "The winner, the defaults, and the others by their runs.",
        shown,
        {"behind": PERCENT} if what else {},
        rows_on_page=12,
    )


def final_comparison(runs: pd.DataFrame, tuning: Mapping[str, Any]) -> pd.DataFrame:
    """Its runs, under the names winner and defaults."""
    names = {
        run_id: ("winner", "defaults")[position % 2] for position, run_id in enumerate(tuning["comparison"])
    }
    own = runs[runs["run_id"].isin(names)]
    return own.assign(solver=own["run_id"].map(names).astype("str"))
