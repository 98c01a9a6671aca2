"""The `simulate` command, for a plan or a study."""

import shlex
from argparse import Namespace
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.analysis import axes
from mzd.analysis.runs import FAILURES
from mzd.analysis.wording import number
from mzd.cli.checking import planned
from mzd.cli.printing import print_table
from mzd.cli.progress import mention_compiling, progress_display
from mzd.errors import InputError, cause_of, counted
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import (
    SUMMARY,
    SimulatedPlan,
    check_simulation_folder,
    hub_rows,
    planned_days,
    read_summary,
    write_simulation,
)
from mzd.simulation import check_simulation, warm_up_simulation
from mzd.study import (
    MODEL_HOURS,
    SIMULATIONS_TABLE,
    Driver,
    Redo,
    Simulating,
    Study,
    is_study,
    missing_shards,
    read_study,
    scenarios_of,
)

_SEEDS_OF_A_PLAN, _MOST_ROWS = 5, 30


def simulate(arguments: Namespace) -> int:
    folder = Path(arguments.folder)
    if is_study(folder):
        return _simulate_study(folder, arguments)
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} is neither a plan nor a study. Make one with `mzd solve` or `mzd run`.")
    if arguments.only:
        raise InputError(f"--only chooses among the runs of a study, and {folder} is a plan.")
    return _simulate_plan(folder, arguments)


def plans_axes(summary: Mapping[str, Any], words: Study, problem: Problem | None = None) -> dict[str, Any]:
    """The settings with which a plan is simulated: those that it remembers, and over them the command's."""
    hours = {key: words.grid[key] for key in MODEL_HOURS if key in words.typed}
    axes: dict[str, Any] = summary.get("simulation_settings", {}) | words.simulation | hours
    for key in (key for key, values in axes.items() if len(values) > 1 and key != "simulation.seed"):
        raise InputError(f"{key} takes one value for a plan. To sweep it, simulate a study from `mzd run`.")
    pickups = problem.instance.pickups if problem else None
    if pickups and pickups.days != (planned_days(summary) or pickups.days):
        # The plan's own setting was for another period.
        axes["simulation.period_days"] = words.simulation.get("simulation.period_days", [None])
    return axes


def _simulate_plan(folder: Path, arguments: Namespace) -> int:
    words, summary = read_study(arguments.settings, arguments.config_dir), read_summary(folder / SUMMARY)
    scenarios_of(plans_axes(summary, words), words.catalog)  # Finds a mistake before the files are read.
    problem, design, _ = planned(folder, arguments)
    seeds = {"simulation.seed": range(_SEEDS_OF_A_PLAN)}
    scenarios = scenarios_of(seeds | plans_axes(summary, words, problem), words.catalog)
    if scenarios[0].simulation.arrivals == "dates":
        scenarios = scenarios[:1]  # Every seed has the same loads.
    problem = scenarios[0].applied_to(problem)
    check_simulation(problem, scenarios[0].simulation)
    check_simulation_folder(folder)
    evaluation = evaluate(problem, design)
    for name, value in scenarios[0].hours.items():
        print(f"Simulating with model.{name}={value:g}.")
    mention_compiling("simulation")
    warm_up_simulation()
    with progress_display() as display:
        simulations = [scenario.simulation for scenario in scenarios]
        plan = SimulatedPlan(
            evaluation, simulations, lambda done: display(Counter(simulated=done), 2 * len(scenarios))
        )
    page = write_simulation(folder, plan, scenarios[0].columns_for(problem.model))
    print_table([["", "Relays", "Point to point", "Difference"], *plan.comparison()])
    print_table([["Hub", "Drivers"], *hub_rows(plan)])
    print(
        "",
        *plan.conclusions(),
        "",
        plan.amounts.statement(),
        *plan.remarks(),
        f"\nWrote {page}, and the tables beside it.",
        sep="\n",
    )
    return 0


def _simulate_study(folder: Path, arguments: Namespace) -> int:
    kind = Simulating(folder, read_study(arguments.settings, arguments.config_dir), arguments.only)
    driver = Driver(kind, Redo(arguments.retry_failed, everything=arguments.force), arguments.fail_fast)
    mention_compiling("simulation")

    def announce(to_make: int) -> None:
        name = f"{folder}, shard {driver.share.shard}" if driver.share else folder
        print(f"{name}: {driver.size} simulations, {driver.size - to_make} done, {to_make} to make.")

    with progress_display(announce) as display:
        simulations = driver.run(display)
    if simulations is None:
        print(f"This shard is done. {driver.missing_shards} The last to finish writes {SIMULATIONS_TABLE}.")
        return int(driver.n_failed > 0)
    _print_means(simulations := simulations[simulations["run_id"].isin(kind.chosen["run_id"])])
    for missing in missing_shards([folder]):
        print(f"Caution: {missing}")
    if skipped := len(kind.chosen) - simulations["run_id"].nunique():
        print(f"Left out: {counted(skipped, 'run')} without a valid design.")
    for prefix in ("sim.", "sim.point_to_point."):
        for message in simulations[f"{prefix}message"][
            simulations[f"{prefix}status"].isin(FAILURES)
        ].unique()[:3]:
            print(f"A simulation failed: {cause_of(message)}")
    if driver.n_failed:
        print(f"{counted(driver.n_failed, 'simulation')} failed. To make them again, add --retry-failed.")
    print(f"Results: {folder / SIMULATIONS_TABLE}. For a report: mzd report {shlex.quote(str(folder))}")
    return int(driver.n_failed > 0)


def _print_means(simulations: pd.DataFrame) -> None:
    """Print the mean costs and on-time share, grouped by the settings that vary.

    If that would give too many rows, they are grouped by the simulation's settings alone.
    """
    measures = [
        "sim.cost",
        "sim.point_to_point.cost",
        "sim.cost_ratio",
        "sim.on_time_share",
    ]
    varied = axes(simulations)
    if simulations["solver"].nunique() > 1:
        varied = [*varied, "solver"]
    if len(simulations[varied].drop_duplicates()) > _MOST_ROWS:
        varied = [name for name in varied if name.startswith("simulation")]
    compared = simulations.dropna(subset="sim.cost_ratio")
    groups = compared.groupby(varied or ["simulation"], dropna=False)
    table = groups[measures].mean().assign(simulations=groups.size()).reset_index()
    if len(table):
        print(f"\n{table.to_string(index=False, max_rows=_MOST_ROWS, na_rep='', float_format=number)}\n")
    if lacking := len(simulations) - len(compared):
        print(f"Left out: {counted(lacking, 'simulation')} without a cost on both sides.")
