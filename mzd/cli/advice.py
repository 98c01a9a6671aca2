"""Says, before a search, how to get an answer sooner."""

import json
from collections.abc import Collection
from typing import Any

from mzd.study import Component
from mzd.system.resources import usable_cores

_PROVERS = ("mzd.Exact", "mzd.Milp")
_SEARCHES = ("mzd.Exact", "mzd.Tabu", "mzd.ThesisTabu", "mzd.Search")
_THREADED, _LARGE = ("mzd.Exact", "mzd.Tabu"), 200
_LOOSE_TOLERANCE, _LOW_EFFORT = 0.01, 0.2


def advice(solver: Component, typed: Collection[str], n_nodes: int) -> list[str]:
    """The lines that say how to get an answer sooner, and what Ctrl-C does.

    `typed` holds the keys of the settings that the user gave.
    """
    if solver.target == "mzd.Construction":
        return []  # It makes one design, and has no search to shorten.
    settings = json.loads(solver.settings)
    options = _shortcuts(solver, settings, typed)
    has_idle_cores = solver.target in _THREADED and settings["threads"] == 1 and usable_cores() > 1
    if has_idle_cores and n_nodes >= _LARGE and settings.get("iterations") is None:
        options.insert(0, ("solver.threads=all", f"uses all {usable_cores()} cores, and not one"))
    lines = ["For a quicker answer:"] if options else []
    lines += [f"  {setting:<24} {effect}" for setting, effect in options]
    on_highs = solver.target == "mzd.Milp" and settings["backend"].lower() == "highs"
    if solver.target in _SEARCHES or on_highs:
        return [*lines, "Ctrl-C stops the search and writes the plan of the best design so far."]
    return [*lines, "This solver may report no design until it ends, and Ctrl-C then leaves no plan."]


def _shortcuts(solver: Component, settings: dict[str, Any], typed: Collection[str]) -> list[tuple[str, str]]:
    """The settings that would shorten this solver's search, each with its effect."""
    options = []
    # A solver without a time limit of its own would be killed at the limit, and might leave no design.
    if solver.takes("time_limit"):
        if (limit := settings.get("time_limit")) is None:
            options.append(("solver.time_limit=60", "takes the best design after a minute"))
        else:
            options.append(("solver.time_limit", f"below {limit:g} stops sooner"))
    if solver.target in _PROVERS:
        if settings["tolerance"] < _LOOSE_TOLERANCE:
            effect = f"stops once the gap is {_LOOSE_TOLERANCE:.0%}"
            options.append((f"solver.tolerance={_LOOSE_TOLERANCE}", effect))
        others = sorted(
            key
            for key in typed
            if key.startswith("solver.") and key not in ("solver.time_limit", "solver.threads")
        )
        effect = "seeks a good design, with no bound"
        if others:
            effect += f" (leave out {', '.join(others)})"
        options.append(("solver=tabu", effect))
    elif solver.target in _SEARCHES and settings.get("iterations") is not None:
        options.append(("solver.iterations", f"below {settings['iterations']} makes fewer moves"))
    elif solver.target in ("mzd.Tabu", "mzd.Search") and settings["effort"] > _LOW_EFFORT:
        options.append((f"solver.effort={_LOW_EFFORT}", "searches less"))
    return options
