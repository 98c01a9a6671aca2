from typing import Any

from benchopt import BaseSolver


class Solver(BaseSolver):
    name, sampling_strategy = "idle", "run_once"

    def set_objective(self) -> None:
        pass

    def run(self, _: Any) -> None:
        pass

    def get_result(self) -> dict[str, Any]:
        return {"value": 0.0}
