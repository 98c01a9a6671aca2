"""Branch and cut in SCIP, on a part of the master.

SCIP never holds a solution. The evaluator prices each whole-numbered point, and the best cost becomes
SCIP's objective limit, so a search that ends "infeasible" has proved that nothing is cheaper.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT

from mzd.network.arrays import Floats
from mzd.solvers.exact.master import Master
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.formulation.integer_program import Rows

_PARAMETERS = {
    # Reductions that keep only one optimum could keep one that a later cut removes.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "misc/catchctrlc": False,
    "presolving/maxrestarts": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "numerics/feastol": 1e-7,
    "separating/maxcuts": 2000,
    "separating/maxcutsroot": 5000,
    "separating/maxstallroundsroot": 3,
    "separating/maxroundsroot": 20,
}


class Tree(pyscipopt.Conshdlr):
    """A search by SCIP over the designs of one relaxation. It calls `report` with bounds on their cost.

    It is also SCIP's constraint handler: SCIP calls the methods whose names start with `cons`.
    """

    def __init__(self, master: Master, relaxation: Relaxation, report: Callable[[float], None]) -> None:
        self._master, self._progress, self._unit = master, master.progress, relaxation.unit
        self._relaxation, self._report = relaxation, report
        self._error: BaseException | None = None
        self._cutoff = math.inf
        self._last_point = b""
        self._columns = np.flatnonzero(relaxation.alive)

    def search(self, most_nodes: int | None = None) -> bool:
        """Search at most `most_nodes` nodes within the time left. Returns whether the search is complete."""
        scip = self._build()
        if self._progress.expired:
            return False  # The model may lack rows.
        self._lower_cutoff()
        scip.setParam("limits/time", min(self._progress.remaining, 1e20))
        scip.setParam("limits/nodes", most_nodes or -1)
        try:
            scip.optimizeNogil()
            self._progress.count_nodes(max(scip.getNTotalNodes() - 1, 0))  # Its root is already counted.
            if self._error:
                raise self._error
            if scip.getStatus() == "infeasible":
                self._report(self._cutoff)
            elif scip.getStatus() in ("timelimit", "nodelimit"):
                self._report(min(self._unit * scip.getDualbound(), self._cutoff))
            elif scip.getStatus() != "userinterrupt":
                raise RuntimeError(f"SCIP ended with the status {scip.getStatus()}.")
            return bool(scip.getStatus() == "infeasible" and self._cutoff > -math.inf)
        finally:
            scip.freeProb()  # The handler and the model hold each other, which would keep this memory.

    def _build(self) -> Any:
        master, relaxation = self._master, self._relaxation
        relaxation.purge(patience=0)
        master.separator.restrict(relaxation.alive)
        self.model = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setSeparating(
            SCIP_PARAMSETTING.FAST if self._progress.problem.limits_zones else SCIP_PARAMSETTING.OFF
        )
        scip.setParams(_PARAMETERS)
        self._variables = {
            column: scip.addVar(
                vtype="B" if master.binary[column] else "C",
                lb=relaxation.lower[column],
                ub=relaxation.upper[column],
                obj=relaxation.costs[column],
            )
            for column in self._columns.tolist()
        }
        for column in master.zoning.hub_columns.tolist():
            if column in self._variables:
                scip.chgVarBranchPriority(self._variables[column], 1)
        rows = relaxation.rows
        self._add_constraints(rows.take(np.arange(relaxation.n_plain)))
        self._add_constraints(
            rows.take(np.arange(relaxation.n_plain, len(rows.lower))),
            removable=True,
            dynamic=True,
            propagate=False,
        )
        for columns, needed in relaxation.implications:
            live = relaxation.alive[columns] & (relaxation.lower[needed] == 0)
            self._add_constraints(Rows.implying(columns[live], needed[live], len(relaxation.alive)))
        scip.includeConshdlr(
            self,
            "routes",
            "Benders cuts",
            enfopriority=-9_000_000,
            chckpriority=-9_000_000,
            sepafreq=1,
            needscons=False,
        )
        return scip

    def _each_row(self, rows: Rows) -> Iterator[tuple[list[tuple[Any, float]], float | None, float | None]]:
        """Each row's terms and sides as SCIP takes them. Stops early when the time is up."""
        for row in range(len(rows.lower)):
            if self._progress.expired:
                return
            terms = [
                (self._variables[column], value)
                for column, value in zip(*rows.terms(row), strict=True)
                if column in self._variables
            ]
            lower, upper = (
                side if math.isfinite(side) else None for side in (rows.lower[row], rows.upper[row])
            )
            yield terms, lower, upper

    def _add_constraints(self, rows: Rows, **flags: bool) -> None:
        for terms, lower, upper in self._each_row(rows):
            constraint = self.model.addCons(pyscipopt.ExprCons(pyscipopt.Expr(), lower, upper), **flags)
            for variable, value in terms:
                self.model.addCoefLinear(constraint, variable, value)

    def _add_cuts(self, rows: Rows) -> None:
        scip = self.model
        for terms, lower, upper in self._each_row(rows):
            row = scip.createEmptyRowUnspec(lhs=lower, rhs=upper, local=False, removable=True)
            scip.cacheRowExtensions(row)
            for variable, value in terms:
                scip.addVarToRow(row, variable, value)
            scip.flushRowExtensions(row)
            scip.addCut(row, forcecut=True)
            scip.releaseRow(row)

    def _point(self) -> Floats:
        point = np.zeros(len(self._master.binary))
        point[self._columns] = [self.model.getSolVal(None, variable) for variable in self._variables.values()]
        return point

    def _lower_cutoff(self) -> None:
        if (cutoff := self._master.cutoff) < self._cutoff:
            self._cutoff = cutoff
            self.model.setObjlimit(cutoff / self._unit)

    def _enforce(self) -> Any:
        """Price a whole-numbered point. Then prune its node, add cuts, or exclude that point alone."""
        point, master = self._point(), self._master
        self._progress.offer(master.zoning.design(point))
        self._lower_cutoff()
        if point @ self._relaxation.costs * self._unit >= self._cutoff:
            return SCIP_RESULT.CUTOFF
        point[master.binary] = point[master.binary].round()
        cuts = master.separator.cuts(point, slack=1e-6)
        # Cuts that failed to move the LP once would fail again.
        if len(cuts.lower) and point.tobytes() != self._last_point:
            self._last_point = point.tobytes()
            self._add_cuts(cuts)
            return SCIP_RESULT.SEPARATED
        return self._exclude(point)

    def _exclude(self, point: Floats) -> Any:
        """Add a row that forbids this point's design. That is safe because the design has been priced."""
        self._add_constraints(self._master.zoning.exclusion(point))
        return SCIP_RESULT.CONSADDED

    def _enforce_without_lp(self) -> Any:
        point = self._point()
        self._progress.offer(self._master.zoning.design(point))
        self._lower_cutoff()
        return self._exclude(point)

    def _separate(self) -> Any:
        """At a fractional point: report the bound, offer the rounded design and add violated cuts."""
        scip, point = self.model, self._point()
        self._report(min(self._unit * scip.getDualbound(), self._cutoff))
        if scip.getNSepaRounds() >= 2:
            return SCIP_RESULT.DIDNOTRUN
        self._master.offer_nearest(point)
        self._lower_cutoff()
        cuts = self._master.separator.cuts(point, slack=1e-4)
        self._add_cuts(cuts)
        return SCIP_RESULT.SEPARATED if len(cuts.lower) else SCIP_RESULT.DIDNOTFIND

    def _guarded(self, step: Callable[[], Any]) -> dict[str, Any]:
        """Run a callback's step, and stop SCIP if the step fails or the time is up.

        An exception cannot pass through SCIP, so it is kept for `search` to raise. A step that the clock cut
        short proves nothing, so the cutoff is withdrawn.
        """
        try:
            result = step()
            if not self._progress.expired:
                return {"result": result}
        except BaseException as error:
            self._error = error
        self._cutoff = -math.inf
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.CUTOFF}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._enforce)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._enforce_without_lp)

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._separate)

    def conscheck(self, *_: Any) -> dict[str, Any]:
        """Reject every solution, so that SCIP never holds one."""
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, _constraint: Any, kind: Any, positive: int, negative: int) -> None:
        """Tell SCIP that a change of any variable, up or down, may break a cut that is still to come."""
        for variable in self._variables.values():
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)
