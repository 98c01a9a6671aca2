"""Solves an integer program with HiGHS, silently and on one thread."""

import math

import highspy
import numpy as np

from mzd.network.arrays import Floats
from mzd.solvers.formulation.integer_program import IntegerProgram, Listener, Outcome

_STATUS = highspy.HighsModelStatus
_FEASIBLE = 2  # HiGHS's status code for a feasible solution.
# With a good design at hand, heuristics, restarts and strong branching take more time than they save.
_WITH_START = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def solve(
    program: IntegerProgram,
    unit: float,
    *,
    gap: float,
    seconds: float,
    start: Floats | None = None,
    nodes: int | None = None,
    is_relaxed: bool = False,
    listener: Listener | None = None,
) -> Outcome:
    """Search until the relative `gap` is proved or a limit is reached.

    `start` gives the whole columns of a known solution, whose cost then serves as the cutoff. The option
    `objective_bound` would not do, since HiGHS 1.16 ignores it in an integer program. HiGHS is given the
    costs in `unit`s. If the program `is_relaxed`, no column need be whole.
    """
    highs, rows = highspy.Highs(), program.rows
    options: dict[str, bool | int | float] = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
        "time_limit": float(max(seconds, 1e-3)),
    }
    if start is not None:
        options |= _WITH_START
    if nodes is not None:
        options["mip_max_nodes"] = nodes
    for name, value in options.items():
        highs.setOptionValue(name, value)
    matrix = rows.matrix
    highs.passModel(
        program.n_columns,
        len(rows.lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.costs / unit,
        program.lower,
        program.upper,
        rows.lower,
        rows.upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.binary & (not is_relaxed)).astype(np.int32),
    )
    if start is not None:
        whole = np.flatnonzero(program.binary).astype(np.int32)
        highs.setSolution(len(whole), whole, start[whole])
    if listener:
        _report_to(listener, highs, unit)
    highspy.Highs.resetGlobalScheduler(True)  # Else HiGHS fails if this thread last ran it with more threads.
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    values: Floats | None = None
    searched = max(info.mip_node_count, 0)
    if info.primal_solution_status == _FEASIBLE:
        values = np.array(highs.getSolution().col_value)
    if status == _STATUS.kInfeasible:
        return Outcome("infeasible", values, math.inf, searched)
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
        return Outcome("unknown", values, nodes=searched)
    is_proved, bound = status == _STATUS.kOptimal, info.mip_dual_bound
    if is_relaxed:
        bound = info.objective_function_value if is_proved else -math.inf
    return Outcome("proved" if is_proved else "unknown", values, unit * bound, searched)


def _report_to(listener: Listener, highs: highspy.Highs, unit: float) -> None:
    """Have HiGHS pass its better solutions and its bounds to the listener."""
    highs.cbMipImprovingSolution.subscribe(
        lambda event: listener(np.array(event.data_out.mip_solution), unit * event.data_out.mip_dual_bound)
    )
    highs.cbMipInterrupt.subscribe(lambda event: listener(None, unit * event.data_out.mip_dual_bound))
