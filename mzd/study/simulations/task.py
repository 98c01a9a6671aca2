"""One simulation, as a worker carries it out."""

import pickle
from typing import Any

from mzd import simulation
from mzd.errors import InputError
from mzd.network.problem import Problem
from mzd.solvers import Meter, Result
from mzd.study.simulations.scenarios import Scenario
from mzd.study.workers.execution import Task

SIMULATED = "simulated"


class SimulationTask(Task):
    """Simulates one design, or the point-to-point baseline, under the scenario in `columns`.

    `payload` is the pickled design, or a pickled None for a baseline. `design` and `baseline` are keys that
    are only stored with the row, to join it to its runs and its baseline.
    """

    def __init__(
        self, columns: dict[str, Any], design: str | None, baseline: str | None, payload: bytes
    ) -> None:
        self._scenario, self._design = Scenario.of_columns(columns), pickle.loads(payload)

    def perform(self, problem: Problem) -> Result:
        simulation.warm_up_simulation()
        try:
            with Meter() as meter:
                result = simulation.simulate(
                    self._scenario.applied_to(problem), self._design, self._scenario.simulation
                )
        except InputError as error:
            return Result("error", str(error))
        usage = {name: getattr(meter, name) for name in ("seconds", "cpu_seconds", "peak_memory")}
        return Result(SIMULATED, " ".join(result.notes), metrics=result.measures, **usage)
