"""The commands on one problem: solve, plan, check, export and rerun."""

import contextlib
import math
import sys
from argparse import Namespace
from pathlib import Path

from mzd.analysis.grouping import shown
from mzd.analysis.runs import FAILURES, VALID
from mzd.cli.advice import advice
from mzd.cli.interruption import Interruption
from mzd.cli.printing import print_design, print_instance, print_outcome
from mzd.cli.progress import mention_compiling
from mzd.cli.search_display import search_display
from mzd.cli.streams import reader_may_leave, tell
from mzd.cli.unknown_places import offer_corrections, offering_corrections
from mzd.errors import InputError
from mzd.network.design import Design
from mzd.network.diagnosis import obvious_infeasibility
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import (
    SUMMARY,
    Account,
    check_folder,
    planned_settings,
    read_design,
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
    warn_of_other_solver,
)


def solve(arguments: Namespace) -> int:
    study = read_study(arguments.settings, arguments.config_dir)
    run, folder = only_run(study), study.output("plan")
    if study.simulation:
        scenarios_of(study.simulation, study.catalog)  # Finds a mistake now, and not after the search.
    with offering_corrections(folder):
        problem = problem_of(run) if arguments.dry_run else _read(run)
    if arguments.dry_run:
        print(*Account(problem).lines(), sep="\n")
    if problem.instance.provenance.unknown_places:
        print(offer_corrections(problem.instance.provenance, folder))
    if arguments.dry_run:
        if cause := obvious_infeasibility(problem):
            print(f"These limits admit no design. {cause}")
        return 0
    check_folder(folder, [Path(file.path) for file in run.instance.files])
    for line in advice(run.solver, study.typed):
        tell(line)
    mention_compiling()
    with Interruption() as interruption:
        row = _search(run, problem, study.memory_limit, interruption)
        if not interruption.requested:
            status = _deliver(folder, row, problem, study)
        elif row["status"] == "no_solution" and row["stopped_by"] == INTERRUPT:
            tell(f"mzd: Interrupted before the solver reported a design. Nothing was written to {folder}.")
        else:
            tell("Interrupted. Writing the plan; another Ctrl-C abandons it.")
            with reader_may_leave(sys.stdout):
                _deliver(folder, row, problem, study)
    return 130 if interruption.requested else status


def plan(arguments: Namespace) -> int:
    stored, row = _stored(arguments)
    problem = _read(run := stored.run(row, with_solver=False))
    confirm(row, problem)
    folder = Path(stored.changes.once["output"] or stored.folder / "plans" / run.run_id)
    check_folder(folder, [Path(file.path) for file in run.instance.files])
    return _deliver(folder, row, problem, stored.changes)


def check(arguments: Namespace) -> int:
    path = Path(arguments.plan)
    if not path.exists():
        raise InputError(f"There is no plan folder or file {path}.")
    problem = _problem_to_check(path, arguments)
    design, notes = read_design(path, problem.instance, with_ends=problem.model.multiple_allocation)
    if path.is_dir():
        choices = "mode, first hub and last hub" if problem.model.multiple_allocation else "mode"
        zones = path / "zones.csv"
        notes = [
            *notes,
            f"routes.csv gives each pair's {choices}. To let edited zones decide, check {zones}.",
        ]
    elif problem.model.multiple_allocation:
        notes = [
            *notes,
            "A table of zones gives each place one hub. Check a plan's folder for each pair's own.",
        ]
    for note in notes:
        print(f"Note: {note}")
    evaluation = evaluate(problem, design)
    print_design(evaluation)
    print("\nThe design is valid." if evaluation.valid else "\nThe design is not valid.")
    for violation in evaluation.violations:
        print(f"{violation.description} ({len(violation.where):,}):", *violation.cases(200), sep="\n  ")
    return 0 if evaluation.valid else 1


def export(arguments: Namespace) -> int:
    from mzd.plan import export_model
    from mzd.solvers import Milp

    run = only_run(read_study(arguments.settings, arguments.config_dir, "solver=milp"))
    milp = run.solver.build()
    columns, rows = export_model(_read(run), milp if isinstance(milp, Milp) else Milp(), Path(arguments.file))
    print(f"Wrote {arguments.file}: {columns:,} variables and {rows:,} rows.")
    return 0


def rerun(arguments: Namespace) -> int:
    stored, then = _stored(arguments)
    run = stored.run(then)
    for group in RUN_GROUPS:
        print(f"{group}={then[group]} {getattr(run, group).settings}")
    confirm(then, problem := _read(run))
    now = execute_here(run, problem)
    warn_of_other_solver(then, run, now)
    print_outcome(summary_of(now))
    for seconds, cost, bound in (
        zip(*(now[f"trace_{name}"] for name in ("seconds", "objective", "bound")), strict=True)
        if "trace_seconds" in now
        else ()
    ):
        print(
            f"{seconds:10.4f} s  cost {cost or math.nan:<20.12g} bound {bound or math.nan:.12g}".replace(
                "nan", "-"
            )
        )
    matches = has_same_result(then, now)
    print(f"\nStored: {then['status']}, {then['objective']}. Now: {now['status']}, {now['objective']}.")
    print("The result matches." if matches else "The result differs.")
    if not matches and "time_limit" in (then["stopped_by"], now["stopped_by"]):
        print("A run that its time limit stops depends on the machine's speed.")
    return 0 if matches and now["status"] not in FAILURES else 1


def _read(run: Run) -> Problem:
    problem = problem_of(run)
    print_instance(problem.instance)
    return problem


def _search(run: Run, problem: Problem, memory_limit: int | None, interruption: Interruption) -> Row:
    def show(incumbent: Incumbent, seconds: float) -> None:
        interruption.deferring = True  # Until solving begins there is nothing to save.
        display.show(incumbent, seconds)

    with search_display() as display:
        row = execute_alone(run, problem, memory_limit, show, lambda: interruption.requested)
    interruption.deferring = True
    return row


def _stored(arguments: Namespace) -> tuple[StoredStudy, Row]:
    stored = StoredStudy(Path(arguments.study), read_study(arguments.settings, arguments.config_dir))
    return stored, find_row(stored.folder, arguments.run_id)


def _deliver(folder: Path, row: Row, problem: Problem, study: Study) -> int:
    summary, design = summary_of(row), design_of(row)
    if study.simulation:
        summary["simulation_settings"] = study.describe()["simulation"]
    evaluation = evaluate(problem, design) if design else None
    # If the output's reader has left, the next print says so, once the plan is safe.
    with contextlib.suppress(BrokenPipeError):
        print_outcome(summary)
        if evaluation:
            print_design(evaluation, summary["bound"])
    if aside := set_edits_aside(folder):
        with contextlib.suppress(BrokenPipeError):
            print(f"\nThe files that you had edited in {folder} are now in {aside}.")
    print(f"\nWrote {folder}: {', '.join(write_plan_files(folder, summary, problem, evaluation))}")
    return 0 if summary["status"] in VALID else 1


def planned_problem(folder: Path, arguments: Namespace) -> Problem:
    """The problem of a plan, with the settings that the command gives in place of the plan's."""
    planned, words = planned_settings(folder / SUMMARY), read_study(arguments.settings, arguments.config_dir)
    if "instance" not in planned and "instance" not in words.grid:
        raise InputError(f"{folder / SUMMARY} does not say what instance the plan is for. Give its settings.")
    # Another option brings its own settings.
    replaced = {
        group
        for group in ("instance", "model")
        if words.grid.get(group, [planned.get(group)]) != [planned.get(group)]
    }
    inherited = {
        key: [value]
        for key, value in planned.items()
        if key.split(".")[0] not in replaced and key not in words.grid
    }
    try:
        run = only_run(read_study(arguments.settings, arguments.config_dir, inherited))
    except InputError as error:
        hint = " A plan's paths start from where it was solved; give the setting of a file that is elsewhere."
        raise InputError(f"{error}{hint if 'no file' in str(error) else ''}") from None
    return _read(run)


def planned_design(path: Path, problem: Problem) -> Design:
    design, notes = read_design(path, problem.instance, with_ends=problem.model.multiple_allocation)
    for note in notes:
        print(f"Note: {note}")
    return design


def _problem_to_check(path: Path, arguments: Namespace) -> Problem:
    """What the user does not name, the instance or the model, is that of the plan beside the zones."""
    summary = (path if path.is_dir() else path.parent) / SUMMARY
    planned = planned_settings(summary)
    named = {key.split(".")[0] for key in read_study(arguments.settings, arguments.config_dir).typed}
    taken = (
        {"instance", "model"} if "instance" not in named else {"model"} - named if path.is_dir() else set()
    )
    inherited = {key: [value] for key, value in planned.items() if key.split(".")[0] in taken}
    if inherited:
        print(
            f"Using the {' and '.join(sorted(taken))} of {summary}. Its paths start from where it was solved."
        )
    elif "instance" not in named:
        print(
            "No instance is named, so this is the default random one. "
            "For yours, add instance=tables and its files."
        )
    problem = _read(only_run(read_study(arguments.settings, arguments.config_dir, inherited)))
    for name, value in vars(problem.model).items():
        if (then := planned.get(f"model.{name}", value)) != value:
            print(f"Note: the plan had model.{name}={shown(then)}, and is checked with {shown(value)}.")
    return problem
