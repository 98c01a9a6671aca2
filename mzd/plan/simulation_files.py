"""Writes a plan's `simulation` folder: the summary, the tables, and a page that opens offline."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from mzd.analysis.wording import number, percent
from mzd.common.output import OwnFiles, drafting
from mzd.common.spreadsheets import guarded, write_csv
from mzd.errors import InputError
from mzd.network.instance import Instance
from mzd.plan.folder import OWN_FILES, SIMULATION, SUMMARY, is_simulation, read_summary, write_summary
from mzd.plan.simulated import DIRECT, RELAYS, Estimate, SimulatedPlan
from mzd.plan.simulation_figures import MOST_LINKS, emptiest_links, week_at_hub

PAGE = "index.html"
_SCHEDULE = ("loads", "drivers", "moves")
_TABLES = ("seeds", "hubs", "links", *_SCHEDULE, *(f"{DIRECT}_{name}" for name in _SCHEDULE))
_FILES = (PAGE, *(f"{name}.csv" for name in _TABLES))


def write_simulation(folder: Path, plan: SimulatedPlan, settings: Mapping[str, Any]) -> Path:
    """Write the `simulation` folder inside a plan's folder, and return the path of its page.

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
    return target / PAGE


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


def _page(plan: SimulatedPlan) -> str:
    links = plan.links().query("empty_distance > 0")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mzd.plan", ""), autoescape=True, trim_blocks=True
    )
    return templates.get_template("simulation.html").render(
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
