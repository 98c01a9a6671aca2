"""Simulates a plan with relays and point to point, on the same loads and over several seeds."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from mzd.analysis.wording import percent
from mzd.common.columns import SIMULATED, column
from mzd.errors import counted
from mzd.network.evaluation import Evaluation
from mzd.plan.amounts import Amounts, number
from mzd.simulation import MEASURES, Simulation, SimulationResult, night_prices, simulate

RELAYS, DIRECT, DIFFERENCE = "relays", "point_to_point", "difference"
SYSTEMS = (RELAYS, DIRECT)
_PARTS = [name for name in MEASURES if name.startswith("cost_of_")]
_COMPARED = (
    *(
        "cost",
        *_PARTS,
        "drivers",
        "tractors",
        "empty_distance",
        "empty_share",
        "distance_per_driver_day",
        "flow_hours_mean",
    ),
    *("flow_hours_p95", "on_time_share", "nights_away", "tour_hours_mean"),
)


class Estimate(NamedTuple):
    """A mean over seeds, with its 95% interval. `low` and `high` are NaN with fewer than three seeds."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: pd.Series, least: float = -np.inf, most: float = np.inf) -> "Estimate":
        """Estimate the mean of the values, with the interval clipped to `least` and `most`.

        Each value is itself a total over many loads, and so normal enough for Student's interval.
        """
        count = values.count()
        half = scipy.special.stdtrit(count - 1, 0.975) * values.sem() if count > 2 else np.nan
        return cls(values.mean(), *np.clip([values.mean() - half, values.mean() + half], least, most))

    def shown(self, show: Callable[[float], str]) -> str:
        """Text such as "5 (4 to 6)", with each number formatted by `show`."""
        if np.isnan(self.mean):
            return "-"
        has_range = not np.isnan(self.low) and show(self.low) != show(self.high)
        return f"{show(self.mean)} ({show(self.low)} to {show(self.high)})" if has_range else show(self.mean)


class SimulatedPlan:
    """Runs each simulation with relays and point to point, and compares the two systems.

    `seeds` has the measures of each system and seed, and `first` the first seed's whole results. `observe` is
    called after each run with the number of runs finished.
    """

    def __init__(
        self,
        evaluation: Evaluation,
        simulations: Sequence[Simulation],
        observe: Callable[[int], None] = lambda _: None,
    ) -> None:
        self.evaluation, self.simulation = evaluation, simulations[0]
        self.first: dict[str, SimulationResult] = {}
        rows, homes, links = [], [], []
        for simulation in simulations:
            for system, design in ((RELAYS, evaluation.design), (DIRECT, None)):
                result = simulate(evaluation.problem, design, simulation)
                self.first.setdefault(system, result)
                rows.append({"system": system, "seed": simulation.seed, **result.measures})
                if system == RELAYS:
                    homes.append(self._drivers_by_home(result))
                    links.append(_distances_by_link(result))
                observe(len(rows))
        self.seeds = pd.DataFrame(rows).astype(dict.fromkeys(MEASURES, float))
        self._homes, self._links = homes, links
        self.amounts = Amounts(self.simulation.currency, self.first[RELAYS].period_days)
        self.by_system = {
            system: own.set_index("seed")[list(MEASURES)] for system, own in self.seeds.groupby("system")
        }

    def estimate(self, system: str, name: str) -> Estimate:
        """Estimate a measure under one of `SYSTEMS`, or its `DIFFERENCE`: relays minus point to point."""
        if system == DIFFERENCE:
            return Estimate.of(self.by_system[RELAYS][name] - self.by_system[DIRECT][name])
        return Estimate.of(self.by_system[system][name], *column(SIMULATED + name).range)

    @property
    def extra_cost(self) -> Estimate:
        return self.estimate(DIFFERENCE, "cost")

    @property
    def direct_cost(self) -> float:
        return self.estimate(DIRECT, "cost").mean

    @property
    def night_price(self) -> Estimate:
        """The price of a night away at which relays break even.

        It has an interval only if every seed gives a price.
        """
        means = (self.by_system[system].mean().to_dict() for system in SYSTEMS)
        prices = pd.Series(night_prices(*(self.by_system[system] for system in SYSTEMS)))
        bounds = Estimate.of(prices, 0)[1:] if prices.notna().all() else (np.nan, np.nan)
        return Estimate(float(night_prices(*means)), *bounds)

    def comparison(self) -> list[list[str]]:
        """For each main measure: its title, and the texts for relays, point to point and their difference."""
        rows = []
        for name in (name for name in _COMPARED if name not in _PARTS or self.seeds[name].any()):
            measure = column(SIMULATED + name)
            title, show = measure.title.capitalize(), percent if measure.is_percentage else number
            rows.append(
                [title, *(self.estimate(system, name).shown(show) for system in (*SYSTEMS, DIFFERENCE))]
            )
        return rows

    def hubs(self) -> pd.DataFrame:
        """The number of relay drivers who live at each hub, the largest first."""
        instance, hubs = self.evaluation.problem.instance, self.evaluation.design.hubs
        counts = pd.DataFrame(self._homes).reindex(columns=hubs).fillna(0)
        rows = [(instance.ids[hub], instance.names[hub], *Estimate.of(counts[hub], 0)) for hub in hubs]
        table = pd.DataFrame(rows, columns=["hub", "name", "drivers", "ci_low", "ci_high"], index=hubs)
        return table.sort_values("drivers", ascending=False, kind="stable")

    def links(self) -> pd.DataFrame:
        """With relays, the loaded and empty distance between each two places, the most empty first."""
        instance = self.evaluation.problem.instance
        table = pd.concat(self._links).groupby(["one", "other"]).sum() / len(self._links)
        ends = {end: table.index.get_level_values(end).to_numpy(int) for end in ("one", "other")}
        texts = {
            end + suffix: np.array(labels, object)[nodes]
            for suffix, labels in (("", instance.ids), ("_name", instance.names))
            for end, nodes in ends.items()
        }
        table = pd.DataFrame(texts, table.index.rename([None, None])).assign(
            **{name: table[name].to_numpy() for name in table}
        )
        table["empty_share"] = table["empty_distance"] / (table["empty_distance"] + table["loaded_distance"])
        return table.sort_values("empty_distance", ascending=False, kind="stable")

    def conclusions(self) -> Iterator[str]:
        """Sentences that compare the two systems in cost, nights away and service."""
        relays, direct = (self.by_system[system].mean() for system in SYSTEMS)
        if not (relays["loads"] and direct["loads"]):
            yield "No load was ready in the measured window, so there is nothing to compare."
            return
        yield from self.cautions()
        if not self.evaluation.routing.pairs.size:
            yield "This plan relays no load, so it differs from point to point only by the cost of any hubs."
            return
        for violation in self.evaluation.violations:
            yield f"The design breaks a limit of its model: {violation}"
        if self.simulation.volume != 1:
            yield f"All figures are for {self.simulation.volume:g} times the plan's loads."
        if (more := relays["loads"] / direct["loads"] - 1) > 0:
            yield (
                f"Relays carry {percent(more)} more loads here: the plan takes loads to a hub and back that "
                "have no distance to cover point to point. That counts against relays."
            )
        extra = self.extra_cost
        size = self.amounts.a_period(abs(extra.mean)) + (
            f", or {percent(abs(extra.mean) / direct['cost'])}," if direct["cost"] else ""
        )
        doubt = ", which is within the spread between seeds" if extra.low < 0 < extra.high else ""
        yield f"Relays cost {size} {'more' if extra.mean >= 0 else 'less'} than point to point{doubt}."
        yield (
            f"Drivers spend {number(relays['nights_per_period'])} nights away {self.amounts.period} with "
            f"relays, and {number(direct['nights_per_period'])} without. {self._break_even(extra.mean)}"
        )
        if min(relays["on_time_share"], direct["on_time_share"]) >= self.simulation.on_time:
            yield (
                f"A load takes {number(relays['flow_hours_mean'])} hours with relays, and "
                f"{number(direct['flow_hours_mean'])} without. Both keep the same promise to customers, and "
                "use its slack to save drivers and empty distance."
            )
        else:
            yield (
                f"The costs are not for the promised service: {percent(relays['on_time_share'])} of the "
                f"loads are on time with relays, and {percent(direct['on_time_share'])} without, "
                f"where {percent(self.simulation.on_time)} were promised. Some routes may be too slow for "
                "simulation.slack_hours."
            )

    def cautions(self) -> list[str]:
        """The notes that could change the conclusions."""
        return [note for note in self.first[DIRECT].notes if note.startswith("Caution")]

    def _break_even(self, extra_cost: float) -> str:
        price = self.night_price
        if np.isnan(price.mean):
            return (
                "So no price of a night away would make relays pay."
                if extra_cost >= 0
                else "So relays save money, but they save no nights away."
            )
        if price.mean == 0:
            return "So relays pay even if a night away costs nothing."
        shown = price.shown(self.amounts.money)
        return f"So relays break even if you would pay {shown} to avoid one night away."

    def remarks(self) -> Iterator[str]:
        """Sentences on what the figures cover and assume, and the notes of the first seed's runs."""
        simulation, first, problem = self.simulation, self.first[RELAYS], self.evaluation.problem
        n_seeds, days = len(self._homes), first.days
        spread = (
            "with 95% intervals in brackets" if n_seeds > 2 else "and three or more are needed for intervals"
        )
        basis = f"Figures are means over {counted(n_seeds, 'seed')}, {spread}."
        if simulation.arrivals == "dates":
            basis = "Figures are for the loads' own pickups, and include the driving after the last of them."
        yield (
            f"{basis} Distances and nights in the table are for {counted(round(days, 1), 'measured day')}, "
            f"with {number(self.estimate(RELAYS, 'loads').mean)} loads."
        )
        money = self.amounts.money
        tractor = (
            f"{money(simulation.tractor_day_cost)} for a tractor"
            if simulation.tractor_day_cost
            else "that includes the tractor"
        )
        yield (
            f"Costs are the hubs, {money(simulation.distance_cost)} for each unit of distance "
            f"({problem.instance.units}), {money(simulation.driver_day_cost)} a day for a driver "
            f"({tractor}), and {money(simulation.night_cost)} for a night away. Check them against your own; "
            "`mzd settings simulation` has their names."
        )
        model = problem.model
        yield (
            f"Trucks cover {model.speed:g} {problem.instance.units} an hour, in shifts of "
            f"{model.shift_hours:g} hours of driving. A relay driver rests away from home if a leg's round "
            "trip does not fit a shift."
        )
        shared = [note for note in first.notes if note in self.first[DIRECT].notes]
        yield from (note for note in shared if note not in self.cautions())
        for system, words in ((RELAYS, "With relays"), (DIRECT, "Point to point")):
            yield from (
                f"{words}, first seed: {note}" for note in self.first[system].notes if note not in shared
            )

    def summary(self) -> dict[str, Any]:
        """The estimates, conclusions and notes as plain data for JSON. NaN becomes None."""

        def plain(value: float) -> float | None:
            return None if np.isnan(value) else float(value)

        estimates = {
            system: {name: self.estimate(system, name) for name in MEASURES}
            for system in (*SYSTEMS, DIFFERENCE)
        }
        return {
            **{
                system: {name: plain(one.mean) for name, one in own.items()}
                for system, own in estimates.items()
            },
            "night_price": plain(self.night_price.mean),
            "intervals": {
                system: {name: [plain(one.low), plain(one.high)] for name, one in own.items()}
                for system, own in estimates.items()
            }
            | {"night_price": list(map(plain, self.night_price[1:]))},
            "seeds": self.by_system[RELAYS].index.tolist(),
            "conclusions": list(self.conclusions()),
            "notes": list(self.remarks()),
        }

    def relay_drivers(self, result: SimulationResult) -> np.ndarray:
        """The drivers who carry relayed loads."""
        instance, loads = self.evaluation.problem.instance, result.loads
        codes = (instance.origins * instance.n_nodes + instance.destinations)[self.evaluation.routing.pairs]
        relayed = loads["load"][np.isin(loads["origin"] * instance.n_nodes + loads["destination"], codes)]
        return result.moves["driver"][result.moves["load"].isin(relayed)].unique()

    def _drivers_by_home(self, result: SimulationResult) -> pd.Series:
        working = np.intersect1d(in_window(result)["driver"].unique(), self.relay_drivers(result))
        return result.drivers["home"].iloc[working].value_counts()


def in_window(result: SimulationResult) -> pd.DataFrame:
    """The moves that start in the measured window."""
    return result.moves[result.moves["start"].between(*result.window, inclusive="left")]


def _distances_by_link(result: SimulationResult) -> pd.DataFrame:
    drives = in_window(result).query("distance > 0")
    ends, is_empty = drives[["origin", "destination"]], drives["load"].isna()
    table = pd.DataFrame(
        {"loaded_distance": drives["distance"] * ~is_empty, "empty_distance": drives["distance"] * is_empty}
    )
    return table.groupby([ends.min(axis=1).rename("one"), ends.max(axis=1).rename("other")]).sum()
