"""The adapter to PuLP, whose versions 3.3 and 4 build expressions and report outcomes differently."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
import pulp

from mzd.errors import InputError
from mzd.network.arrays import Floats
from mzd.solvers.program import Program

_PULP_4 = hasattr(pulp, "LpSolveStats")
_ALIASES = {"highs": ("HiGHS",), "cbc": ("PULP_CBC_CMD", "COIN_CMD"), "scip": ("SCIP_PY", "SCIP_CMD")}

Verdict = Literal["proved", "infeasible", "stopped"]
# Takes a better solution, if there is one, and the bound, while the search goes on.
Listener = Callable[[Floats | None, float], None]


class Outcome(NamedTuple):
    verdict: Verdict
    values: Floats | None = None
    bound: float = -math.inf


@functools.cache
def backend_name(backend: str) -> str:
    """PuLP's name for an installed back end."""
    known = {name.lower(): name for name in pulp.listSolvers()}
    for name in _ALIASES.get(backend.lower(), (backend,)):
        if name.lower() in known and pulp.getSolver(known[name.lower()]).available():
            return known[name.lower()]
    installed = ", ".join(pulp.listSolvers(onlyAvailable=True))
    advice = " For CBC, run: pip install 'pulp[cbc]'." if backend.lower() == "cbc" else ""
    raise InputError(f"backend={backend!r} is not an installed back end of PuLP. It has {installed}.{advice}")


def to_pulp(program: Program, unit: float = 1.0, deadline: float = math.inf) -> tuple[Any, list[Any]]:
    """The program as a PuLP problem with costs in `unit`s, and its variables in column order."""
    model = pulp.LpProblem("mzd", pulp.LpMinimize)
    variables = [
        model.add_variable(f"x{column}", 0, upper, "Integer" if binary else "Continuous")
        for column, (binary, upper) in enumerate(zip(program.binary, program.upper.tolist(), strict=True))
    ]
    expression: Any = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    model += expression(list(zip(variables, (program.costs / unit).tolist(), strict=True)))
    rows = program.rows
    filled = np.diff(rows.matrix.indptr) > 0
    if (rows.lower[~filled] > 0).any() or (rows.upper[~filled] < 0).any():
        model += variables[0] >= 2  # Stands for the empty row that nothing meets, which PuLP cannot hold.
    for row in np.flatnonzero(filled).tolist():
        if time.perf_counter() > deadline:
            raise TimeoutError
        columns, coefficients = rows.terms(row)
        total = expression([(variables[at], value) for at, value in zip(columns, coefficients, strict=True)])
        lower, upper = float(rows.lower[row]), float(rows.upper[row])
        if lower == upper:
            model += total == lower
            continue
        if lower > -math.inf:
            model += total >= lower
        if upper < math.inf:
            model += total <= upper
    return model, variables


def solve(
    program: Program, backend: str, unit: float, gap: float, seconds: float, listener: Listener | None = None
) -> Outcome:
    """Solve on one thread until the relative `gap` is proved or the time is up.

    Only HiGHS calls the `listener`.
    """
    deadline = time.perf_counter() + seconds
    try:
        model, variables = to_pulp(program, unit, deadline)
    except TimeoutError:
        return Outcome("stopped")
    name = backend_name(backend)
    options: dict[str, Any] = {"msg": False, "gapRel": gap}
    if name not in _ALIASES["cbc"]:  # CBC runs on one thread unless given a count.
        options["threads"] = 1
    if seconds < math.inf:
        options["timeLimit"] = max(deadline - time.perf_counter(), 0.01)
    if name == "HiGHS":
        options["gapAbs"] = 0.0
        highspy.Highs.resetGlobalScheduler(True)  # Else HiGHS fails if it last ran with more threads.
        if listener:
            options |= _highs_callbacks(model, variables, unit, listener)
    verdict, has_solution = _read(model, model.solve(pulp.getSolver(name, **options)))
    if verdict == "infeasible":
        # CBC also says so when its time runs out during preprocessing.
        return Outcome("stopped") if time.perf_counter() > deadline else Outcome(verdict, bound=math.inf)
    values = np.array([variable.varValue or 0.0 for variable in variables]) if has_solution else None
    if name == "HiGHS":
        return Outcome(verdict, values, unit * model.solverModel.getInfo().mip_dual_bound)
    # The other back ends report no bound that can be relied on, but a proof implies one.
    if verdict == "proved" and values is not None:
        return Outcome(verdict, values, float(program.costs @ values) * (1 - gap))
    return Outcome(verdict, values)


def _highs_callbacks(model: Any, variables: list[Any], unit: float, listener: Listener) -> dict[str, Any]:
    kinds = highspy.cb.HighsCallbackType

    def call(kind: int, _message: str, news: Any, *_: Any) -> None:
        values = None
        if kind == kinds.kCallbackMipImprovingSolution:
            # PuLP hands the columns over in an order of its own.
            names = (variable.name for variable in model.variables())
            by_name = dict(zip(names, news.mip_solution, strict=True))
            values = np.array([by_name.get(variable.name, 0.0) for variable in variables])
        listener(values, unit * news.mip_dual_bound)

    wanted = [kinds.kCallbackMipImprovingSolution, kinds.kCallbackMipInterrupt]
    return {"callbackTuple": (call, None), "callbacksToActivate": wanted}


def _read(model: Any, returned: Any) -> tuple[Verdict, bool]:
    if _PULP_4:
        proved, has_solution = returned.status.name in ("Optimal", "GapLimit"), returned.has_solution
        infeasible = returned.status.name == "Infeasible"
    else:
        # Version 3 calls any stop with a solution "Optimal"; only sol_status tells them apart.
        proved, has_solution, infeasible = model.sol_status == 1, model.sol_status in (1, 2), returned == -1
    return "infeasible" if infeasible else "proved" if proved else "stopped", has_solution
