"""The section on the race of `mzd tune`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mzd.analysis.grouping import as_text, solver_labels
from mzd.analysis.wording import PERCENT
from mzd.errors import counted
from mzd.report.blocks import Block, Finding, Picture, Table
from mzd.report.figures import race_figure

_NAMES = {"gap": "cost", "objective": "cost", "seconds": "time"}
# For each goal, the kind of finding that the tuning's verdict replaces, since the verdict has its own test.
_ANSWERED = {"cost": "quality", "time": "speed"}


def verdict(tuning: Mapping[str, Any]) -> Iterator[Block]:
    """The findings of a tuning: its verdict, and how the winner's settings differ from the defaults."""
    defaults, winner = (tuning["candidates"][number]["settings"] for number in (0, tuning["winner"]))
    yield Finding(tuning["verdict"], "candidates")
    if changes := [
        f"`solver.{key}={as_text(value) or 'null'}`"
        for key, value in winner.items()
        if value != defaults[key]
    ]:
        kept = "the winner" if tuning.get("best", tuning["winner"]) else "the defaults"
        yield Finding(f"The winner has {', '.join(changes)}. `best.yaml` holds {kept}.", "candidates")


def answered_kind(tuning: Mapping[str, Any]) -> str | None:
    """The kind of finding that the tuning's verdict already answers: `quality`, `speed` or None."""
    return _ANSWERED.get(_NAMES.get(tuning["minimise"], ""))


def race(tuning: Mapping[str, Any]) -> Iterator[Block]:
    """The section with a figure and a table of the candidates."""
    candidates, column = tuning["candidates"], tuning["minimise"]
    is_ratio = tuning.get("is_ratio", column in _NAMES)
    roles = {0: "defaults", tuning["winner"]: "winner" if tuning["winner"] else "defaults, winner"}
    table = pd.DataFrame(
        {"candidate": number, "role": roles.get(number, ""), "runs": one["runs"]}
        | {key: one[key] for key in ("no_result", "behind") if key in one}
        | {f"solver.{key}": as_text(value) for key, value in one["settings"].items()}
        for number, one in enumerate(candidates)
    ).astype({"behind": float})
    if is_ratio:
        table["behind"] = table["behind"].clip(upper=50).map(math.expm1)
    yield (
        f"{counted(len(table), 'candidate')} of {tuning['solver']} raced in "
        f"{counted(int(table['runs'].sum()), 'run')}. How far each one's {_NAMES.get(column, column)} is "
        "behind the winner's was measured in the race itself, which flatters the winner, and is a rough "
        "figure after few runs. It includes a penalty for each run without a result. The sections below "
        "leave the race out. They have the final comparison, on other instances, and the runs of any other "
        "study in this folder."
    )
    yield Picture(
        "race",
        "The candidates in order of proposal. Larger ones had more runs.",
        race_figure(table, is_ratio),
    )
    ranked = table.sort_values(["runs", "behind"], ascending=[False, True])
    shown = pd.concat([ranked[ranked["role"] != ""], ranked[ranked["role"] == ""]])
    yield Table(
        "candidates",
        "The winner, the defaults, and the others by their runs.",
        shown,
        {"behind": PERCENT} if is_ratio else {},
        rows_on_page=12,
    )


def outside_the_race(
    runs: pd.DataFrame, tuning: Mapping[str, Any], commands: Sequence[Mapping[str, Any]]
) -> tuple[pd.DataFrame, bool]:
    """The runs that the other sections analyse, and whether they are only the final comparison.

    If they are, their solvers are renamed `winner` and `defaults`.
    """
    names = {run_id: ("winner", "defaults")[at % 2] for at, run_id in enumerate(tuning["comparison"])}
    is_final = runs["run_id"].isin(names)
    is_other = ~runs["command"].isin([command["id"] for command in commands if "tuned" in command])
    if not (is_other & ~is_final).any():
        return runs[is_final].assign(solver=runs["run_id"][is_final].map(names).astype("str")), True
    # Another study in this folder reuses the race's runs of the solvers that it has too, so those are kept.
    labels = solver_labels(runs)
    return runs[is_final | labels.isin(labels[is_other])], False
