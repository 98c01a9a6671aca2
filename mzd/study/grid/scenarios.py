"""Expands the `simulation` axes of a command or a study file."""

import dataclasses
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mzd.common.settings import checked
from mzd.errors import InputError, suggestion
from mzd.network.model import Model
from mzd.network.problem import Problem
from mzd.simulation import Simulation
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.sampling import interval_in
from mzd.study.grid.sweeps import MAX_RUNS, Axes

# No design depends on these, so a simulation may set them.
MODEL_HOURS = ("model.speed", "model.shift_hours", "model.rest_hours", "model.relay_hours")


class Scenario(NamedTuple):
    """One combination of simulation settings.

    `hours` holds the settings of the model that it overrides, named without the prefix "model.".
    """

    option: str
    simulation: Simulation
    hours: dict[str, Any]

    @classmethod
    def of_columns(cls, columns: Mapping[str, Any]) -> "Scenario":
        simulation, hours = (
            {key.partition(".")[2]: value for key, value in columns.items() if key.startswith(prefix)}
            for prefix in ("simulation.", "model.")
        )
        known = [f"simulation.{field.name}" for field in dataclasses.fields(Simulation)]
        for key in columns.keys() - {"simulation", *known, *MODEL_HOURS}:
            raise InputError(
                f"{key} is not a setting of a simulation.{suggestion(key, [*known, *MODEL_HOURS])}"
            )
        simulation = checked(Simulation, simulation, "simulation.")
        return cls(columns["simulation"], Simulation(**simulation), checked(Model, hours, "model."))

    @property
    def columns(self) -> dict[str, Any]:
        settings = {f"simulation.{name}": value for name, value in vars(self.simulation).items()}
        return {"simulation": self.option, **settings} | {
            f"model.{name}": value for name, value in self.hours.items()
        }

    def columns_for(self, model: Model) -> dict[str, Any]:
        """The `columns` but the seed, with all the hours that apply to this model."""
        hours = {key: getattr(model, key.removeprefix("model.")) for key in MODEL_HOURS}
        return {key: value for key, value in (hours | self.columns).items() if key != "simulation.seed"}

    def without_own_hours(self, model: Model) -> "Scenario":
        """Leave out the hours that the model has anyway, so that giving them makes no other simulation."""
        return self._replace(
            hours={name: one for name, one in self.hours.items() if one != getattr(model, name)}
        )

    def applied_to(self, problem: Problem) -> Problem:
        """The problem with this scenario's `hours` set in its model."""
        return (
            Problem(problem.instance, dataclasses.replace(problem.model, **self.hours))
            if self.hours
            else problem
        )


def scenarios_of(axes: Axes, catalog: Catalog) -> list[Scenario]:
    """A scenario for each distinct combination of the values of `axes`.

    The axes may be `simulation`, its settings, and any of `MODEL_HOURS`.
    """
    axes = {"simulation": [catalog.default_options["simulation"]]} | axes
    for key in (key for key, values in axes.items() if interval_in(values)):
        raise InputError(f"{key} is an interval, and simulations are not sampled. List the values.")
    if (size := math.prod(map(len, axes.values()))) > MAX_RUNS:
        raise InputError(f"The simulation's settings have {size:,} combinations, and may have {MAX_RUNS:,}.")
    scenarios = {}
    for values in itertools.product(*axes.values()):
        given = dict(zip(axes, values, strict=True))
        config = catalog.settings("simulation", given["simulation"])
        columns = {
            key if "." in key else f"simulation.{key}": value
            for key, value in config.items()
            if key != "_target_"
        }
        scenario = Scenario.of_columns(columns | given)
        scenarios[repr(scenario.columns)] = scenario
    return list(scenarios.values())


def words_for(scenarios: Iterable[Mapping[str, Any]], catalog: Catalog) -> list[list[str]]:
    """The words of the commands that ask for scenarios, given by their columns. Seeds share a command."""
    seeds = defaultdict(list)
    for columns in scenarios:
        option = (
            columns["simulation"] if columns["simulation"] in catalog.options("simulation") else "default"
        )
        usual = scenarios_of({"simulation": [option]}, catalog)[0].columns
        own = Scenario.of_columns({**columns, "simulation": option}).columns
        seed = own.pop("simulation.seed")
        changed = (f"{key}={json.dumps(value)}" for key, value in own.items() if value != usual.get(key))
        seeds[f"simulation={option}", *changed].append(seed)
    return [[*words, f"simulation.seed={','.join(map(str, sorted(own)))}"] for words, own in seeds.items()]
