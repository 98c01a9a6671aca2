"""Makes a single run outside a study, as `mzd solve` and `mzd rerun` do.

It uses a study's child process, with a thread that sends the best design and bound five times a second. On
Ctrl-C the parent kills the child and has the evaluator price the last design, so no solver needs a stop flag.
The thread runs only while the solver leaves the GIL free.
"""

import pickle
from collections.abc import Callable
from dataclasses import replace

from mzd.analysis.runs import FAILURES
from mzd.errors import InputError
from mzd.network.problem import Problem
from mzd.solvers import Incumbent, Result, Solution, judge
from mzd.study.grid.definition import Study
from mzd.study.grid.expansion import Grid
from mzd.study.store.rows import Row, row_of
from mzd.study.tasks import Run
from mzd.study.workers.batch import Batch
from mzd.study.workers.execution import execute, read_instance
from mzd.study.workers.process import next_child
from mzd.study.workers.watch import Watch

# The `stopped_by` of a run that its user ended.
INTERRUPT = "interrupt"


def only_run(study: Study) -> Run:
    """The one run that the settings describe. Raises `InputError` if they describe several."""
    study.refuse_shard("One run")
    grid = Grid(study)
    if grid.size > 100 or len(runs := grid.runs()) > 1:
        files = (
            ' To add up files, write "[a.csv,b.csv]".'
            if len(study.grid.get("instance.loads", ())) > 1
            else ""
        )
        raise InputError(
            f"These settings give {grid.size:,} runs, and this command takes one. For a sweep, use `mzd "
            f"run`.{files}"
        )
    return runs[0]


def problem_of(run: Run) -> Problem:
    return Problem(read_instance(run.instance), run.model.build())


def execute_here(run: Run, problem: Problem) -> Row:
    """Make the run in this process, and return its row."""
    return execute(run, _pickles(run, problem))


def execute_alone(
    run: Run,
    problem: Problem,
    memory_limit: int | None,
    show: Callable[[Incumbent, float], None],
    interrupted: Callable[[], bool],
) -> Row:
    """Make the run in a child process, and return its row.

    A child can be killed, so its limits are enforced and Ctrl-C need not wait for native code. Many times a
    second, `show` is called with the best design and bound so far and the seconds spent solving. A run that
    is interrupted or fails keeps the last design that it reported.
    """

    def show_and_check_interrupt() -> bool:
        if (seconds := watch.solving_seconds) is not None:
            show(watch.incumbent, seconds)
        return interrupted()

    child = next_child()
    try:
        batch = Batch([run], _pickles(run, problem), memory_limit, True)
        watch = Watch(child, batch, lambda _: None, show_and_check_interrupt)
        watch.follow()
        seconds = watch.solving_seconds
    finally:
        child.close()
    row = watch.report.suspect or next(iter(watch.report.rows), None)
    if row is None:
        result = replace(_judged(problem, watch.incumbent), stopped_by=INTERRUPT, seconds=seconds)
        return row_of(run, result, problem.instance)
    if row["status"] in FAILURES and row["objective"] is None and watch.incumbent.design is not None:
        kept = row_of(run, _judged(problem, watch.incumbent), problem.instance)
        return kept | {name: row[name] for name in ("status", "message", "seconds", "peak_memory")}
    return row


def _pickles(run: Run, problem: Problem) -> dict[str, bytes]:
    return {run.instance.identity: pickle.dumps(problem.instance)}


def _judged(problem: Problem, incumbent: Incumbent) -> Result:
    """Judge the best design of an unfinished search. The tolerance is 0, since no proof was declared."""
    return judge(problem, Solution(incumbent.design, min(incumbent.bound, incumbent.cost)), tolerance=0)
