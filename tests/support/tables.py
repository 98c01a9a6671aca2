"""Tables of runs made by hand, with known answers."""

import pandas as pd

from mzd.analysis.runs import with_gaps


def run(seed, solver, objective, status="feasible", lane=None, **more):
    return {
        "problem_id": f"{seed}-{lane}-{more.get('model.max_local')}",
        "instance": "random",
        "instance.seed": seed,
        "solver": solver,
        "model.max_lane": lane,
        "status": status,
        "objective": objective,
        "bound": objective if status == "optimal" else None,
        "seconds": 1.0,
        "stopped_by": None,
        "method": None,
    } | more


def table(rows):
    runs = pd.DataFrame(rows)
    return with_gaps(runs.assign(run_id=runs.index.astype(str)))
