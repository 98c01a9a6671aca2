"""Multi-zone (relay) truckload network design.

The names below and those of `mzd.analysis` are public; every other module is private.
They load on first use, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mzd.version import __version__ as __version__

_HOMES = {
    "InputError": "errors",
    "Instance": "network.instance",
    "Model": "network.model",
    "Problem": "network.problem",
    "Design": "network.design",
    "evaluate": "network.evaluation",
    "random_instance": "instances.generator",
    "carrier_instance": "instances.carrier",
    "read_tables": "instances.tables.reader",
    "read_ap": "instances.benchmarks",
    "read_cab": "instances.benchmarks",
    "solve": "solvers.solving",
    "Result": "solvers.result",
    "Solution": "solvers.solution",
    "Exact": "solvers.exact.solver",
    "Tabu": "solvers.tabu.solver",
    "Milp": "solvers.milp.solver",
    "ThesisTabu": "solvers.thesis.tabu",
    "Construction": "solvers.thesis.construction",
    "Program": "external.program",
    "Simulation": "simulation.settings",
    "simulate": "simulation.simulating",
    "run_study": "study.driver",
    "tune": "tuning.running",
    "load_results": "study.store.results",
    "load_traces": "study.store.results",
    "load_design": "study.upkeep.rebuilding",
    "load_simulations": "study.simulations.results",
    "load_hubs": "study.hubs",
    "write_report": "writing",
    "write_plan": "writing",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "analysis":
        return importlib.import_module("mzd.analysis")
    if name not in _HOMES:
        raise AttributeError(f"module 'mzd' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"mzd.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__


if TYPE_CHECKING:
    from mzd.errors import InputError as InputError
    from mzd.external.program import Program as Program
    from mzd.instances.benchmarks import read_ap as read_ap, read_cab as read_cab
    from mzd.instances.carrier import carrier_instance as carrier_instance
    from mzd.instances.generator import random_instance as random_instance
    from mzd.instances.tables.reader import read_tables as read_tables
    from mzd.network.design import Design as Design
    from mzd.network.evaluation import evaluate as evaluate
    from mzd.network.instance import Instance as Instance
    from mzd.network.model import Model as Model
    from mzd.network.problem import Problem as Problem
    from mzd.simulation.settings import Simulation as Simulation
    from mzd.simulation.simulating import simulate as simulate
    from mzd.solvers.exact.solver import Exact as Exact
    from mzd.solvers.milp.solver import Milp as Milp
    from mzd.solvers.result import Result as Result
    from mzd.solvers.solution import Solution as Solution
    from mzd.solvers.solving import solve as solve
    from mzd.solvers.tabu.solver import Tabu as Tabu
    from mzd.solvers.thesis.construction import Construction as Construction
    from mzd.solvers.thesis.tabu import ThesisTabu as ThesisTabu
    from mzd.study.driver import run_study as run_study
    from mzd.study.hubs import load_hubs as load_hubs
    from mzd.study.simulations.results import load_simulations as load_simulations
    from mzd.study.store.results import load_results as load_results, load_traces as load_traces
    from mzd.study.upkeep.rebuilding import load_design as load_design
    from mzd.tuning.running import tune as tune
    from mzd.writing import write_plan as write_plan, write_report as write_report
