from typing import Any

from benchopt import BaseObjective


class Objective(BaseObjective):
    name = "empty"

    def set_data(self) -> None:
        pass

    def get_objective(self) -> dict[str, Any]:
        return {}

    def evaluate_result(self, value: float) -> dict[str, Any]:
        return {"value": value}

    def get_one_result(self) -> dict[str, Any]:
        return {"value": 0.0}
