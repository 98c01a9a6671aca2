"""Runs a race, and then the final comparison, as the schedule of a study."""

import json
import math
from collections import Counter, deque
from typing import Any

from mzd.common.columns import METRIC
from mzd.errors import InputError, StudyStoppedError, cause_of, counted, listing, suggestion
from mzd.study import (
    Backlog,
    Command,
    Component,
    Driver,
    Exclusions,
    Redo,
    Row,
    Run,
    Schedule,
    Solving,
    Study,
    read_commands,
    read_parts,
)
from mzd.tuning.goal import Outcome
from mzd.tuning.proposals import Point, Proposer
from mzd.tuning.race import DEFAULTS, Race
from mzd.tuning.scores import Scores
from mzd.tuning.setup import Tasks, Tuning, comparison_pairs, goal_of, split_problems, split_study
from mzd.tuning.verdict import NO_GAIN, Verdict, judge

_LEAST_PARALLEL, _RUNS_PER_WORKER = 12, 3
# A tuning stops if this many runs have given no value. The second limit applies if the goal is a metric
# and the latest run has a valid design.
_RUNS_TO_GIVE_UP, _DESIGNS_TO_GIVE_UP = 30, 5


class Tuner(Schedule[Run]):
    """Tells a study's driver which runs to make: first those of the race, then the final comparison.

    The race gets results in the order in which it asked for them, and asks a fixed number of runs ahead. So
    its course does not depend on which worker is quick, and a stopped tuning replays from its rows.
    """

    def __init__(self, study: Study, redo: Redo, fail_fast: bool = False) -> None:
        study.refuse_shard("A tuning")
        self.settings = tuning = study.section("tune", Tuning)
        base, self.dimensions = split_study(study)
        self._asked: list[Run] = []
        self.driver = Driver(solving := Solving(base), redo, fail_fast)
        self._grid = solving.grid
        (self.option,) = (option for option in solving.grid.options if option.group == "solver")
        self._fixed = {
            key[len("solver.") :]: values[0] for key, values in base.grid.items() if key.startswith("solver.")
        }
        self._check_dimensions()
        adds_columns = any(run.model.target != "mzd.Model" for run in self.driver.tasks)
        self.goal = goal_of(tuning, self.solver({}), adds_columns)
        self._exclusions = Exclusions(study.exclude, study.where, solving.grid.options)
        seeds = study.grid.get("solver.seed", range(tuning.budget)) if self.option.has("seed") else [None]
        if len(seeds) == 1 and seeds[0] is not None:
            self._fixed["seed"] = seeds[0]
        self._training, self._held_out = split_problems(self.driver, seeds, tuning)
        self._pairs = min(comparison_pairs(tuning.budget), self._held_out.size)
        self.proposer = Proposer(self.dimensions, tuning.seed, self._is_allowed)
        self.proposer.add({key: _entry(json.loads(self.solver({}).settings), key) for key in self.dimensions})
        self.race = Race(
            self.proposer, Scores(self.goal), self._training.size, tuning.budget - 2 * self._pairs
        )
        self._pending: deque[tuple[int, int, str]] = deque()
        self._results: dict[str, tuple[Row, Outcome]] = {}
        self._candidates: dict[str, int] = {}
        self._reused, self._has_values = 0, False
        self.comparison: list[Run] | None = None

    @property
    def total(self) -> int:
        """How many runs the tuning expects to make, not counting stored runs that it reused."""
        asked = self.settings.budget if self.comparison is None else self.race.used + len(self.comparison)
        return asked - self._reused

    def start(self, backlog: Backlog[Run]) -> list[Run]:
        """Read the stored results, and return the first runs to make."""
        folder, self._backlog = self.driver.folder, backlog
        earlier = [command["parallel"] for command in read_commands(folder) if "parallel" in command]
        usual = max(_LEAST_PARALLEL, _RUNS_PER_WORKER * self.driver.cluster.most_runs)
        self._parallel = self.settings.parallel or (earlier[-1] if earlier else usual)
        stored = read_parts(folder, self.goal.stored_columns).sort_by("sequence").to_pylist()
        self._stored = self._judged(stored)
        return self.after([])

    def after(self, rows: list[Row]) -> list[Run]:
        """Take in finished rows, and return the next runs to make."""
        self._results |= self._judged(rows)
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
            elif self._pending[0][2] in self._results:
                self._tell(*self._pending.popleft())
            else:
                break
        return wanted

    def record(self) -> Command:
        """The tuning's entries in the study's log of commands."""
        space = {key: str(dimension) for key, dimension in self.dimensions.items()}
        return {"runs": self.settings.budget, "parallel": self._parallel, "tuned": space}

    def widened(self, grid: list[Run]) -> list[Run]:
        return list({run.slot_id: run for run in (*grid, *self._asked)}.values())

    def solver(self, point: Point, seed: Any = None) -> Component:
        """The solver with the fixed settings, the settings of `point`, and the seed if one is given."""
        return self._grid.component(
            self.option, self._fixed | point | ({} if seed is None else {"seed": seed})
        )

    def best(self, verdict: Verdict) -> Component:
        """The winner if its gain is real, and otherwise the defaults."""
        return self.solver(self.proposer.points[self.race.leader] if verdict.is_gain else {})

    def verdict(self) -> Verdict:
        if self.comparison:
            scores, networks = Scores(self.goal, damps_short_times=False), self._held_out.networks
            for position, run in enumerate(self.comparison):
                scores.add(position % 2, position // 2, self._results[run.run_id][1])
            verdict = judge(scores, [networks[task % len(networks)] for task in range(self._pairs)])
        elif len(self.proposer.points) > 1:
            verdict = Verdict(False, f"{NO_GAIN}: no candidate beat the defaults in the race.")
        else:
            verdict = Verdict(False, f"{NO_GAIN}: no allowed settings other than the defaults were found.")
        return verdict._replace(sentence=verdict.sentence + self._breakdowns())

    @property
    def is_in_doubt(self) -> bool:
        """Whether a run broke down for the defaults, or for a candidate that worked in another run.

        A candidate that always breaks down rightly loses, so it raises no doubt.
        """
        outcomes = [(self._candidates[run_id], one) for run_id, (_, one) in self._results.items()]
        working = {DEFAULTS, *(candidate for candidate, one in outcomes if not one.has_broken_down)}
        return any(one.has_broken_down and candidate in working for candidate, one in outcomes)

    def _breakdowns(self) -> str:
        """Sentences to add to the verdict on the runs that broke down, or "" if none did."""
        if not (rows := [row for row, outcome in self._results.values() if outcome.has_broken_down]):
            return ""
        statuses = listing(f"{n:,} {status}" for status, n in Counter(row["status"] for row in rows).items())
        cause = cause_of(min(rows, key=lambda row: row["run_id"])["message"] or "").rstrip(".")
        return (
            f" {len(rows):,} of {counted(len(self._results), 'run')} failed ({statuses}), one with: "
            f"{cause}. They counted against their settings. If those were not the cause, tune again with "
            "--retry-failed."
        )

    def _judged(self, rows: list[Row]) -> dict[str, tuple[Row, Outcome]]:
        """Each row's needed columns and its outcome, by run id."""
        kept: list[Row] = [{name: row.get(name) for name in self.goal.stored_columns} for row in rows]
        return {row["run_id"]: (row, one) for row, one in zip(kept, self.goal.outcomes(kept), strict=True)}

    def _check_dimensions(self) -> None:
        """Refuse a setting that the solver lacks, or a range with values that it does not accept."""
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
        """Whether a point is valid, differs from the defaults, and is not dropped by the study's filters."""
        try:
            solver = self.solver(point)
        except InputError:
            return False
        problems = (*self._training.problems, *self._held_out.problems)
        is_dropped = any(self._exclusions.drops((run.instance, run.model, solver)) for run in problems)
        return solver.identity != self.solver({}).identity and not is_dropped

    def _run(self, candidate: int, tasks: Tasks, task: int) -> Run:
        problem, seed = tasks.at(task)
        point = self.proposer.points[candidate] if candidate != DEFAULTS else {}
        run = Run.of(problem.instance, problem.model, self.solver(point, seed))
        self._candidates[run.run_id] = candidate
        self._asked.append(run)
        return run

    def _unless_stored(self, runs: list[Run]) -> list[Run]:
        """Reuse the stored results of `runs`, and return the runs that must still be made."""
        stored = {run.run_id: self._stored[run.run_id] for run in runs if not self._backlog.is_due(run)}
        self._results |= stored
        self._reused += len(stored)
        return [run for run in runs if run.run_id not in stored]

    def _tell(self, candidate: int, task: int, run_id: str) -> None:
        row, outcome = self._results[run_id]
        self.race.tell(candidate, task, outcome)
        self._has_values = self._has_values or not math.isnan(outcome.value)
        if not self._has_values:
            self._stop_if_hopeless(row, not math.isnan(outcome.cost))

    def _stop_if_hopeless(self, row: Row, has_design: bool) -> None:
        """Stop early for a mistyped metric, and later for a solver that finds no design."""
        is_metric, told = self.goal.column.startswith(METRIC), sum(self.race.done)
        if told >= min(_DESIGNS_TO_GIVE_UP if is_metric and has_design else _RUNS_TO_GIVE_UP, self.race.used):
            metrics = [f"{METRIC}{name}" for name in json.loads(row["metrics"] or "{}")]
            hint = suggestion(self.goal.column, set(metrics) - {self.goal.column})
            raise StudyStoppedError(
                f"None of the first {told} runs has a valid design and a {self.goal.column} to tune. Run "
                f"{row['run_id']} has the status {row['status']}, and reports "
                f"{listing(metrics) or 'no metrics'}."
                + (hint or f" {cause_of(row['message'] or '')}".rstrip())
            )


def _entry(settings: Any, key: str) -> Any:
    """The value at a dotted key in nested settings, or None."""
    for name in key.split("."):
        settings = (settings or {}).get(name)
    return settings
