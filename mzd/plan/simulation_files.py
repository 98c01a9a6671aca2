"""Writes a plan's `simulation` folder: the summary, the tables, and a page that opens offline."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from mzd.analysis.wording import number, percent
from mzd.common.output import OwnFiles, drafting
from mzd.common.spreadsheets import Cell, Line, guarded, write_csv
from mzd.errors import InputError
from mzd.network.instance import Instance
from mzd.plan.folder import (
    OWN_FILES,
    SIMULATION,
    SUMMARY,
    add_to_workbook,
    is_simulation,
    read_summary,
    write_summary,
)
from mzd.plan.simulated import DIRECT, RELAYS, Estimate, SimulatedPlan
from mzd.plan.simulation_figures import MOST_LINKS, emptiest_links, week_at_hub

PAGE = "index.html"
_SCHEDULE = ("loads", "drivers", "moves")
_TABLES = ("seeds", "hubs", "links", *_SCHEDULE, *(f"{DIRECT}_{name}" for name in _SCHEDULE))
_FILES = (PAGE, *(f"{name}.csv" for name in _TABLES))


def write_simulation(folder: Path, plan: SimulatedPlan, settings: Mapping[str, Any]) -> Path:
    """Write a plan's `simulation` folder, and put its findings in the workbook. Returns its page.

    An earlier simulation stays whole until this one is written.
    """
    instance, target = plan.evaluation.problem.instance, folder / SIMULATION
    with drafting(folder) as draft:
        for name, table in {"seeds": plan.seeds, "hubs": plan.hubs(), "links": plan.links()}.items():
            write_csv(table, draft / f"{name}.csv")
        for system, prefix in ((RELAYS, ""), (DIRECT, f"{DIRECT}_")):
            for name in _SCHEDULE:
                table = _with_ids(getattr(plan.first[system], name), instance)
                write_csv(table, draft / f"{prefix}{name}.csv")
        (draft / PAGE).write_text(_page(plan), encoding="utf-8")
        write_summary(draft, plan.summary() | {"settings": settings})
        _own_files(target).replace_by(draft, SUMMARY)
    add_to_workbook(folder, plan.evaluation, _workbook_lines(plan))
    return target / PAGE


def _workbook_lines(plan: SimulatedPlan) -> Iterator[Line]:
    yield Line(["Simulated, with empty distance and waiting", "Point to point", "With relays"], "heading")
    for name in ("cost", "drivers", "nights_per_period"):
        title = {"cost": "Cost", "drivers": "Drivers"}.get(name, "Nights away")
        yield Line([title, *(Cell(plan.estimate(system, name).mean, "#,##0") for system in (DIRECT, RELAYS))])
    yield from (Line([text], "text") for text in plan.conclusions())
    yield Line(
        [
            f"{plan.amounts.statement()} {SIMULATION}/{PAGE} has the details. The figures "
            "below are the model's, for loaded distance alone."
        ],
        "remark",
    )


def check_simulation_folder(plan_folder: Path) -> None:
    """Raise `InputError` if simulating the plan would overwrite a file of the user's."""
    if (target := plan_folder / SIMULATION).is_file():
        raise InputError(f"The simulation would overwrite {target}, which mzd did not write. Move it.")
    _own_files(target).refuse_to_overwrite([SUMMARY, *_FILES])


def _own_files(target: Path) -> OwnFiles:
    if not is_simulation(target):
        return OwnFiles(target, {})
    listed = read_summary(target / SUMMARY).get(OWN_FILES) or dict.fromkeys(_FILES)
    return OwnFiles(target, {SUMMARY: None} | listed)


def _with_ids(table: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """Replace the node numbers in a table with the places' ids."""
    ids = pd.Index([guarded(name) for name in instance.ids])
    places = (name for name in ("origin", "destination", "home") if name in table)
    return table.assign(**{name: pd.Categorical.from_codes(table[name], ids) for name in places})


def hub_rows(plan: SimulatedPlan) -> list[list[str]]:
    """Rows of text with each hub's name and number of drivers, and one for any drivers of direct loads."""
    hubs = plan.hubs()
    rows = [
        [hub.name, Estimate(hub.drivers, hub.ci_low, hub.ci_high).shown("{:,.1f}".format)]
        for hub in hubs.itertuples()
    ]
    others = plan.estimate(RELAYS, "drivers").mean - hubs["drivers"].sum()
    return rows if np.isclose(others, 0) else [*rows, ["For direct loads", f"{others:,.1f}"]]


def render_page(package: str, template: str, **values: Any) -> str:
    """Fill in a package's template, which may extend frame.html."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name, "") for name in (package, "mzd.plan")])
    return (
        jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        .get_template(template)
        .render(values)
    )


def _page(plan: SimulatedPlan) -> str:
    links = plan.links().query("empty_distance > 0")
    return render_page(
        "mzd.plan",
        "simulation.html",
        units=plan.amounts.statement(),
        conclusions=list(plan.conclusions()),
        comparison=plan.comparison(),
        remarks=list(plan.remarks()),
        hubs=hub_rows(plan),
        links=[
            [
                str(rank),
                f"{link['one_name']} and {link['other_name']}",
                number(link["empty_distance"]),
                percent(link["empty_share"]),
            ]
            for rank, link in enumerate(links.head(MOST_LINKS).to_dict("records"), 1)
        ],
        map=emptiest_links(plan.evaluation, links) if len(links) else None,
        week=week_at_hub(plan),
    )
