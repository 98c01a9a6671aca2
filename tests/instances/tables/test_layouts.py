"""One network in random layouts and spellings reads back as that network."""

import random

import numpy as np
import pandas as pd
import pytest
from support.cases import some_slow

import mzd

TOWNS = [
    ("Saint Louis", "MO", "Missouri", "63101", 38.63, -90.19),
    ("Fort Wayne", "IN", "Indiana", "46802", 41.07, -85.15),
    ("Portland", "ME", "Maine", "04101", 43.66, -70.26),
    ("Portland", "OR", "Oregon", "97204", 45.52, -122.67),
    ("Mount Vernon", "IL", "Illinois", "62864", 38.32, -88.90),
    ("Kansas City", "KS", "Kansas", "66101", 39.12, -94.63),
    ("North Platte", "NE", "Nebraska", "69101", 41.13, -100.77),
    ("Charleston", "WV", "West Virginia", "25301", 38.35, -81.63),
    ("Newark", "NJ", "New Jersey", "07102", 40.73, -74.18),
]
SHORT = {"Saint": ["St", "St."], "Fort": ["Ft", "Ft."], "Mount": ["Mt", "Mt."], "North": ["N", "N."]}
END_TITLES = [
    ("Origin", "Destination"),
    ("From", "To"),
    ("Orig", "Dest"),
    ("Pickup", "Delivery"),
    ("Shipper", "Consignee"),
]


def spelled(draw, town):
    first, _, rest = town[0].partition(" ")
    name = f"{draw.choice([first, *SHORT.get(first, [])])} {rest}".strip()
    case = draw.choice([str, str.upper, str.lower])
    return case(name), draw.choice([town[1], town[1], case(town[2])])


def cells(draw, layout, town, end):
    name, state = spelled(draw, town)
    whole = name + draw.choice([", ", ",", " "]) + state
    return {
        "one cell": {end: whole},
        "with zip": {end: f"{whole} {town[3]}"},
        "two cells": {f"{end} City": name, f"{end} State": state},
        "three cells": {f"{end} City": name, f"{end} ST": town[1], f"{end} Zip": town[3]},
        "zip": {f"{end} Zip": draw.choice([town[3], town[3].lstrip("0"), f"{town[3]}-0001"])},
        "degrees": {end: whole, f"{end} Lat": town[4], f"{end} Lon": town[5]},
        "position": {end: whole, f"{end} Coordinates": f"{town[4]}, {town[5]}"},
    }[layout]


def table_of(draw, loads):
    layout = draw.choice(["one cell", "with zip", "two cells", "three cells", "zip", "degrees", "position"])
    titles, quantity = draw.choice(END_TITLES), draw.choice([None, "Loads", "Annual Volume", "# of Loads"])
    rows = []
    for pair, count in loads.items():
        for part in [1] * count if quantity is None else [count - 1, 1]:
            row = {"Ship Date": f"2026-03-{draw.randint(10, 28)}"}
            for end, town in zip(titles, pair, strict=True):
                row |= cells(draw, layout, TOWNS[town], end)
            rows.append(row | ({quantity: part} if quantity else {}) | {"Equipment": draw.choice("VRF")})
    table = pd.DataFrame(draw.sample(rows, len(rows)))
    if layout == "one cell" and draw.random() < 0.5:
        table["Lane"] = table.pop(titles[0]) + draw.choice([" -> ", " to "]) + table.pop(titles[1])
    style = draw.choice([str, str.upper, lambda title: title.lower().replace(" ", "_")])
    return table[draw.sample(list(table), table.shape[1]) if draw.random() < 0.3 else list(table)].rename(
        columns=style
    )


def saved(draw, table, folder):
    kind = draw.choice(["csv", "csv", "xlsx", "parquet"])
    path = folder / f"lanes.{kind}"
    if kind == "csv":
        table.to_csv(
            path, index=False, sep=draw.choice(",;\t|"), encoding=draw.choice(["utf-8-sig", "utf-16"])
        )
    elif kind == "xlsx":
        table.to_excel(path, index=False, startrow=draw.randrange(3))
    else:
        table.to_parquet(path)
    return path


@pytest.mark.parametrize("seed", some_slow(range(150), every=4))
def test_any_layout_gives_the_network(seed, tmp_path):
    draw = random.Random(seed)
    loads = {tuple(draw.sample(range(len(TOWNS)), 2)): draw.randint(2, 6) for _ in range(draw.randint(2, 12))}
    instance = mzd.read_tables(loads=saved(draw, table_of(draw, loads), tmp_path), hub_cost=1)
    errors = np.abs(instance.points[:, None] - [(town[5], town[4]) for town in TOWNS]).max(axis=2)
    towns = errors.argmin(axis=1)
    assert errors.min(axis=1).max() < 0.15
    assert len(set(towns)) == instance.n_nodes
    pairs = zip(towns[instance.origins], towns[instance.destinations], strict=True)
    assert dict(zip(pairs, instance.pair_loads, strict=True)) == loads
