"""What is tuned, and on which problems."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from mzd.analysis.independence import networks_of_instances
from mzd.common.columns import COLUMNS, METRIC, is_reserved
from mzd.common.draws import Draws
from mzd.common.settings import Count, NonNegative, PositiveCount, Settings
from mzd.errors import InputError, suggestion
from mzd.study import (
    Choices,
    Component,
    Dimension,
    Driver,
    Interval,
    Run,
    Study,
    interval_in,
    read_instance,
)
from mzd.tuning.goal import GAP, Goal

_LEAST_BUDGET = 20
_COMPARISON_SHARE, _HELD_OUT_SHARE = 0.15, 0.3
# With fewer instances, no signed-rank test can reach 5%.
FEWEST_TO_TEST = 5


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning(Settings):
    """The settings under `tune`."""

    budget: PositiveCount
    seed: Count
    minimise: str
    maximise: str | None
    max_gap: NonNegative
    parallel: PositiveCount | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.maximise and self.minimise != GAP:
            raise InputError("minimise and tune.maximise are both set. Give one of them.")
        if self.budget < _LEAST_BUDGET:
            raise InputError(f"budget={self.budget} is too small: a race needs {_LEAST_BUDGET} runs or more.")


def goal_of(tuning: Tuning, solver: Component, adds_columns: bool) -> Goal:
    """The goal of the settings. Refuses a column that no run can have, unless the model `adds_columns`."""
    column, key = tuning.maximise or tuning.minimise, "maximise" if tuning.maximise else "minimise"
    settings = [
        f"solver.{name}"
        for name, value in json.loads(solver.settings).items()
        if isinstance(value, int | float | None)
    ]
    stored = (one for one in COLUMNS.values() if one.kept == "stored" and one.role != "internal")
    known = [GAP, *(one.name for one in stored if one.type in ("count", "real")), *settings]
    if (
        column not in known
        and not column.startswith(METRIC)
        and not (adds_columns and not is_reserved(column))
    ):
        hint = suggestion(column, known) or f" For a number that the solver reports, write {METRIC}{column}."
        raise InputError(f"tune.{key}={column} is not a numeric column of the results.{hint}")
    return Goal(column, bool(tuning.maximise), tuning.max_gap)


def comparison_pairs(budget: int) -> int:
    """How often the winner and the defaults each run at the end."""
    return min(max(round(_COMPARISON_SHARE * budget / 2), 2 * FEWEST_TO_TEST), budget // 4)


def split_study(study: Study) -> tuple[Study, dict[str, Dimension]]:
    """Split a study into one that runs the solver's defaults, and the ranges of the settings to tune.

    The ranges are keyed without the prefix `solver.`. The defaults run even where `exclude` or `where` would
    drop them, so filters on the tuned settings are left out.
    """
    if len(study.grid.get("solver", [None])) > 1 or any(
        key.split(".")[0] == "solver" for case in study.cases for key in case
    ):
        raise InputError("`mzd tune` takes one solver, and its settings cannot be in cases.")
    swept = {
        key: values
        for key, values in study.grid.items()
        if key.startswith("solver.") and key != "solver.seed" and (len(values) > 1 or interval_in(values))
    }
    if not swept:
        raise InputError(
            "There is nothing to tune. Give settings of the solver a range, as in "
            "'solver.tenure=int(interval(0,20))' solver.aspiration=true,false."
        )
    grid = {key: values for key, values in study.grid.items() if key not in (*swept, "solver.seed")}
    global_settings = study.global_settings | {"output": str(study.output("tune"))}
    dimensions = {key.removeprefix("solver."): _dimension(values) for key, values in sorted(swept.items())}
    exclude = [rule for rule in study.exclude if not any(condition.key in swept for condition in rule)]
    where = [requirement for requirement in study.where if swept.keys().isdisjoint(requirement.keys)]
    return dataclasses.replace(
        study, grid=grid, global_settings=global_settings, exclude=exclude, where=where
    ), dimensions


def _dimension(values: Sequence[Any]) -> Dimension:
    if isinstance(values, range) and values.step == 1:
        return Interval(values[0], values[-1], whole=True)
    return interval_in(values) or Choices(values)


class Tasks(NamedTuple):
    """A sequence of problems with seeds: every problem with the first seed, then with the next, and so on.

    `networks` has the network of each problem. A seed of None leaves the solver's seed as it is.
    """

    problems: list[Run]
    networks: list[int]
    seeds: Sequence[Any]

    @property
    def size(self) -> int:
        return len(self.problems) * len(self.seeds)

    def at(self, task: int) -> tuple[Run, Any]:
        """The problem and the seed of a task."""
        round_, position = divmod(task, len(self.problems))
        return self.problems[position], self.seeds[round_]


def split_problems(driver: Driver[Run], seeds: Sequence[Any], tuning: Tuning) -> tuple[Tasks, Tasks]:
    """Split the problems into tasks for the race and tasks held out for the final comparison.

    All problems of one network are on the same side.
    """
    networks = _by_network(driver, tuning)
    if len(networks) < 2:
        raise InputError(
            "Tuning needs several instances, some of which it holds out: add 'instance.seed=range(30)'. "
            "Those that differ only in their costs or their scale count as one."
        )
    draws = Draws(tuning.seed)
    networks = [
        [networks[at][one] for one in draws.order(len(networks[at]))] for at in draws.order(len(networks))
    ]
    wanted = max(round(_HELD_OUT_SHARE * len(networks)), min(FEWEST_TO_TEST + 1, len(networks) // 2))
    held = min(wanted, comparison_pairs(tuning.budget))
    return _in_turns(networks[held:], seeds), _in_turns(networks[:held], seeds)


def _by_network(driver: Driver[Run], tuning: Tuning) -> list[list[Run]]:
    """Group the problems by their network.

    Each instance must be built to find its network, so no more are taken than the budget could use.
    """
    instances = list(dict.fromkeys(run.instance for run in driver.tasks))
    instances = [instances[at] for at in sorted(Draws(tuning.seed).order(len(instances))[: tuning.budget])]
    built = (
        driver.instances.instance(one.identity) if one.files else read_instance(one) for one in instances
    )
    networks = dict(zip(instances, networks_of_instances(built), strict=True))
    problems = defaultdict(list)
    for run in driver.tasks:
        if run.instance in networks:
            problems[networks[run.instance]].append(run)
    return list(problems.values())


def _in_turns(networks: list[list[Run]], seeds: Sequence[Any]) -> Tasks:
    """Make tasks that take one problem from each network in turn."""
    places = sorted((rank, number) for number, own in enumerate(networks) for rank in range(len(own)))
    return Tasks([networks[number][rank] for rank, number in places], [number for _, number in places], seeds)
