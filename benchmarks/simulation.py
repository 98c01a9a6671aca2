"""Measures the dispatchers' costs and fairness, the recommendation, and the simulation's speed and memory.

`costs` and `recommend` take the folder of the relay carrier's nodes.csv and loads.csv, if you have them.
"""

import argparse
import concurrent.futures
import dataclasses
import io
import itertools
import time
from pathlib import Path
from typing import Any

import pandas as pd

import mzd
from mzd.simulation import warm_up_simulation

TRUCKING: dict[str, Any] = {
    "pickup_rate": 2.26,
    "lane_rate": 2.26,
    "delivery_rate": 2.26,
    "speed": 50,
    "max_local": 100,
    "max_lane": 275,
}
SHOWN = [
    "cost",
    "drivers",
    "tractors",
    "empty_share",
    "flow_hours_mean",
    "on_time_share",
    "nights_away",
    "distance_per_driver_day",
]
SEEDS = 10

Case = tuple[mzd.Problem, mzd.Design | None]


def solved(instance: mzd.Instance, effort: float, **settings: Any) -> Case:
    problem = mzd.Problem(instance, mzd.Model(**TRUCKING, **settings))
    return problem, mzd.solve(problem, mzd.Tabu(effort=effort)).design


def tutorial() -> Case:
    page = (Path(__file__).parents[1] / "docs" / "tutorial_analyst.md").read_text(encoding="utf-8")
    lanes = pd.read_csv(io.StringIO(page.partition("# lanes.csv\n")[2].partition("```")[0]))
    return solved(
        mzd.read_tables(loads=lanes, hub_cost=40000, road_factor=1.2, site_spacing=90),
        0.2,
        direct_penalty=2.6,
    )


def costs(india: Path | None) -> pd.DataFrame:
    cases = {"tutorial": (tutorial(), 365, 1), "tutorial, volume 6": (tutorial(), 365, 6)}
    if india:
        instance = mzd.read_tables(india / "nodes.csv", india / "loads.csv")
        case = solved(instance, 1, direct_penalty=4, hub_cost_scale=3)
        cases |= {"relay carrier": (case, 87, 1), "relay carrier, volume 4": (case, 87, 4)}
    rows = [
        {"network": name, "system": system}
        | mzd.simulate(problem, chosen, mzd.Simulation(period_days=period, volume=volume, seed=seed)).measures
        for name, ((problem, design), period, volume) in cases.items()
        for system, chosen in (("relays", design), ("point to point", None))
        for seed in range(SEEDS)
    ]
    groups = pd.DataFrame(rows).groupby(["network", "system"], sort=False)
    return (
        groups[SHOWN]
        .mean()
        .assign(least_on_time=groups["on_time_share"].min(), cost_error=groups["cost"].sem())
    )


def mean_cost(
    problem: mzd.Problem, design: mzd.Design | None, simulation: mzd.Simulation, seeds: range
) -> float:
    settings = (dataclasses.replace(simulation, seed=seed) for seed in seeds)
    return sum(mzd.simulate(problem, design, one).measures["cost"] or 0 for one in settings) / len(seeds)


def lane(length: float, there: float, back: float) -> mzd.Problem:
    instance = mzd.Instance([[0, length], [length, 0]], [[0, there], [back, 0]], 0)
    return mzd.Problem(instance, mzd.Model(speed=50, relay_hours=0))


def lanes() -> pd.DataFrame:
    """The cost of relays at free hubs without handovers, over that of point to point, on one lane."""
    table = pd.DataFrame()
    for length, loads in itertools.product((10, 25, 60, 142, 250, 500, 1000), ((3, 3), (30, 0), (60, 50))):
        for night_cost in (0, 200):
            simulation = mzd.Simulation(period_days=1, night_cost=night_cost)
            direct, relays = (
                mean_cost(lane(length, *loads), one, simulation, range(SEEDS))
                for one in (None, mzd.Design([0, 1]))
            )
            table.loc[f"{loads} a day, night {night_cost}", length] = relays / direct
    return table


def recommended(india: Path | None) -> pd.DataFrame:
    """The recommendation against the best of a plain grid of a dozen designs, both on 20 fresh seeds."""
    problem, year = tutorial()[0], mzd.Simulation(period_days=365)
    cases = {
        "tutorial, night 400": (problem, dataclasses.replace(year, night_cost=400)),
        "tutorial, night 1000": (problem, dataclasses.replace(year, night_cost=1000)),
        "tutorial, volume 6, night 200": (problem, dataclasses.replace(year, night_cost=200, volume=6)),
    }
    if india:
        model = mzd.Model(**TRUCKING, direct_penalty=4)
        carrier = mzd.Problem(mzd.read_tables(india / "nodes.csv", india / "loads.csv"), model)
        cases["relay carrier, night 600"] = carrier, mzd.Simulation(period_days=87, night_cost=600)
    rows, fresh = {}, range(5000, 5020)
    for name, (problem, simulation) in cases.items():
        start = time.perf_counter()
        found = mzd.recommend(problem, simulation, cluster="local")
        seconds = time.perf_counter() - start
        grid = {
            mzd.solve(problem, mzd.Steered(hub_cost_scale=scale, direct_penalty=penalty, effort=0.2)).design
            for scale, penalty in itertools.product((1, 2, 4), (2.6, 3, 4, 6))
        }
        costs = {one: mean_cost(problem, one, simulation, fresh) for one in {None, found.design, *grid}}
        rows[name] = {"seconds": seconds, "options": len(found.options), "hubs": found.options["n_hubs"][0]}
        rows[name] |= {"over the grid's best": costs[found.design] / min(costs[one] for one in grid)}
        rows[name] |= {"over point to point": costs[found.design] / costs[None]}
    return pd.DataFrame(rows).T


def fleets() -> pd.DataFrame:
    """The speed of point to point as the fleet grows, on networks and on one lane."""
    networks = {
        "tutorial": tutorial()[0],
        "300 carrier's places": mzd.Problem(mzd.carrier_instance(300), mzd.Model(speed=50)),
        "60 random places": mzd.Problem(mzd.random_instance(60, side=1200), mzd.Model(speed=50)),
        "one lane": lane(400, 10, 8),
    }
    warm_up_simulation()
    rows = []
    for (name, problem), loads_a_day in itertools.product(networks.items(), (250, 1000, 3000)):
        period = problem.instance.pair_loads.sum() / loads_a_day
        start = time.perf_counter()
        result = mzd.simulate(problem, None, mzd.Simulation(period_days=period, days=35))
        rate = len(result.loads) / (time.perf_counter() - start)
        rows.append({"network": name, "drivers": result.measures["drivers"], "loads a second": round(rate)})
    return pd.DataFrame(rows)


def peak_gigabytes() -> float:
    """Of this process, on Linux."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def timed(n_loads: int, has_relays: bool) -> dict[str, Any]:
    """A year of the tutorial's network, at the volume that gives so many loads."""
    problem, design = tutorial()
    year = mzd.Simulation(period_days=365, warm_up_days=28, days=330)
    simulation = dataclasses.replace(year, volume=n_loads / problem.instance.pair_loads.sum())
    warm_up_simulation()
    start = time.perf_counter()
    result = mzd.simulate(problem, design if has_relays else None, simulation)
    n_moves, seconds = len(result.moves), time.perf_counter() - start
    row = {"relays": has_relays, "loads": len(result.loads), "moves": n_moves, "seconds": seconds}
    row |= {"loads a second": len(result.loads) / seconds, "peak GB": peak_gigabytes()}
    return row


def speed() -> pd.DataFrame:
    """Each size in a new process, which has its own peak of memory."""
    sizes = [(n_loads, has_relays) for has_relays in (True, False) for n_loads in (100_000, 1_000_000)]
    with concurrent.futures.ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        return pd.DataFrame(pool.map(timed, *zip(*sizes, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["costs", "lanes", "recommend", "fleets", "speed"])
    parser.add_argument("india", nargs="?", type=Path)
    arguments = parser.parse_args()
    if arguments.what in ("costs", "recommend"):
        table = {"costs": costs, "recommend": recommended}[arguments.what](arguments.india)
    else:
        table = {"lanes": lanes, "fleets": fleets, "speed": speed}[arguments.what]()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
