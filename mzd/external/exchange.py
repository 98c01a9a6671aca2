"""The two text files by which a program gets a problem and gives a design. docs/programs.md defines them."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mzd.errors import InputError, suggestion
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.solvers import MEASURE_SETTINGS, Solution

_VERSION = 1
_LIMITS = ("max_local", "max_lane", "max_circuity", "max_imbalance", "direct_penalty")
_RATES = ("pickup_rate", "lane_rate", "delivery_rate", "imbalance_weight", "circuity_weight")
# What the problem's file tells a program, and what only measures depend on.
HANDLED_SETTINGS = (
    *_LIMITS,
    *_RATES,
    "n_hubs",
    "allocation",
    "hub_cost_scale",
    "zone_capacity",
    *MEASURE_SETTINGS,
)
_LISTS = ("hub_of", "direct_pairs", "hubs", "first_hubs", "last_hubs")
_KEYWORDS = (*_LISTS, "bound", "metric")


def write_problem(path: Path, problem: Problem, settings: Mapping[str, Any]) -> None:
    instance, model = problem.instance, problem.model
    pairs = zip(
        instance.origins.tolist(), instance.destinations.tolist(), instance.pair_loads.tolist(), strict=True
    )
    entries: dict[str, Iterable[Iterable[float | None]]] = {
        "mzd_problem": [[_VERSION]],
        "n_nodes": [[instance.n_nodes]],
        "n_pairs": [[instance.n_pairs]],
        **{name: [[getattr(model, name)]] for name in (*_LIMITS, *_RATES)},
        "n_hubs": [[-1 if model.n_hubs is None else model.n_hubs]],
        "multiple_allocation": [[int(model.multiple_allocation)]],
        "hub_costs": [problem.hub_costs.tolist()],
        "capacities": [problem.capacities.tolist()],
        "required": [instance.required.astype(int).tolist()],
        "barred": [instance.barred.astype(int).tolist()],
        "distances": (row.tolist() for row in instance.distances),
        "pairs": pairs,
    }
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for keyword, rows in entries.items():
            file.write(keyword + (" " if isinstance(rows, list) else "\n"))
            file.writelines(" ".join(map(_number, row)) + "\n" for row in rows)
        for name, value in settings.items():
            file.write(f"setting {name} {'inf' if value is None else json.dumps(value)}\n")


def _number(value: float | None) -> str:
    return "inf" if value is None else repr(value)


def read_solution(path: Path) -> Solution:
    """Read the design file that a program wrote. A missing or empty file means that it has no design."""
    words = path.read_text(encoding="utf-8-sig", errors="replace").split() if path.exists() else []
    entries: dict[str, list[float]] = {}
    metrics, stream = {}, iter(words)
    numbers: list[float] | None = None
    for word in stream:
        if word == "metric":
            name, numbers = next(stream, ""), None
            metrics[name] = _parsed(next(stream, ""))
        elif word in _KEYWORDS:
            entries[word] = numbers = []
        elif numbers is None:
            raise InputError(f"{word[:40]!r} is not a keyword.{suggestion(word, _KEYWORDS)}")
        else:
            numbers.append(_parsed(word))
    if len(bounds := entries.get("bound", [-math.inf])) != 1:
        raise InputError("bound must be followed by one number.")
    return Solution(_design(entries), bounds[0], metrics=metrics)


def _parsed(word: str) -> float:
    try:
        return int(word) if word.lstrip("-").isdecimal() else float(word)
    except ValueError:
        raise InputError(
            f"{word[:40]!r} is neither a number nor a keyword.{suggestion(word, _KEYWORDS)}"
        ) from None


def _design(entries: dict[str, list[float]]) -> Design | None:
    given = entries.keys() & set(_LISTS)
    if given == {"hubs", "first_hubs", "last_hubs"}:
        return Design.routed(entries["hubs"], entries["first_hubs"], entries["last_hubs"])
    if given - {"direct_pairs"} == {"hub_of"}:
        return Design(entries["hub_of"], entries.get("direct_pairs", ()))
    if given:
        raise InputError("a design is hub_of with any direct_pairs, or else hubs, first_hubs and last_hubs.")
    return None
