"""Runs a race, and then the final comparison, as the schedule of a study."""

import json
import math
from collections import deque
from typing import Any

import numpy as np

from mzd.analysis.runs import FAILURES, METRIC, VALID
from mzd.errors import InputError, StudyStoppedError, cause_of, listing, suggestion
from mzd.study import Backlog, Command, Component, Driver, Redo, Row, Run, Study, read_commands, read_parts
from mzd.tuning.proposals import Point, Proposer
from mzd.tuning.race import DEFAULTS, Race
from mzd.tuning.scores import GAP, SECONDS, Outcome, Scores
from mzd.tuning.setup import Tasks, Tuning, comparison_pairs, split_problems, split_study
from mzd.tuning.verdict import UNBEATEN, Verdict, judge

_NEEDED = ["run_id", "sequence", "status", "message", "objective", "seconds", "stopped_by", "metrics"]
_LEAST_PARALLEL, _RUNS_A_WORKER, _RUNS_TO_GIVE_UP = 12, 3, 30


class Tuner:
    """The race hears of results in the order of asking, and asks a fixed number of runs ahead.

    So its course does not depend on which worker is quick, and a stopped tuning replays from its rows.
    """

    def __init__(self, study: Study) -> None:
        self.settings = tuning = study.section("tune", Tuning)
        base, self.dimensions = split_study(study)
        self.driver = Driver(base, Redo(outdated=True))
        (self.option,) = (option for option in self.driver.grid.options if option.group == "solver")
        self._fixed = {
            key[len("solver.") :]: values[0] for key, values in base.grid.items() if key.startswith("solver.")
        }
        self._check_dimensions()
        seeds = study.grid.get("solver.seed", range(tuning.budget)) if self.option.has("seed") else [None]
        self._training, self._held_out = split_problems(self.driver.runs, seeds, tuning)
        self._pairs = min(comparison_pairs(tuning.budget), self._held_out.size)
        self.proposer = Proposer(self.dimensions, tuning.seed, self._is_allowed)
        self.proposer.add({key: _entry(json.loads(self.solver({}).settings), key) for key in self.dimensions})
        scores = Scores(tuning.minimise, tuning.max_gap)
        self.race = Race(self.proposer, scores, self._training.size, tuning.budget - 2 * self._pairs)
        self._pending: deque[tuple[int, int, str]] = deque()
        self._rows: dict[str, Row] = {}
        self._reused = self._results = 0
        self.comparison: list[Run] | None = None

    @property
    def total(self) -> int:
        asked = self.settings.budget if self.comparison is None else self.race.used + len(self.comparison)
        return asked - self._reused

    def start(self, backlog: Backlog) -> list[Run]:
        folder, self._backlog = self.driver.folder, backlog
        earlier = [command["parallel"] for command in read_commands(folder) if "parallel" in command]
        usual = max(_LEAST_PARALLEL, _RUNS_A_WORKER * self.driver.cluster.most_runs)
        self._parallel = self.settings.parallel or (earlier[-1] if earlier else usual)
        self._stored = {
            row["run_id"]: row for row in read_parts(folder, _NEEDED).sort_by("sequence").to_pylist()
        }
        return self.after([])

    def after(self, rows: list[Row]) -> list[Run]:
        self._rows |= {row["run_id"]: {name: row[name] for name in _NEEDED if name in row} for row in rows}
        wanted: list[Run] = []
        while self.comparison is None:
            while len(self._pending) < self._parallel and (asked := self.race.ask()):
                run = self._run(asked[0], self._training, asked[1])
                self._pending.append((*asked, run.run_id))
                wanted += self._unless_stored([run])
            if not self._pending:
                rivals = [self.race.leader, DEFAULTS] if self.race.leader != DEFAULTS else []
                self.comparison = [
                    self._run(one, self._held_out, task) for task in range(self._pairs) for one in rivals
                ]
                wanted += self._unless_stored(self.comparison)
            elif self._pending[0][2] in self._rows:
                self._tell(*self._pending.popleft())
            else:
                break
        return wanted

    def record(self) -> Command:
        space = {key: str(dimension) for key, dimension in self.dimensions.items()}
        return {"runs": self.settings.budget, "parallel": self._parallel, "tuned": space}

    def solver(self, point: Point, seed: Any = None) -> Component:
        return self.option.component(self._fixed | point | ({} if seed is None else {"seed": seed}))

    def verdict(self) -> Verdict:
        if not self.comparison:
            return UNBEATEN
        scores = Scores(self.settings.minimise, self.settings.max_gap)
        for position, run in enumerate(self.comparison):
            scores.add(position % 2, position // 2, self._outcome(run.run_id))
        networks = [
            self._held_out.networks[task % len(self._held_out.networks)] for task in range(self._pairs)
        ]
        excess = scores.of(0, self._pairs) - scores.of(1, self._pairs)
        return judge(excess, networks, self.settings.minimise, (scores.failures(0), scores.failures(1)))

    def _check_dimensions(self) -> None:
        for key, dimension in self.dimensions.items():
            if not self.option.has(key):
                known = [f"solver.{name}" for name in self.option.defaults]
                raise InputError(
                    f"solver.{key} is not a setting of "
                    f"solver={self.option.name}.{suggestion(f'solver.{key}', known)}"
                )
            for value in dimension if isinstance(dimension, list) else map(dimension.at, (0, 0.37, 1)):
                self.solver({key: value})

    def _is_allowed(self, point: Point) -> bool:
        try:
            solver = self.solver(point)
        except InputError:
            return False
        drops = self.driver.grid.exclusions.drops
        is_new = solver.identity != self.solver({}).identity
        return is_new and not any(drops((run.instance, run.model, solver)) for run in self._training.problems)

    def _run(self, candidate: int, tasks: Tasks, task: int) -> Run:
        problem, seed = tasks.at(task)
        point = self.proposer.points[candidate] if candidate != DEFAULTS else {}
        return Run.of(problem.instance, problem.model, self.solver(point, seed))

    def _unless_stored(self, runs: list[Run]) -> list[Run]:
        stored = {run.run_id: self._stored[run.run_id] for run in runs if not self._backlog.is_due(run)}
        self._rows |= stored
        self._reused += len(stored)
        return [run for run in runs if run.run_id not in stored]

    def _tell(self, candidate: int, task: int, run_id: str) -> None:
        self.race.tell(candidate, task, outcome := self._outcome(run_id))
        self._results += not np.isnan(outcome.cost if self.settings.minimise == GAP else outcome.value)
        if not self._results and (told := sum(self.race.done)) >= min(_RUNS_TO_GIVE_UP, self.race.used):
            row = self._rows[run_id]
            known = listing(f"{METRIC}{name}" for name in json.loads(row["metrics"] or "{}")) or "no metrics"
            raise StudyStoppedError(
                f"None of the first {told} runs has a {self.settings.minimise} to minimise. Run {run_id} "
                f"has the status {row['status']}, and reports {known}. {cause_of(row['message'] or '')}"
            )

    def _outcome(self, run_id: str) -> Outcome:
        row, minimise = self._rows[run_id], self.settings.minimise
        cost = row["objective"] if row["status"] in VALID else math.nan
        if minimise == SECONDS:
            has_finished = row["status"] in (*VALID, "infeasible") and row["stopped_by"] != "time_limit"
            return Outcome(cost, row["seconds"] if has_finished else math.nan)
        metrics = json.loads(row["metrics"] or "{}") if row["status"] not in FAILURES else {}
        value = metrics.get(minimise.removeprefix(METRIC))
        return Outcome(cost, math.nan if value is None else value)


def _entry(settings: Any, key: str) -> Any:
    for name in key.split("."):
        settings = (settings or {}).get(name)
    return settings
