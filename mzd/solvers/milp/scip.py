"""Solves a program with SCIP directly, not through PuLP.

PuLP 3.3 does not report that SCIP stopped at the gap limit, and PuLP 4 takes quadratic time.
"""

import math

import numpy as np
import pyscipopt

from mzd.solvers.formulation.integer_program import IntegerProgram, Outcome
from mzd.system.clock import clock


def solve(program: IntegerProgram, unit: float, gap: float, deadline: float) -> Outcome:
    scip = pyscipopt.Model()
    scip.hideOutput()
    variables, rows = [], program.rows
    for cost, binary, *ends in zip(
        (program.costs / unit).tolist(), program.binary, program.lower, program.upper, strict=True
    ):
        if clock() > deadline:
            return Outcome("unknown")
        lower, upper = (float(end) if math.isfinite(end) else None for end in ends)
        variables.append(scip.addVar(vtype="I" if binary else "C", lb=lower, ub=upper, obj=cost))
    for row, sides in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
        if clock() > deadline:
            return Outcome("unknown")
        total = pyscipopt.quicksum(value * variables[at] for at, value in zip(*rows.terms(row), strict=True))
        scip.addCons(pyscipopt.ExprCons(total, *(side if math.isfinite(side) else None for side in sides)))
    seconds = min(max(deadline - clock(), 0.01), 1e20)
    scip.setParams({"limits/gap": gap, "limits/time": seconds, "misc/catchctrlc": False})
    scip.optimizeNogil()
    status, nodes = scip.getStatus(), scip.getNTotalNodes()
    if status == "infeasible" or (status == "inforunbd" and not program.may_be_unbounded):
        return Outcome("infeasible", bound=math.inf, nodes=nodes)
    best = scip.getBestSol() if scip.getNSols() else None
    values = None if best is None else np.array([best[variable] for variable in variables])
    bound = unit * scip.getDualbound() if abs(scip.getDualbound()) < scip.infinity() else -math.inf
    return Outcome("proved" if status in ("optimal", "gaplimit") else "unknown", values, bound, nodes)
