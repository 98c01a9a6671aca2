"""The study behind a recommendation: a run for each steering, and simulations of the distinct designs."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from mzd.common.columns import BASELINE, SIMULATED
from mzd.errors import InputError, cause_of
from mzd.network.design import Design
from mzd.recommendation.options import POINT_TO_POINT
from mzd.recommendation.steering import Steering
from mzd.simulation import MEASURES
from mzd.study import (
    Driver,
    Observer,
    Redo,
    Row,
    Scenario,
    Simulating,
    Solving,
    Study,
    design_of,
    find_row,
    summary_of,
)


class Trials:
    """Makes and simulates designs in a study's folder, which keeps what is done.

    `study` names the problem, the cluster, the folder and any settings of the solver. An option is known by
    the id of the first run that found its design, under which `rows` has that run.
    """

    def __init__(self, study: Study, scenario: Scenario, observe: Observer) -> None:
        self._study, self._scenario, self._observe = study, scenario, observe
        self.folder = study.output()
        self.rows: dict[str, Row] = {}
        self.first_run: Row = {}
        self.failures: list[str] = []
        self._designs: set[Design] = set()

    def add(self, settings: Iterable[dict[str, Any]]) -> list[str]:
        """Run the solver `steered` with each of these settings. Returns the options that are new."""
        cases: Any = [{f"solver.{name}": [value] for name, value in one.items()} for one in settings]
        # A new release's solver is not mixed with the old one's.
        solving = Solving(dataclasses.replace(self._study, cases=cases, simulation={}))
        driver, known = Driver(solving, Redo(outdated=True)), len(self.rows)
        # A run may be answered by a stored one under another id, as when an input file has moved.
        ids = [run.run_id for run in driver.backlog().tasks]
        driver.run(self._observe)
        for row in (find_row(self.folder, run_id) for run_id in ids):
            self.first_run = self.first_run or row
            design = design_of(row)
            if row["status"] != "feasible":
                self.failures.append(cause_of(row["message"] or row["status"]))
            elif design is not None and design not in self._designs and self._is_an_option(row, design):
                self._designs.add(design)
                self.rows[row["run_id"]] = row
        return list(self.rows)[known:]

    def _is_an_option(self, row: Row, design: Design) -> bool:
        """Hubs that relay nothing only add to the cost of point to point. The problem's own design stays."""
        return len(design.hubs) > 0 and (row["direct_share"] < 1 or row is self.first_run)

    @property
    def problem_settings(self) -> dict[str, Any]:
        """The settings of the instance and the model, as a plan's summary has them."""
        summary = summary_of(self.first_run)
        return {
            key: summary[key]
            for key in summary
            if key.split(".")[0] in ("instance", "model", "added_columns")
        }

    def steering(self, option: str) -> Steering:
        settings = json.loads(self.rows[option]["solver_settings"])
        return Steering(*(settings[name] for name in Steering._fields))

    def simulate(
        self, options: Sequence[str], seeds: Iterable[int], **changes: Sequence[float]
    ) -> pd.DataFrame:
        """Simulate the options and point to point, with the values of `changes` in place of the settings.

        Returns a row for each simulation that succeeded, with its `option`, `seed`, settings and measures.
        """
        varied = {"seed": list(seeds), **changes}
        axes: dict[str, Sequence[Any]] = {key: [value] for key, value in self._scenario.columns.items()}
        axes |= {f"simulation.{name}": list(values) for name, values in varied.items()}
        study = dataclasses.replace(self._study, grid={}, simulation=axes)
        driver = Driver(Simulating(self.folder, study, [f"run_id={','.join(options)}"]), Redo())
        ids = [task.run_id for task in driver.tasks]
        table = driver.run(self._observe)
        assert table is not None
        table = table[table["simulation_id"].isin(ids) & table["run_id"].isin(options)]
        if not changes:
            for message in table[f"{BASELINE}message"][table[f"{BASELINE}cost"].isna()]:
                raise InputError(f"Point to point cannot be simulated. {cause_of(message)}")
            self.failures += map(cause_of, table[f"{SIMULATED}message"][table[f"{SIMULATED}cost"].isna()])
        settings = {name: table[f"simulation.{name}"] for name in varied}
        sides = (
            pd.DataFrame({"option": option, **settings, **{name: table[prefix + name] for name in MEASURES}})
            for option, prefix in ((POINT_TO_POINT, BASELINE), (table["run_id"], SIMULATED))
        )
        return pd.concat(sides).dropna(subset="cost").drop_duplicates(["option", *varied], ignore_index=True)
