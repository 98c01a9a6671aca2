"""The adapter to PuLP, whose versions 3.3 and 4 build expressions and report outcomes differently."""

import functools
import inspect
import math
from typing import Any

import numpy as np
import pulp

from mzd.common.settings import accepts
from mzd.errors import InputError
from mzd.solvers.formulation import highs
from mzd.solvers.formulation.integer_program import IntegerProgram, Listener, Outcome, Verdict
from mzd.solvers.milp import scip
from mzd.system.clock import clock

_PULP_4 = hasattr(pulp, "LpSolveStats")
_ALIASES = {"highs": ("HiGHS",), "cbc": ("PULP_CBC_CMD", "COIN_CMD"), "scip": ("SCIP_PY", "SCIP_CMD")}
# OPTIMAL, INFEASIBLE and INF_OR_UNBD.
_GUROBI_VERDICTS: dict[int, Verdict] = {2: "proved", 3: "infeasible", 4: "infeasible"}


@functools.cache
def backend_name(backend: str) -> str:
    """PuLP's name for an installed back end."""
    known = {name.lower(): name for name in pulp.listSolvers()}
    for name in _ALIASES.get(backend.lower(), (backend,)):
        if name.lower() in known and pulp.getSolver(known[name.lower()], msg=False).available():
            return known[name.lower()]
    installed = ", ".join(pulp.listSolvers(onlyAvailable=True))
    advice = " For CBC, run: pip install 'pulp[cbc]'." if backend.lower() == "cbc" else ""
    raise InputError(f"backend={backend!r} is not an installed back end of PuLP. It has {installed}.{advice}")


def to_pulp(program: IntegerProgram, unit: float = 1.0, deadline: float = math.inf) -> tuple[Any, list[Any]]:
    """The program as a PuLP problem with costs in `unit`s, and its variables in column order."""
    model = pulp.LpProblem("mzd", pulp.LpMinimize)
    variables = [
        model.add_variable(f"x{column}", *map(_finite, ends), "Integer" if binary else "Continuous")
        for column, (binary, *ends) in enumerate(
            zip(program.binary, program.lower, program.upper, strict=True)
        )
    ]
    expression: Any = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    model += expression(list(zip(variables, (program.costs / unit).tolist(), strict=True)))
    rows = program.rows
    filled = np.diff(rows.matrix.indptr) > 0
    if (rows.lower[~filled] > 0).any() or (rows.upper[~filled] < 0).any():
        model += variables[0] <= -1  # PuLP cannot hold an infeasible empty row, so this row replaces it.
    for row in np.flatnonzero(filled).tolist():
        if clock() > deadline:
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


def _finite(end: float) -> float | None:
    return float(end) if math.isfinite(end) else None


def from_pulp(model: Any) -> tuple[IntegerProgram, list[str]]:
    """A PuLP problem as a program, and the names of its first columns. One more holds the constant cost."""
    data = (getattr(model, "toDict", None) or model.to_dict)()
    variables, rows, program = data["variables"], data["constraints"], IntegerProgram()
    column_of = {variable["name"]: column for column, variable in enumerate(variables)}
    costs = np.zeros(len(variables))
    for term in data["objective"]["coefficients"]:
        costs[column_of[term["name"]]] += term["value"]
    lower, upper = (
        np.array([default if one[key] is None else one[key] for one in variables], float)
        for key, default in (("lowBound", -math.inf), ("upBound", math.inf))
    )
    program.add_columns(costs, np.array([one["cat"] != "Continuous" for one in variables]), upper, lower)
    program.add_columns(np.array([float(model.objective.constant)]), lower=1)
    terms = [
        (number, column_of[term["name"]], term["value"])
        for number, row in enumerate(rows)
        for term in row["coefficients"]
    ]
    senses, sides = (np.array([row[key] for row in rows], float) for key in ("sense", "constant"))
    numbers, columns, values = np.array(terms).reshape(-1, 3).T
    program.add_rows(
        len(rows),
        (numbers, columns, values),
        lower=np.where(senses >= 0, -sides, -math.inf),
        upper=np.where(senses <= 0, -sides, math.inf),
    )
    return program, list(column_of)


def solve(
    program: IntegerProgram,
    backend: str,
    unit: float,
    gap: float,
    seconds: float,
    listener: Listener | None = None,
) -> Outcome:
    """Solve on one thread until the relative `gap` is proved or the time is up.

    Only HiGHS calls the `listener`.
    """
    deadline, name = clock() + seconds, backend_name(backend)
    if name == "HiGHS":
        return highs.solve(program, unit, gap=gap, seconds=seconds, listener=listener)
    if name == "SCIP_PY":
        return scip.solve(program, unit, gap, deadline)
    try:
        model, variables = to_pulp(program, unit, deadline)
    except TimeoutError:
        return Outcome("unknown")
    options = _options(name, gap, deadline - clock())
    solver = pulp.getSolver(name, **options)  # Gurobi's model lasts only as long as this object.
    verdict, has_solution = _read(name, model, model.solve(solver))
    nodes = int(model.solverModel.NodeCount) if name == "GUROBI" else None
    if verdict == "infeasible":
        # CBC also says so when its time runs out during preprocessing.
        is_unsure = clock() > deadline or (name == "GUROBI" and program.may_be_unbounded)
        return Outcome("unknown") if is_unsure else Outcome(verdict, bound=math.inf, nodes=nodes)
    values = np.array([variable.varValue or 0.0 for variable in variables]) if has_solution else None
    values = None if values is None else values.clip(program.lower, program.upper)  # PuLP drops idle columns.
    # These back ends report no bound that can be relied on, but a proof implies one.
    if verdict == "proved" and values is not None:
        cost = float(program.costs @ values)
        return Outcome(verdict, values, cost - gap * abs(cost), nodes)
    return Outcome(verdict, values, nodes=nodes)


def _options(name: str, gap: float, seconds: float) -> dict[str, Any]:
    """The options for this back end, without those that it does not take.

    The gap is kept above 0, since PuLP would replace 0 by Gurobi's default.
    """
    options: dict[str, Any] = {"msg": False, "gapRel": max(gap, 1e-12)}
    if name not in _ALIASES["cbc"]:  # CBC runs on one thread unless given a count.
        options["threads"] = 1
    if seconds < math.inf:
        options["timeLimit"] = max(seconds, 0.01)
    parameters = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
    return {key: value for key, value in options.items() if accepts(parameters, key)}


def _read(name: str, model: Any, returned: Any) -> tuple[Verdict, bool]:
    """The verdict, and whether the variables may hold a solution.

    A verdict is taken only where PuLP passes the back end's own status on. For several others, such as
    GUROBI_CMD, it calls any solution optimal.
    """
    if name == "GUROBI":  # PuLP 3.3 reports no solution if Gurobi found one and then reached a limit.
        native = model.solverModel
        return _GUROBI_VERDICTS.get(native.Status, "unknown"), native.SolCount > 0
    if name not in _ALIASES["cbc"]:
        return "unknown", any(variable.varValue is not None for variable in model.variables())
    if _PULP_4:
        proved, has_solution = returned.status.name in ("Optimal", "GapLimit"), returned.has_solution
        infeasible = returned.status.name == "Infeasible"
    else:
        # Version 3 calls any stop with a solution "Optimal"; only sol_status tells them apart.
        proved, has_solution, infeasible = model.sol_status == 1, model.sol_status in (1, 2), returned == -1
    return "infeasible" if infeasible else "proved" if proved else "unknown", has_solution
