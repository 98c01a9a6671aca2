"""Simulating as a kind of task: one for each stored design and scenario, and one for each baseline."""

import contextlib
import dataclasses
import json
import pickle
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mzd import simulation
from mzd.common.output import OwnFiles
from mzd.errors import InputError
from mzd.network.problem import Problem
from mzd.solvers import Meter, Result
from mzd.study.driver import Driver
from mzd.study.grid.definition import Study, read_study
from mzd.study.grid.filters import selected
from mzd.study.grid.overrides import Overrides
from mzd.study.grid.scenarios import MODEL_HOURS, Scenario, scenarios_of
from mzd.study.grid.sweeps import MAX_RUNS, Axes, names_files
from mzd.study.plugins.loading import keeping_callers_modules
from mzd.study.store.attempts import Attempts, Backlog, Redo, rows_with_designs
from mzd.study.store.commands import Command, read_commands
from mzd.study.store.folder import SIMULATIONS, is_study
from mzd.study.store.results import read_results
from mzd.study.store.rows import Row, design_of
from mzd.study.store.simulations import SIMULATIONS_TABLE, design_key, load_simulations, write_simulations
from mzd.study.tasks import RUN_GROUPS, Component, Limits, Perform, Run, digest
from mzd.study.upkeep.rebuilding import TO_REBUILD, StoredStudy
from mzd.study.workers.execution import InstanceCache, dates_of


def simulate_study(
    study: Path | str,
    *overrides: Overrides,
    only: str | Sequence[str] = (),
    config_dir: Path | str | Sequence[Path | str] = (),
    retry_failed: bool = False,
    force: bool = False,
    **top_level: Any,
) -> pd.DataFrame:
    """Do what `mzd simulate STUDY` does, and return what `load_simulations` gives.

    Args:
        study: The study's folder.
        *overrides: Words of the command line, such as `"simulation.volume=1,4"`, or mappings.
        only: Words such as `"solver=tabu"`, which choose among the runs.
        config_dir: Folders of your own configs and plug-ins.
        retry_failed: Also make the failed simulations again.
        force: Make every simulation again.
        **top_level: Settings without a dot, such as `cluster` and `shard`. If the study was run on objects of
            a notebook that has been restarted since, give them again as `instance` and `model`.
    """
    with keeping_callers_modules():
        settings = read_study([*overrides, top_level], config_dir)
        kind = Simulating(Path(study).expanduser(), settings, [only] if isinstance(only, str) else only)
        Driver(kind, Redo(retry_failed, everything=force)).run()
    return load_simulations(study)


class SimulationTask(NamedTuple):
    """The `Task` of simulating a design, or else point to point, which is the design's baseline.

    `design` is pickled. `links` has the key of the design and the id of the baseline, which are stored to
    join the row to its runs. Both are None for a baseline.
    """

    run_id: str
    instance: Component
    model: Component
    scenario: Scenario
    design: bytes
    links: tuple[str | None, str | None]

    @property
    def problem_id(self) -> str:
        return digest(self.instance.identity + self.model.identity)

    @property
    def components(self) -> dict[str, Component]:
        return {"instance": self.instance, "model": self.model}

    @property
    def limits(self) -> Limits:
        return Limits()

    @property
    def workload(self) -> tuple[str, str]:
        return "relays" if self.links[0] else "point_to_point", self.instance.identity

    @contextlib.contextmanager
    def prepared(self) -> Iterator[Perform]:
        simulation.warm_up_simulation()
        yield self._simulate

    def _simulate(self, problem: Problem) -> Result:
        problem, design = self.scenario.applied_to(problem), pickle.loads(self.design)
        try:
            with Meter() as meter:
                result = simulation.simulate(problem, design, self.scenario.simulation)
        except InputError as error:
            return Result("error", str(error))
        usage = {name: getattr(meter, name) for name in ("seconds", "cpu_seconds", "peak_memory")}
        return Result("simulated", " ".join(result.notes), metrics=result.measures, **usage)

    def columns(self, called: Collection[str]) -> Row:
        settings = {"columns": self.scenario.columns, "design": self.links[0], "baseline": self.links[1]}
        return {
            "solver": self.workload[0],
            "solver_settings": json.dumps(settings),
            "solver_revision": simulation.REVISION,
        }


class Simulating:
    """The `TaskKind` of `mzd simulate STUDY`.

    `settings` are the command's: the simulation's axes, the cluster, and the new path of any input file that
    has moved. `chosen` has the runs of the study that meet the words of `only`.
    """

    def __init__(self, study_folder: Path, settings: Study, only: Sequence[str]) -> None:
        self._study_folder, self.folder = study_folder, study_folder / SIMULATIONS
        if not is_study(self.folder):
            OwnFiles(study_folder, {}).refuse_to_overwrite([SIMULATIONS_TABLE])
        typed = {key: values for key, values in settings.grid.items() if key in settings.typed}
        hours = {key: typed.pop(key) for key in MODEL_HOURS if key in typed}
        _refuse_sweeps_of_runs(typed)
        self.study = dataclasses.replace(settings, grid=typed)
        self._scenarios = scenarios_of(
            _recorded_axes(study_folder) | settings.simulation | hours, settings.catalog
        )
        self.chosen = selected(read_results(study_folder), only)
        self._record: Command = {"only": list(only), "dates": {}, "dates_of_baselines": {}}

    def tasks(self) -> list[SimulationTask]:
        stored, tasks = StoredStudy(self._study_folder, self.study), dict[str, SimulationTask]()
        for row in rows_with_designs(self._study_folder, self.chosen, *TO_REBUILD):
            for task in self._tasks_of(row, *stored.problem(row)):
                tasks.setdefault(task.run_id, task)
            if len(tasks) > MAX_RUNS:
                raise InputError(f"These are over {MAX_RUNS:,} simulations. Choose some runs with --only.")
        if not tasks:
            raise InputError(f"{self._study_folder} has no valid design to simulate.")
        return list(tasks.values())

    def _tasks_of(self, row: Row, run: Run, problem: Problem) -> Iterator[SimulationTask]:
        """Yield the baseline and the design's simulation under each scenario, and note their loads' dates."""
        key, design, dates = design_key(row), pickle.dumps(design_of(row)), dates_of(problem.instance)
        for scenario in (one.without_own_hours(problem.model) for one in self._scenarios):
            simulated = scenario.applied_to(problem)
            simulation.check_simulation(simulated, scenario.simulation)
            baseline = _baseline_id(simulated, scenario.simulation, dates)
            if run.can_be_edited and scenario.simulation.uses_dates:
                self._record["dates"][row["instance_id"]] = self._record["dates_of_baselines"][baseline] = (
                    dates
                )
            parts = run.instance, run.model, scenario
            yield SimulationTask(baseline, *parts, pickle.dumps(None), (None, None))
            yield SimulationTask(
                digest(repr([baseline, key, scenario.columns])), *parts, design, (key, baseline)
            )

    def backlog(
        self, tasks: list[SimulationTask], instances: InstanceCache, redo: Redo, repair: bool
    ) -> Backlog[SimulationTask]:
        attempts = Attempts(self.folder, ["status"], repair)
        return Backlog(tasks, attempts, attempts.is_due(redo), dict(self._record))

    def claims(self, tasks: Sequence[SimulationTask], earlier: list[Command]) -> Command:
        """None are needed: a simulation counts as long as its run does, and its loads keep their dates."""
        return {}

    def write_table(self, draft_in: Path) -> pd.DataFrame:
        return write_simulations(self._study_folder, draft_in)


def _baseline_id(problem: Problem, settings: simulation.Simulation, dates: str) -> str:
    """A digest of all that point to point reads. It has no hubs, so their costs and hours do not matter."""
    loads = problem.instance.loads_digest + (dates if settings.uses_dates else "")
    hours = problem.model.speed, problem.model.shift_hours, problem.model.rest_hours
    return digest(repr([simulation.REVISION, loads, hours, settings]))


def _refuse_sweeps_of_runs(typed: Axes) -> None:
    """Allow only the settings that help to find a run's instance or model again."""
    for key, values in typed.items():
        is_object = key in RUN_GROUPS and not isinstance(values[0], str)
        if not (is_object or names_files(key) or (key.startswith("instance.") and len(values) == 1)):
            raise InputError(
                f"{key} does not apply to a simulation. To choose among the runs, put it after --only."
            )


def _recorded_axes(folder: Path) -> Axes:
    """The simulation's axes in the latest `mzd run` that had any."""
    recorded = [command.get("study", {}).get("simulation") for command in read_commands(folder)]
    return next(filter(None, reversed(recorded)), {})
