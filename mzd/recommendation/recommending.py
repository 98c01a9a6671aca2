"""`mzd.recommend`: races steered designs by their simulated cost."""

import contextlib
import dataclasses
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mzd.errors import InputError
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.recommendation.options import POINT_TO_POINT, contenders, summed_up
from mzd.recommendation.steering import Steering, first_steerings, steerings_near
from mzd.recommendation.trials import Trials
from mzd.simulation import MEASURES, Simulation, check_simulation, simulate
from mzd.study import Observer, Overrides, Scenario, Study, design_of, keeping_callers_modules, read_study

# In each round of the race: the seeds that an option has by then, and the most options that get them.
_FIRST_SEEDS, _ROUNDS = 2, ((6, 8), (16, 4))
# The seeds for the final figures begin so far after those of the race.
_FRESH_SEEDS = range(1000, 1005)
_EFFORT = 0.2


@dataclass(frozen=True, eq=False)
class Recommendation:
    """What `mzd.recommend` found.

    Attributes:
        design: The design of least simulated cost, or None if that is point to point.
        options: A row for each design and for point to point, the cheapest first: what steered it, its hubs,
            its mean measures over its `seeds`, its `night_price`, and whether it `is_undominated`.
        measures: The mean measures under "chosen" and "point_to_point", on seeds that had no part in the
            choice.
        designs: The design of each row of `options`.
    """

    design: Design | None
    options: pd.DataFrame = dataclasses.field(repr=False)
    measures: dict[str, dict[str, float]]
    designs: list[Design | None] = dataclasses.field(repr=False)


def recommend(
    problem: Problem,
    simulation: Simulation,
    *overrides: Overrides,
    design: Design | None = None,
    output: Path | str | None = None,
    cluster: Any = "inline",
) -> Recommendation:
    """Make a range of designs within the problem's limits, and pick the one that is cheapest to run.

    Args:
        problem: The network and its model, which needs a `speed`. Its hub costs are taken to be true.
        simulation: The settings, with the costs of distance, drivers, tractors and nights away.
        *overrides: Words of the command line for the solver `steered` or the cluster, as "solver.effort=1".
        design: The problem's own design, if you have it. None: it is solved for.
        output: A folder for the study, from which a second call resumes. None: a temporary one.
        cluster: As for `mzd.run_study`, such as "local" for all cores.
    """
    for given, kind in ((problem, Problem), (simulation, Simulation), (design, Design)):
        if not isinstance(given, kind) and not (kind is Design and given is None):
            raise InputError(f"recommend takes an mzd.{kind.__name__}, not a {type(given).__name__}.")
    with contextlib.ExitStack() as stack:
        stack.enter_context(keeping_callers_modules())
        folder = output or stack.enter_context(tempfile.TemporaryDirectory(prefix="mzd-"))
        settings = {
            "instance": problem.instance,
            "model": problem.model,
            "output": folder,
            "cluster": cluster,
        }
        study = read_study([settings, *overrides])
        recommender = Recommender(study, problem, Scenario("default", simulation, {}), design)
    options, chosen = recommender.options, recommender.design
    fresh = recommender.fresh_simulations()
    measures = {
        design: pd.DataFrame([simulate(problem, design, one).measures for one in fresh], dtype=float).mean()
        for design in {chosen, None}
    }
    return Recommendation(
        chosen,
        options.reset_index(drop=True),
        {"chosen": measures[chosen].to_dict(), "point_to_point": measures[None].to_dict()},
        list(map(recommender.design_of, options.index)),
    )


class Recommender:
    """Finds the cheapest option, which its constructor does.

    It tries a wide grid of steerings, and then small steps from the most promising. The options that might
    be the cheapest get further seeds.

    Attributes:
        options: As in `Recommendation`, indexed by the names that `trials` gives them.
        design: The design of the first of them, or None for point to point.
    """

    def __init__(
        self,
        study: Study,
        problem: Problem,
        scenario: Scenario,
        own_design: Design | None,
        observe: Observer = lambda counts, total: None,
    ) -> None:
        self.problem, self.simulation = scenario.applied_to(problem), scenario.simulation
        if not check_simulation(self.problem, self.simulation).rates @ problem.instance.pair_distances:
            raise InputError("No load has a distance to cover, so there is nothing to recommend.")
        study.refuse_shard("A recommendation")
        grid = {"solver.effort": [_EFFORT], **study.grid, "solver": ["steered"]}
        self.trials = Trials(dataclasses.replace(study, grid=grid), scenario, observe)
        self._simulations = pd.DataFrame(columns=["option", "seed", *MEASURES])

        model = self.problem.model
        own = Steering.of(model)._asdict() | (
            {} if own_design is None else {"start": own_design.as_data(), "effort": 0}
        )
        first = self.trials.add([own, *(one._asdict() for one in first_steerings(model, self.simulation))])
        self._simulate(first, _FIRST_SEEDS)
        if self._simulations["option"].nunique() > 1:
            near = (
                one
                for option in self._promising()
                for one in steerings_near(self.trials.steering(option), model)
            )
            self._simulate(self.trials.add(one._asdict() for one in dict.fromkeys(near)), _FIRST_SEEDS)
            self._race()
        else:
            measures = simulate(self.problem, None, self.simulation).measures
            self._simulations = pd.DataFrame([measures], dtype=float).assign(option=POINT_TO_POINT)
        self.options = self._described(summed_up(self._simulations))
        self.design = self.design_of(self.options.index[0])

    def design_of(self, option: str) -> Design | None:
        return None if option == POINT_TO_POINT else design_of(self.trials.rows[option])

    def seeds(self, count: int) -> range:
        """The first seeds of the race. The loads' own dates are the same for any seed."""
        return range(
            self.simulation.seed, self.simulation.seed + (1 if self.simulation.arrivals == "dates" else count)
        )

    def fresh_simulations(self) -> list[Simulation]:
        """The settings with each of the seeds that had no part in the choice."""
        seeds = _FRESH_SEEDS[: len(self.seeds(len(_FRESH_SEEDS)))]
        return [dataclasses.replace(self.simulation, seed=self.simulation.seed + seed) for seed in seeds]

    def _simulate(self, options: Sequence[str], n_seeds: int) -> None:
        if options:
            both = pd.concat([self._simulations, self.trials.simulate(options, self.seeds(n_seeds))])
            self._simulations = both.drop_duplicates(["option", "seed"]).astype(
                dict.fromkeys(MEASURES, float)
            )

    def _promising(self) -> list[str]:
        """The two cheapest designs, and the one that would pay at the least price of a night."""
        designs = summed_up(self._simulations).drop(POINT_TO_POINT)
        return list(dict.fromkeys([*designs.index[:2], *designs["night_price"].dropna().nsmallest(1).index]))

    def _race(self) -> None:
        """Give more seeds to the options that might win, until the cheapest has had them all."""
        left = summed_up(self._simulations).index
        for n_seeds, most in _ROUNDS:
            left = pd.Index(contenders(self._simulations, left, most))
            # Even if point to point wins, users want to know what a night would have to cost.
            self._simulate(
                list(left.drop(POINT_TO_POINT, errors="ignore")) or self._promising()[-1:], n_seeds
            )
        while (table := summed_up(self._simulations))["seeds"].iloc[0] < table["seeds"].max():
            before = len(self._simulations)
            self._simulate(list(table.index[:1]), _ROUNDS[-1][0])
            if len(self._simulations) == before:
                break

    def _described(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put before each option's measures what it is, what steered it, and its hubs."""
        rows = []
        for option in table.index:
            if (design := self.design_of(option)) is None:
                rows.append({"option": POINT_TO_POINT, "n_hubs": 0, "hubs": [], "direct_share": 1.0})
                continue
            rows.append(
                {
                    "option": "own design" if option == self.trials.first_run["run_id"] else "steered",
                    "run_id": option,
                }
                | self.trials.steering(option)._asdict()
                | {"n_hubs": len(design.hubs), "hubs": design.hubs.tolist()}
                | {"direct_share": self.trials.rows[option]["direct_share"]}
            )
        columns = ["option", "run_id", *Steering._fields, "n_hubs", "hubs", "direct_share"]
        return pd.DataFrame(rows, table.index, columns).join(table).rename_axis(None)
