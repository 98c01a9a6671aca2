"""The reference cases and public data, which live beside the repository and may be absent."""

import csv
import dataclasses
from pathlib import Path

import pytest

import mzd

SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared, with the reference data, is absent")


def _rows(name):
    return list(csv.DictReader((SHARED / name).read_text().splitlines())) if SHARED.is_dir() else []


def _params(rows, most_nodes):
    return [pytest.param(row, id=f"{row['id']}") for row in rows if int(row["n_nodes"]) <= most_nodes]


def reference_cases(most_nodes):
    rows = _rows("reference/cases.csv")
    return _params(
        [row | {"id": f"{at}-{Path(row['instance']).name}"} for at, row in enumerate(rows)], most_nodes
    )


def ap_cases(most_nodes):
    rows = _rows("data/ap/optima.csv")
    named = [
        row | {"id": f"{row['file']}-{row['n_hubs']}", "n_nodes": row["file"].split(".")[0]} for row in rows
    ]
    return _params(named, most_nodes)


def read_folder(name):
    folder = SHARED / name
    distances = folder / "distances.csv"
    return mzd.read_tables(
        folder / "nodes.csv", folder / "loads.csv", distances if distances.exists() else None
    )


def reference_problem(case):
    settings = {
        field.name: case[field.name] for field in dataclasses.fields(mzd.Model) if case.get(field.name)
    }
    return mzd.Problem(read_folder(case["instance"]), mzd.Model(**settings))


def ap_problem(case):
    folder = SHARED / "data/ap"
    instance = mzd.read_ap(
        folder / case["file"], hub_cost_file=folder / case["hub_costs"] if case["hub_costs"] else None
    )
    model = mzd.Model(pickup_rate=3, lane_rate=0.75, delivery_rate=2, n_hubs=case["n_hubs"] or None)
    return mzd.Problem(instance, model)


def extended_cases(most_nodes):
    rows = _rows("reference/extended.csv")
    return _params([row | {"id": str(at)} for at, row in enumerate(rows)], most_nodes)


def hub_rows():
    return [row | {"id": str(at)} for at, row in enumerate(_rows("data/hub_optima.csv"))]


def hub_cases(most_nodes):
    return _params(hub_rows(), most_nodes)


def _model(settings):
    return mzd.Model(**dict(setting.split("=") for setting in settings.split()))


def hub_problem(case):
    def file(column):
        return None if case[column] in ("", "in file") else SHARED / "data" / case[column]

    instance = mzd.read_ap(
        file("file"),
        hub_cost_file=file("hub_costs"),
        capacity_file=file("capacities"),
        own_hub_costs=case["hub_costs"] == "in file",
        own_capacities=case["capacities"] == "in file",
        distance_scale=case["distance_scale"],
    )
    return mzd.Problem(instance, _model(case["model"]))


def extended_reference_problem(case):
    _, n_nodes, seed = case["instance"].split(":")
    return mzd.Problem(mzd.random_instance(int(n_nodes), seed=int(seed)), _model(case["model"]))
