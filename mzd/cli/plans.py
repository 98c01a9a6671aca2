"""The commands on one problem: solve, plan, export and rerun."""

import contextlib
import math
import sys
from argparse import Namespace
from pathlib import Path

from mzd.analysis.runs import FAILURES, VALID
from mzd.cli.advice import advice
from mzd.cli.printing import print_design, print_outcome, print_problem
from mzd.cli.progress import mention_compiling, search_display
from mzd.cli.terminal import Interruption, reader_may_leave, tell
from mzd.cli.unknown_places import offer_corrections, offering_corrections
from mzd.network.diagnosis import obvious_infeasibility
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import (
    Account,
    check_folder,
    set_edits_aside,
    write_plan_files,
)
from mzd.solvers import Incumbent
from mzd.study import (
    INTERRUPT,
    RUN_GROUPS,
    Row,
    Run,
    StoredStudy,
    Study,
    confirm,
    design_of,
    execute_alone,
    execute_here,
    find_row,
    has_same_result,
    only_run,
    problem_of,
    read_study,
    scenarios_of,
    summary_of,
    threads_of_all,
    warn_of_other_solver,
)


def solve(arguments: Namespace) -> int:
    study = read_study(arguments.settings, arguments.config_dir)
    run, folder = only_run(study), study.output("plan")
    if study.simulation:
        scenarios_of(study.simulation, study.catalog)  # Finds a mistake now, and not after the search.
    with offering_corrections(folder):
        problem = problem_of(run) if arguments.dry_run else _read_and_print_problem(run)
    if arguments.dry_run:
        print(*Account(problem).lines(), sep="\n")
    if problem.instance.provenance.unknown_places:
        print(offer_corrections(problem.instance.provenance, folder))
    if arguments.dry_run:
        if cause := obvious_infeasibility(problem):
            print(f"These limits admit no design. {cause}")
        return 0
    check_folder(folder, [Path(file.path) for file in run.instance.files])
    for line in advice(run.solver, study.typed, problem.instance.n_nodes):
        tell(line)
    mention_compiling()
    with Interruption() as interruption:
        row = _search(run, problem, study.memory_limit, interruption)
        if not interruption.requested:
            status = _print_and_write_plan(folder, row, problem, study)
        elif row["status"] == "no_solution" and row["stopped_by"] == INTERRUPT:
            tell(f"mzd: Interrupted before the solver reported a design. Nothing was written to {folder}.")
        else:
            tell("Interrupted. Writing the plan; another Ctrl-C abandons it.")
            with reader_may_leave(sys.stdout):
                _print_and_write_plan(folder, row, problem, study)
    return 130 if interruption.requested else status


def plan(arguments: Namespace) -> int:
    stored, row = _stored(arguments)
    problem = _read_and_print_problem(run := stored.run(row, with_solver=False))
    confirm(row, problem)
    folder = Path(stored.changes.global_settings["output"] or stored.folder / "plans" / run.run_id)
    check_folder(folder, [Path(file.path) for file in run.instance.files])
    return _print_and_write_plan(folder, row, problem, stored.changes)


def export(arguments: Namespace) -> int:
    from mzd.plan import export_model
    from mzd.solvers import Milp

    run = only_run(read_study(arguments.settings, arguments.config_dir, "solver=milp"))
    milp = run.solver.build()
    columns, rows = export_model(
        _read_and_print_problem(run), milp if isinstance(milp, Milp) else Milp(), Path(arguments.file)
    )
    print(f"Wrote {arguments.file}: {columns:,} variables and {rows:,} rows.")
    return 0


def rerun(arguments: Namespace) -> int:
    stored, then = _stored(arguments)
    run = stored.run(then)
    for group in RUN_GROUPS:
        print(f"{group}={then[group]} {getattr(run, group).settings}")
    confirm(then, problem := _read_and_print_problem(run))
    now = execute_here(run, problem)
    warn_of_other_solver(then, run, now)
    print_outcome(summary_of(now))
    traces = (now.get(f"trace_{name}", ()) for name in ("seconds", "objective", "bound"))
    for seconds, cost, bound in zip(*traces, strict=True):
        print(f"{seconds:10.4f} s  cost {_number_or_dash(cost):<20} bound {_number_or_dash(bound)}")
    matches = has_same_result(then, now)
    print(f"\nStored: {then['status']}, {then['objective']}. Now: {now['status']}, {now['objective']}.")
    print("The result matches." if matches else "The result differs.")
    if not matches and "time_limit" in (then["stopped_by"], now["stopped_by"]):
        print("A run that its time limit stops depends on the machine's speed.")
    elif not matches and threads_of_all(then) != threads_of_all(now):
        print(f"solver.threads=all stood for {threads_of_all(then)} then, and for {threads_of_all(now)} now.")
    return 0 if matches and now["status"] not in FAILURES else 1


def _read_and_print_problem(run: Run) -> Problem:
    problem = problem_of(run)
    print_problem(problem)
    return problem


def _search(run: Run, problem: Problem, memory_limit: int | None, interruption: Interruption) -> Row:
    def show(incumbent: Incumbent, seconds: float) -> None:
        interruption.deferring = True  # Until solving begins there is nothing to save.
        display(incumbent, seconds)

    with search_display() as display:
        row = execute_alone(run, problem, memory_limit, show, lambda: interruption.requested)
    interruption.deferring = True
    return row


def _stored(arguments: Namespace) -> tuple[StoredStudy, Row]:
    stored = StoredStudy(Path(arguments.study), read_study(arguments.settings, arguments.config_dir))
    return stored, find_row(stored.folder, arguments.run_id)


def _print_and_write_plan(folder: Path, row: Row, problem: Problem, study: Study) -> int:
    """Print a run's outcome and write its plan. Returns the command's exit status."""
    summary, design = summary_of(row), design_of(row)
    if study.simulation:
        summary["simulation_settings"] = study.describe()["simulation"]
    evaluation = evaluate(problem, design) if design else None
    # A broken pipe must not stop the plan from being written. The last print raises it afterwards.
    with contextlib.suppress(OSError):
        print_outcome(summary)
        if evaluation:
            print_design(evaluation, summary["bound"])
    if aside := set_edits_aside(folder):
        with contextlib.suppress(OSError):
            print(f"\nThe files that you had edited in {folder} are now in {aside}.")
    print(f"\nWrote {folder}: {', '.join(write_plan_files(folder, summary, problem, evaluation))}")
    return 0 if summary["status"] in VALID else 1


def _number_or_dash(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.12g}"
