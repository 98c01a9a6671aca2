"""One network in random layouts and spellings reads back as that network."""

import random
from collections import Counter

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


DATE_FORMS = [
    "%Y-%m-%d",
    "%m/%d/%Y %H:%M",
    "%d.%m.%Y",
    "%d %b %Y",
    "%B %d, %Y %I:%M %p",
    "%Y%m%d",
    "%m/%d/%y",
]
MONTHS = ["Jan", "Feb", "Mar"]


def dates_of(draw, days):
    """As text in some spelling, as a spreadsheet's numbers, or as dates. Days are past the 12th."""
    form = draw.choice([*DATE_FORMS, "serial", "typed"])
    if form == "serial":
        return [(day - pd.Timestamp("1899-12-30")).days for day in days]
    return days if form == "typed" else [day.strftime(form) for day in days]


def table_of(draw, loads):
    """A table of these loads, each a pair and a day, and the settings that it needs."""
    layout = draw.choice(["one cell", "with zip", "two cells", "three cells", "zip", "degrees", "position"])
    shape = draw.choice(["rows", "rows", "totals", "totals", "packages", "stops", "months"])
    titles, quantity = draw.choice(END_TITLES), draw.choice(["Loads", "Annual Volume", "# of Loads"])
    rows = []
    for number, ((pair, day), count) in enumerate(
        Counter(loads).items() if shape == "totals" else zip(loads, [1] * len(loads), strict=True)
    ):
        row = {"Ship Date": day, "Equipment": draw.choice("VRF")}
        if shape == "stops":
            towns = [pair[0], *draw.sample(range(len(TOWNS)), draw.randrange(3)), pair[1]]
            stops = [
                {"Stop": at + 1, "City": TOWNS[town][0], "State": TOWNS[town][1]}
                for at, town in enumerate(towns)
            ]
            rows += [{"Load ID": f"L{number}", **stop, **row} for stop in stops]
            continue
        for end, town in zip(titles, pair, strict=True):
            row |= cells(draw, layout, TOWNS[town], end)
        if shape == "packages":
            rows += [{"Shipment No": f"S{number}", **row}] * draw.randint(1, 3)
        elif shape == "months":
            rows.append(row | {month: int(month == MONTHS[number % 3]) for month in MONTHS})
        else:
            rows.append(row | ({quantity: count} if shape == "totals" else {}))
    table = pd.DataFrame(draw.sample(rows, len(rows)))
    table["Ship Date"] = dates_of(draw, table["Ship Date"].tolist())
    if layout == "one cell" and shape != "stops" and draw.random() < 0.5:
        table["Lane"] = table.pop(titles[0]) + draw.choice([" -> ", " to "]) + table.pop(titles[1])
    style = draw.choice([str, str.upper, lambda title: title.lower().replace(" ", "_")])
    columns = draw.sample(list(table), table.shape[1]) if draw.random() < 0.3 else list(table)
    return table[columns].rename(columns=style), {
        "count_distinct": "Shipment No"
    } if shape == "packages" else {}


def saved(draw, table, stem):
    kind = draw.choice(["csv", "csv", "xlsx", "parquet", "json", "jsonl", "csv.gz", "csv.zip"])
    path = stem.with_suffix(f".{kind}")
    if kind.startswith("csv"):
        table.to_csv(
            path, index=False, sep=draw.choice(",;\t|"), encoding=draw.choice(["utf-8-sig", "utf-16"])
        )
    elif kind == "xlsx":
        table.to_excel(path, index=False, startrow=draw.randrange(3))
    elif kind == "parquet":
        table.to_parquet(path)
    else:
        orient = "records" if kind == "jsonl" else draw.choice(["records", "columns", "split"])
        table.to_json(path, orient=orient, lines=kind == "jsonl", date_format="iso")
    return path


def some_loads(draw, origin=None):
    others = [town for town in range(len(TOWNS)) if town != origin]
    pairs = [tuple(draw.sample(others, 2)) for _ in range(draw.randint(2, 12))]
    return [
        (
            pair if origin is None else (origin, pair[1]),
            pd.Timestamp(2026, draw.randint(1, 3), draw.randint(13, 28)),
        )
        for pair in pairs
        for _ in range(draw.randint(2, 6))
    ]


def loads_in(instance, is_one_table=True):
    """The number of loads of each pair of towns and day."""
    errors = np.abs(instance.points[:, None] - [(town[5], town[4]) for town in TOWNS]).max(axis=2)
    towns, pickups, loads = errors.argmin(axis=1), instance.pickups, Counter()
    assert errors.min(axis=1).max() < 0.15
    # One file may name a ZIP code where another names its town.
    assert len(set(towns)) == instance.n_nodes or not is_one_table
    assert np.array_equal(np.bincount(pickups.pairs, pickups.loads), instance.pair_loads)
    for pair, hours, count in zip(pickups.pairs, pickups.hours, pickups.loads, strict=True):
        day = pd.Timestamp(pickups.first_day) + pd.Timedelta(hours=hours)
        loads[(towns[instance.origins[pair]], towns[instance.destinations[pair]]), day] += count
    return loads


@pytest.mark.parametrize("seed", some_slow(range(300), every=6))
def test_any_layout_gives_the_network_and_its_dates(seed, tmp_path):
    draw = random.Random(seed)
    loads = some_loads(draw)
    table, settings = table_of(draw, loads)
    assert loads_in(
        mzd.read_tables(loads=saved(draw, table, tmp_path / "lanes"), hub_cost=1, **settings)
    ) == Counter(loads)


@pytest.mark.parametrize("seed", some_slow(range(80), every=6))
def test_files_of_different_layouts_add_up_within_a_period(seed, tmp_path):
    draw, loads = random.Random(seed), []
    for number in range(draw.randint(2, 3)):
        own, settings = some_loads(draw), True
        while settings:
            table, settings = table_of(draw, own)
        for title in table.columns[table.columns.str.lower().str.match("load.id")]:
            table[title] += f"-{number}"
        saved(draw, table, tmp_path / f"part{number}")
        loads += own
    since, until = sorted(day for _, day in draw.sample(loads, 2))
    instance = mzd.read_tables(loads=tmp_path / "part*", hub_cost=1, since=since, until=until)
    expected = Counter(load for load in loads if since <= load[1] <= until)
    assert loads_in(instance, is_one_table=False) == expected


@pytest.mark.parametrize("seed", some_slow(range(40), every=6))
def test_any_list_of_destinations_goes_with_one_origin(seed, tmp_path):
    draw = random.Random(seed)
    loads, layout = some_loads(draw, origin=0), draw.choice(["two cells", "three cells", "zip"])
    prefix = draw.choice(["", "Ship To", "Consignee", "Customer"])
    table = pd.DataFrame([cells(draw, layout, TOWNS[pair[1]], prefix) for pair, _ in loads]).rename(
        columns=str.strip
    )
    table["Shipped"] = dates_of(draw, [day for _, day in loads])
    path = saved(draw, table, tmp_path / "outbound")
    assert loads_in(mzd.read_tables(loads=path, hub_cost=1, origin="St. Louis, MO")) == Counter(loads)
