"""The recommendation in words, and how it changes with the cost of a night and with the volume."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from mzd.errors import counted, listing
from mzd.network.design import NO_HUB, Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import Amounts, Estimate, SimulatedPlan
from mzd.recommendation.options import POINT_TO_POINT
from mzd.recommendation.recommending import Recommender

# Other costs of a night, in days of a driver and tractor, and other volumes, as multiples of the given one.
_NIGHTS_IN_DAYS, _VOLUMES = (0, 1 / 3, 2 / 3, 4 / 3, 8 / 3), (0.5, 2, 4)
# So many designs are simulated under those.
_MOST_DESIGNS = 4


class Change(NamedTuple):
    """What a design changes against point to point, which costs `direct_cost`."""

    option: str
    extra_cost: Estimate
    direct_cost: float
    nights_saved: float

    @property
    def answer(self) -> str:
        if self.extra_cost.low < 0 < self.extra_cost.high:
            return "too close to call"
        return "build" if self.extra_cost.mean < 0 else "do not build"


class Advice:
    """Simulates the chosen option on fresh seeds, and the best few under other settings.

    Attributes:
        plan: The chosen option beside point to point.
        variants: For `night_cost` and for `volume`, what the best design would change at each value.
    """

    def __init__(self, recommender: Recommender) -> None:
        self.recommender, self.options, simulation = recommender, recommender.options, recommender.simulation
        evaluation = evaluate(*_chosen(recommender.problem, recommender.design))
        self.plan = SimulatedPlan(evaluation, recommender.fresh_simulations())
        self.amounts: Amounts = self.plan.amounts
        day = simulation.driver_day_cost + simulation.tractor_day_cost
        # The loads' own dates can only be repeated whole.
        factors = [factor for factor in _VOLUMES if factor > 1 or simulation.arrivals != "dates"]
        self.variants = {
            "night_cost": self._varied(
                "night_cost", {float(f"{day * days:.1g}") for days in _NIGHTS_IN_DAYS}
            ),
            "volume": self._varied("volume", {simulation.volume * factor for factor in factors}),
        }

    def _varied(self, name: str, values: set[float]) -> dict[float, Change]:
        """Simulate the best few designs at these values and the given one, on the seeds of `plan`."""
        recommender, own = self.recommender, getattr(self.recommender.simulation, name)
        designs = self.options[self.options["direct_share"] < 1]
        by_price, by_nights = (
            designs[one].sort_values(kind="stable").index for one in ("night_price", "nights_per_period")
        )
        if not (
            tried := list(dict.fromkeys([*designs.index[:1], *by_nights[:1], *by_price]))[:_MOST_DESIGNS]
        ):
            return {}
        seeds, changes = [one.seed for one in recommender.fresh_simulations()], {}
        for value, rows in recommender.trials.simulate(
            tried, seeds, **{name: sorted({own, *values})}
        ).groupby(name):
            costs, nights = (rows.pivot_table(one, "seed", "option") for one in ("cost", "nights_per_period"))
            if POINT_TO_POINT in costs and len(means := costs.mean().drop(POINT_TO_POINT)):
                best = tried[0] if value == own and tried[0] in means else str(means.idxmin())
                changes[cast(float, value)] = Change(
                    best,
                    Estimate.of(costs[best] - costs[POINT_TO_POINT]),
                    costs[POINT_TO_POINT].mean(),
                    (nights[POINT_TO_POINT] - nights[best]).mean(),
                )
        return changes

    def sentence(self) -> str:
        """The answer, in one sentence."""
        night, design = self.amounts.money(self.recommender.simulation.night_cost), self.recommender.design
        if design is None:
            return f"Do not build relays: point to point is the cheapest if a night away costs {night}."
        hubs = (
            "this hub, which saves"
            if len(design.hubs) == 1
            else f"these {len(design.hubs):,} hubs, which save"
        )
        saving = -self.plan.extra_cost.mean
        if saving <= 0 or self.plan.extra_cost.high > 0:
            hubs = counted(len(design.hubs), "hub")
            return (
                f"Too close to call: relays with {hubs} cost about as much as point to point if a night away "
                f"costs {night}."
            )
        return f"Build {hubs} {self.amounts.a_period(saving)} if a night away costs {night}."

    def reasons(self) -> Iterator[str]:
        """Sentences that follow the answer."""
        instance, design = self.recommender.problem.instance, self.recommender.design
        if design is not None:
            yield f"The hubs: {listing((instance.names[hub] for hub in design.hubs), 40, '; ')}."
            yield from self.plan.conclusions()
            return
        yield f"Point to point costs {self.amounts.a_period(self.plan.direct_cost)}."
        yield (
            self._turning_point() if self.variants["night_cost"] else "No design that relays loads was found."
        )
        for violation in self.plan.evaluation.violations:
            yield f"Point to point sets aside a limit of your model: {violation}."
        yield from self.plan.cautions()

    def _turning_point(self) -> str:
        """Say from what cost of a night on relays pay. Point to point has fewer nights as they get dearer."""
        nights, money = list(self.variants["night_cost"]), self.amounts.money
        extra = [change.extra_cost.mean for change in self.variants["night_cost"].values()]
        own = self.recommender.simulation.night_cost
        last = max((at for at, cost in enumerate(extra) if cost >= 0), default=0)
        if extra[last] < 0 or nights[last] < own:
            return "It is a close call: on other seeds the best design was a little cheaper."
        if last == len(nights) - 1:
            return f"No design pays even if a night away costs {money(nights[-1])}."
        price = np.interp(0, [extra[last + 1], extra[last]], [nights[last + 1], nights[last]])
        return f"Relays pay if a night away costs more than about {money(float(f'{price:.2g}'))}."

    def variant_rows(self, name: str) -> list[list[str]]:
        """A heading, and for each value of the setting the answer and what the best design would change."""
        title = {"night_cost": "A night costs", "volume": "Volume"}[name]
        return [[title, "Answer", "Best design", "Its extra cost", "As a share", "Nights saved"]] + [
            [
                self.amounts.money(value) if name == "night_cost" else f"{value:g} times",
                change.answer,
                counted(self.options["n_hubs"][change.option], "hub"),
                self.amounts.money(change.extra_cost.mean),
                Estimate(*np.divide(change.extra_cost, change.direct_cost or np.nan)).shown("{:.0%}".format),
                f"{change.nights_saved:,.0f}",
            ]
            for value, change in self.variants[name].items()
        ]

    def remarks(self) -> Iterator[str]:
        """Sentences on what was tried and assumed."""
        recommender, seeds = self.recommender, self.options["seeds"]
        if recommender.simulation.arrivals == "dates":
            basis = "the loads' own dates. The same loads made the choice, so the saving may be overstated"
        else:
            basis = (
                f"up to {seeds.max()} seeds to choose. The answer and its tables are from five other seeds"
            )
        yield f"{counted(len(seeds) - 1, 'design')} and point to point were simulated on {basis}."
        yield (
            f"Other costs of a night and other volumes were tried on up to {_MOST_DESIGNS} of these designs. "
            "To have designs made for such a setting, recommend again with it."
        )
        if not recommender.problem.model.allows_direct:
            yield "The model allows no direct loads, so every design relays all. Set model.direct_penalty."
        if failures := recommender.trials.failures:
            yield f"{counted(len(failures), 'attempt')} gave no result, such as: {failures[0]}"
        yield from self.plan.remarks()


def _chosen(problem: Problem, design: Design | None) -> tuple[Problem, Design]:
    """The problem and the design of the winner's plan. That of point to point must allow direct loads."""
    if design is not None:
        return problem, design
    model, instance = problem.model, problem.instance
    if not model.allows_direct:
        problem = Problem(instance, dataclasses.replace(model, direct_penalty=model.lane_rate))
    return problem, Design(np.full(instance.n_nodes, NO_HUB), np.arange(instance.n_pairs))
