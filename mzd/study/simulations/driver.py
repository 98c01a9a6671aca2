"""Makes the simulations that a study still lacks."""

import dataclasses
import json
import pickle
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mzd.common.output import OwnFiles
from mzd.errors import InputError
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.simulation import REVISION, check_simulation
from mzd.study.driver import Driver
from mzd.study.grid.definition import Axes, Study
from mzd.study.grid.run import Component, Run, digest
from mzd.study.grid.sweeps import MAX_RUNS, names_files
from mzd.study.identity.backlog import Redo
from mzd.study.simulations.results import (
    SIMULATIONS_TABLE,
    STORE,
    design_key,
    rows_with_designs,
    write_simulations,
)
from mzd.study.simulations.scenarios import MODEL_HOURS, Scenario, scenarios_of
from mzd.study.simulations.task import SimulationTask
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import is_study
from mzd.study.store.results import read_results
from mzd.study.store.rows import design_of
from mzd.study.upkeep.forgetting import selected
from mzd.study.upkeep.rebuilding import TO_REBUILD, StoredStudy

_TARGET = f"{SimulationTask.__module__}.{SimulationTask.__name__}"


class SimulationDriver(Driver):
    """A driver whose runs are simulations: one for each distinct design and scenario, and their baselines.

    A baseline simulates the same loads point to point. `words` holds the command's settings: the simulation's
    axes, the cluster, and the new path of any input file that has moved.
    """

    def __init__(self, folder: Path, words: Study, only: list[str], redo: Redo, fail_fast: bool) -> None:
        words.refuse_shard("Simulations")
        if not is_study(folder / STORE):
            OwnFiles(folder, {}).refuse_to_overwrite([SIMULATIONS_TABLE])
        self.study_folder, self._only = folder, only
        typed = {key: values for key, values in words.grid.items() if key in words.typed}
        hours = {key: typed.pop(key) for key in MODEL_HOURS if key in typed}
        for key, values in typed.items():
            if not (names_files(key) or (key.startswith("instance.") and len(values) == 1)):
                raise InputError(
                    f"{key} does not apply to a simulation. To choose among the runs, put it after --only."
                )
        self.scenarios = scenarios_of(_recorded_axes(folder) | words.simulation | hours, words.catalog)
        super().__init__(
            dataclasses.replace(
                words, grid=typed, global_settings=words.global_settings | {"output": folder / STORE}
            ),
            redo,
            fail_fast,
        )

    def _expand(self) -> list[Run]:
        stored = StoredStudy(self.study_folder, self.study)
        self.chosen = selected(read_results(self.study_folder), self._only)
        runs: dict[str, Run] = {}
        for row in rows_with_designs(self.study_folder, self.chosen, *TO_REBUILD):
            run, problem = stored.problem(row)
            runs |= {
                one.run_id: one
                for one in self._simulations(run, problem, design_key(row), design_of(row))
                if one.run_id not in runs
            }
            if len(runs) > MAX_RUNS:
                raise InputError(f"These are over {MAX_RUNS:,} simulations. Choose some runs with --only.")
        if not runs:
            raise InputError(f"{self.study_folder} has no valid design to simulate.")
        return list(runs.values())

    def _simulations(self, run: Run, problem: Problem, key: str, design: Design | None) -> Iterator[Run]:
        """Yield two runs for each scenario: the point-to-point baseline, and the design's simulation."""
        payload = pickle.dumps(design)
        for scenario in self.scenarios:
            simulated = scenario.applied_to(problem)
            check_simulation(simulated, scenario.simulation)
            # Point to point has no hubs and no handovers, so their costs and hours do not matter.
            hours = simulated.model.speed, simulated.model.shift_hours, simulated.model.rest_hours
            loads, pickups = problem.instance.loads_digest, problem.instance.pickups
            if pickups and scenario.simulation.uses_dates:
                loads += pickups.digest
            baseline = digest(repr([REVISION, loads, hours, scenario.simulation]))
            yield _task(run, baseline, scenario, None, None, pickle.dumps(None))
            yield _task(
                run, digest(repr([baseline, key, scenario.columns])), scenario, key, baseline, payload
            )

    def _description(self, to_make: int) -> Command:
        return {
            "study": self.study.describe(),
            "only": self._only,
            "runs": len(self.runs),
            "runs_to_make": to_make,
        }

    def _publish(self) -> pd.DataFrame:
        return write_simulations(self.study_folder)


def _recorded_axes(folder: Path) -> Axes:
    """The simulation's axes in the latest `mzd run` that had any."""
    recorded = [command.get("study", {}).get("simulation") for command in read_commands(folder)]
    return next(filter(None, reversed(recorded)), {})


def _task(
    run: Run, name: str, scenario: Scenario, design: str | None, baseline: str | None, payload: bytes
) -> Run:
    """A run with the id `name`, which has a `SimulationTask` in place of its solver."""
    settings = json.dumps({"columns": scenario.columns, "design": design, "baseline": baseline})
    option = "relays" if design else "point_to_point"
    return Run(
        name,
        run.instance,
        run.model,
        Component(option, _TARGET, (settings[1:-1],), name, name, payload=payload),
    )
