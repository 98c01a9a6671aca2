"""One run outside a study."""

import pickle

from mzd.errors import InputError
from mzd.network.problem import Problem
from mzd.study.config.grid import Grid
from mzd.study.config.study import Study
from mzd.study.execution import execute, read_instance
from mzd.study.rows import Row
from mzd.study.run import Run
from mzd.study.workers.batch import Batch
from mzd.study.workers.process import ChildProcess
from mzd.study.workers.watch import Watch


def only_run(study: Study) -> Run:
    grid = Grid(study)
    if grid.size > 100 or len(runs := grid.runs()) > 1:
        raise InputError(
            f"These settings give {grid.size:,} runs, and this command takes one. For a sweep, use `mzd run`."
        )
    return runs[0]


def problem_of(run: Run) -> Problem:
    return Problem(read_instance(run.instance), run.model.build())


def execute_alone(run: Run, problem: Problem, memory_limit: int | None = None, isolate: bool = True) -> Row:
    """In a child process the limits are hard, and Ctrl-C need not wait for native code."""
    parcels = {run.instance.identity: pickle.dumps(problem.instance)}
    if not isolate:
        return execute(run, parcels)
    child = ChildProcess()
    try:
        watch = Watch(child, Batch([run], parcels, memory_limit), lambda _: None, lambda: False)
        watch.follow()
    finally:
        child.close()
    return watch.report.suspect or watch.report.rows[0]
