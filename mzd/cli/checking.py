"""The `check` command, and how a command gets a plan's problem and design back."""

import dataclasses
import json
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mzd.analysis.grouping import as_text, shown
from mzd.cli.printing import print_design, print_problem
from mzd.cli.unknown_places import offering_corrections
from mzd.errors import InputError, MissingFileError, listing
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.plan import (
    SUMMARY,
    CarriedPlan,
    period_warning,
    planned_settings,
    read_design,
    read_summary,
    with_stated_routes,
)
from mzd.study import Catalog, Run, Study, escaped, only_run, problem_of, read_study

_PERIOD = ("instance.since", "instance.until")
# The settings that depend on a particular file of loads, and may not suit another.
_ABOUT_ROWS = (
    *("columns", "loads_columns", "count_rows", "count_distinct", "load_scale", "origin", "destination"),
    *("since", "until", "date_order", "decimal", "resample"),
)


def check(arguments: Namespace) -> int:
    path = Path(arguments.plan)
    if not path.exists():
        raise InputError(f"There is no plan folder or file {path}.")
    problem, design, _ = planned(path, arguments)
    if path.is_dir():
        choices = "mode, first hub and last hub" if problem.model.multiple_allocation else "mode"
        choices = choices if design.routes is None else "mode and route"
        zones = path / "zones.csv"
        print(f"Note: routes.csv gives each pair's {choices}. To let edited zones decide, check {zones}.")
    elif problem.model.multiple_allocation:
        print("Note: A table of zones gives each place one hub. Check a plan's folder for each pair's own.")
    evaluation = evaluate(problem, design)
    print_design(evaluation)
    print("\nThe design is valid." if evaluation.valid else "\nThe design is not valid.")
    for violation in evaluation.violations:
        print(f"{violation.description} ({len(violation.where):,}):", *violation.cases(200), sep="\n  ")
    return 0 if evaluation.valid else 1


def planned(path: Path, arguments: Namespace) -> tuple[Problem, Design, Study]:
    """Read the problem and the design of a plan's folder or table of zones, and print notes on them.

    The command's settings override those that the plan was made with. Also returns all these settings.
    """
    folder = path if path.is_dir() else path.parent
    summary = read_summary(folder / SUMMARY)
    given = read_study(arguments.settings, arguments.config_dir).grid
    inherited = _inherited(folder / SUMMARY, planned_settings(summary), given)
    with offering_corrections(folder):
        run, study = _run(arguments, inherited)
        problem = problem_of(run)
    has_same_data = summary.get("instance_digest") == problem.instance.digest
    is_named = any(key.split(".")[0] == "instance" for key in (*inherited, *given))
    if not is_named and not has_same_data:
        if "instance_digest" in summary:
            raise InputError(
                f"{folder / SUMMARY} does not say what instance the plan is for. Give its settings."
            )
        print(
            "No instance is named, so this is the default random one. For yours, add instance=tables and "
            "its files."
        )
    if has_same_data or not (summary and is_named):
        design, notes = read_design(path, problem.instance, with_ends=problem.model.multiple_allocation)
        if path.is_dir() and (summary.get("has_stated_routes") or problem.model.has_terms):
            design = with_stated_routes(path / "routes.csv", problem, design)
    else:
        plan = CarriedPlan(path, problem.instance)
        if plan.missing_hubs and run.instance.takes("sites"):
            run, study = _run(arguments, inherited, _with_sites(run, plan.zones_file))
            problem = problem_of(run)
            plan = CarriedPlan(path, problem.instance)
        if plan.missing_hubs:
            raise InputError(
                f"The plan has hubs that are not places here: {listing(plan.missing_hubs, 5, '; ')}."
            )
        design, notes = plan.design(problem)
        if summary.get("has_stated_routes"):
            notes.append("The plan's own routes are for its loads. On these, loads take shortest paths.")
        if "instance_digest" in summary and not any(key.split(".")[0] == "instance" for key in given):
            files = listing(dict.fromkeys(file.path for file in run.instance.files)) or "its instance"
            notes.insert(0, f"The plan was solved for other data than it now gets from {files}.")
    print_problem(problem)
    for name, value in vars(problem.model).items():
        if (then := summary.get(f"model.{name}", value)) != value:
            notes.append(f"the plan had model.{name}={shown(then)}, and is checked with {shown(value)}.")
    if problem.model.hub_cost_scale == summary.get("model.hub_cost_scale"):
        notes.append(period_warning(summary, problem, design))
    for note in filter(None, notes):
        print(f"Note: {note}")
    return problem, design, study


def _inherited(
    summary: Path, settings: dict[str, Any], given: Mapping[str, Sequence[Any]]
) -> dict[str, Sequence[Any]]:
    """The plan's settings that the command does not replace.

    If the command names another `instance` or `model`, none of the plan's settings of that group is kept.
    """
    replaced = [
        name
        for name in ("instance", "model")
        if given.get(name, [settings.get(name)]) != [settings.get(name)]
    ]
    inherited: dict[str, Sequence[Any]] = {
        key: [value]
        for key, value in settings.items()
        if key.split(".")[0] not in replaced and key not in given
    }
    since, until = ({**inherited, **given}.get(key, [None])[0] for key in _PERIOD)
    if since and until and str(since) > str(until):
        for key in (key for key in _PERIOD if key in inherited):
            print(f"The plan's {key}={inherited.pop(key)[0]} would leave no loads, and is not used.")
    if inherited:
        print(f"Other settings are those of {summary}. Its paths start from where it was solved.")
    if "instance.loads" in given:
        defaults = Catalog().settings("instance", "tables")
        values = {name: inherited.get(f"instance.{name}", [defaults[name]])[0] for name in _ABOUT_ROWS}
        if kept := [
            f"{name}={as_text(value)}" for name, value in values.items() if value and value != defaults[name]
        ]:
            print(f"Check that these of its settings suit the new loads: {', '.join(kept)}.")
        for key in (key for key in _PERIOD if inherited.get(key, [None])[0]):
            print(f"To read the new loads without the plan's {key}, add {key}=null.")
    return inherited


def _with_sites(run: Run, zones_file: Path) -> dict[str, Sequence[Any]]:
    """The setting that adds a plan's hubs to the sites that the run has already."""
    own = json.loads(run.instance.settings).get("sites") or []
    sites = [*([own] if isinstance(own, str) else own), str(zones_file)]
    return {"instance.sites": [sites if own else str(zones_file)]}


def _run(
    arguments: Namespace, inherited: dict[str, Sequence[Any]], changes: dict[str, Sequence[Any]] | None = None
) -> tuple[Run, Study]:
    """The run of the command's settings, which replace the `inherited` ones. `changes` replace both."""
    try:
        study = read_study(arguments.settings, arguments.config_dir, escaped(inherited))
        study = dataclasses.replace(study, grid=study.grid | (changes or {}))
        return only_run(study), study
    except MissingFileError as error:
        raise InputError(f"{error} If it has moved, give its setting again.") from None
