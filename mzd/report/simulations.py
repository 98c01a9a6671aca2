"""The section on the simulations of a study's designs."""

from collections.abc import Iterator

import pandas as pd

from mzd import analysis
from mzd.analysis.grouping import shown
from mzd.analysis.runs import COST_RATIO
from mzd.errors import listing
from mzd.report.blocks import Block, Picture, Table
from mzd.report.runs import MOST_AXES, StudyView

_MEASURES_OF_BOTH_SYSTEMS = (
    "cost",
    "drivers",
    "empty_share",
    "flow_hours_mean",
    "on_time_share",
    "nights_away",
)
_PLOTTED_MEASURES = (COST_RATIO, "sim.empty_share", "sim.flow_hours_mean", "sim.nights_away")


def simulations(view: StudyView) -> Iterator[Block]:
    """The section that compares simulated relays with point to point, overall and along each axis."""
    if (simulated := view.simulated) is None:
        return
    yield (
        "Each design was simulated beside point to point on the same loads. `sim.cost_ratio` is the first "
        "cost over the second in one simulation. The tables show its plain mean, which is not the ratio of "
        "the mean costs, and the findings its geometric mean. Seeds are averaged first. A design without "
        "hubs is point to point itself, so it is the baseline and is not averaged in. `sim.night_price` is "
        "what a night away must cost for a design to break even."
    )
    settings = [
        (name, listing(map(shown, column.drop_duplicates().sort_values()), 12))
        for name, column in simulated.runs.items()
        if str(name).partition(".")[0] == "simulation"
    ]
    yield Table(
        "simulation_settings",
        "What was simulated.",
        pd.DataFrame(settings, columns=["setting", "values"]),
        is_folded=True,
    )
    measures = [
        f"sim.{system}{name}" for name in _MEASURES_OF_BOTH_SYSTEMS for system in ("", "point_to_point.")
    ]
    table = analysis.design_table(simulated.runs, [COST_RATIO, "sim.night_price", *measures])
    yield Table("simulated", "Relays beside point to point.", table)
    for axis in simulated.axes[:MOST_AXES]:
        runs = simulated.runs if axis.startswith("solver.") else simulated.best_runs
        tables = {
            name: table
            for name in _PLOTTED_MEASURES
            if (table := analysis.effect(runs, axis, name))["mean"].notna().any()
        }
        if COST_RATIO in tables:
            name = axis + simulated.companions_of(axis)
            yield Picture(
                f"simulated_by_{axis}", f"Simulated means by {name}.", view.painter.effects(tables, axis)
            )
            yield Table(f"simulated_by_{axis}", f"Effect of {name} on `{COST_RATIO}`.", tables[COST_RATIO])
