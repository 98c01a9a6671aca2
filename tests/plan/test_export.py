import pyscipopt
import pytest
from support.problems import thesis_problem

import mzd


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
@pytest.mark.parametrize("formulation", ["tight", "thesis"])
def test_another_solver_reads_the_export_to_the_same_optimum(cli, name, formulation):
    limits = {"max_local": 30, "max_lane": 60, "max_circuity": 1, "max_imbalance": 0.5, "direct_penalty": 3}
    settings = [f"model.{key}={value}" for key, value in limits.items()]
    cli("export", name, "instance.n_nodes=8", f"solver.formulation={formulation}", *settings)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(name)
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(
        mzd.solve(thesis_problem(8, **limits), mzd.Exact(tolerance=0)).objective
    )
