"""Writes a recommendation: the winner's plan and simulation, a table of the options, and a page."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from mzd.analysis.wording import percent
from mzd.common.output import OwnFiles, drafting
from mzd.common.spreadsheets import write_csv
from mzd.errors import counted
from mzd.plan import (
    OWN_FILES,
    check_folder,
    check_simulation_folder,
    encoded,
    read_summary,
    render_page,
    write_plan_files,
    write_simulation,
    write_summary,
)
from mzd.recommendation.options import POINT_TO_POINT
from mzd.recommendation.wording import Advice

STUDY, _PAGE, _OPTIONS, _RECORD = "study", "index.html", "options.csv", "recommendation.json"
_MOST_ROWS = 12


def check_recommendation_folder(folder: Path, inputs: list[Path]) -> None:
    """Raise `InputError` if a recommendation would overwrite a file of the user's."""
    _own_files(folder).refuse_to_overwrite([_PAGE, _OPTIONS, _RECORD])
    check_folder(folder, inputs)
    check_simulation_folder(folder)


def _own_files(folder: Path) -> OwnFiles:
    listed = read_summary(folder / _RECORD).get(OWN_FILES)
    return OwnFiles(folder, {_RECORD: None} | listed if isinstance(listed, dict) else {})


def write_recommendation(
    folder: Path, advice: Advice, settings: Mapping[str, Any], scenario: Mapping[str, Any]
) -> Path:
    """Write the folder, and return its page.

    `settings` are the entries of the plan's summary that name its problem, and `scenario` the simulation's.
    """
    evaluation, options = advice.plan.evaluation, advice.options
    problem, message = evaluation.problem, "; ".join(map(str, evaluation.violations))
    summary = {**settings, "model.direct_penalty": problem.model.direct_penalty, "solver": "steered"}
    summary |= {"status": "feasible" if evaluation.valid else "violated", "message": message, "bound": None}
    summary |= {
        "objective": evaluation.objective,
        "instance_digest": problem.instance.digest,
        **evaluation.measures,
    }
    summary["recommendation"] = advice.sentence()
    summary["simulation_settings"] |= {"simulation.seed": advice.plan.seeds["seed"].unique().tolist()}
    write_plan_files(folder, summary, problem, evaluation, sets_simulation_aside=False)
    write_simulation(folder, advice.plan, scenario)
    with drafting(folder) as draft:
        ids = problem.instance.ids
        hubs = ["; ".join(ids[hub] for hub in own) for own in options["hubs"]]
        write_csv(options.assign(hubs=hubs), draft / _OPTIONS)
        (draft / _PAGE).write_text(_page(advice, folder / "map.png"), encoding="utf-8")
        write_summary(draft, {"answer": advice.sentence(), "reasons": list(advice.reasons())}, _RECORD)
        _own_files(folder).replace_by(draft, _RECORD)
    return folder / _PAGE


def _page(advice: Advice, map_file: Path) -> str:
    has_hubs, money = advice.recommender.design is not None, advice.amounts.money
    return render_page(
        "mzd.recommendation",
        "recommendation.html",
        sentence=advice.sentence(),
        reasons=list(advice.reasons()),
        units=advice.amounts.statement(),
        chart=encoded(_chart(advice)),
        map=base64.b64encode(map_file.read_bytes()).decode() if has_hubs else None,
        by_night=advice.variant_rows("night_cost"),
        by_volume=advice.variant_rows("volume"),
        n_options=len(advice.options),
        options=[
            [
                _name(row),
                money(row["cost"]),
                f"{row['nights_per_period']:,.0f}",
                "-" if pd.isna(row["night_price"]) else money(row["night_price"]),
                percent(row["empty_share"]),
                percent(row["on_time_share"]),
            ]
            for _, row in advice.options.head(_MOST_ROWS).iterrows()
        ],
        remarks=list(advice.remarks()),
    )


def _name(option: pd.Series) -> str:
    if option["option"] == POINT_TO_POINT:
        return "Point to point"
    return counted(option["n_hubs"], "hub") + (" (your plan)" if option["option"] == "own design" else "")


def _chart(advice: Advice) -> Figure:
    """Money against nights for all the options. A line joins those that no other beats in both."""
    options, amounts = advice.options, advice.amounts
    axes = (figure := Figure(figsize=(6, 4), layout="constrained")).add_subplot()
    best = options[options["is_undominated"]].sort_values("nights_per_period")
    axes.plot(
        options["nights_per_period"], options["money"], "o", color="#aaaaaa", ms=4, label="Other options"
    )
    axes.plot(best["nights_per_period"], best["money"], "o-", color="#0072B2", label="Not beaten in both")
    for option, marker, colour in ((POINT_TO_POINT, "D", "black"), ("own design", "s", "#009E73")):
        for _, row in options[options["option"] == option].iterrows():
            axes.plot(row["nights_per_period"], row["money"], marker, color=colour, label=_name(row))
    chosen = options.iloc[0]
    label = f"Recommended: {_name(chosen).lower()}"
    axes.plot(chosen["nights_per_period"], chosen["money"], "*", color="#D55E00", ms=14, label=label)
    axes.margins(0.08)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amounts.money(value).replace("$", r"\$")))
    axes.set(xlabel=f"Nights away {amounts.period}", ylabel=f"Cost {amounts.period}, without the nights")
    axes.legend(frameon=False)
    return figure
