"""Writes one known network in a random layout, as people's tables have them."""

import csv
import json
import random
from collections import Counter

import xlsxwriter

TOWNS = [
    ("Portland", "ME", "04101", 43.66, -70.26),
    ("Portland", "OR", "97204", 45.52, -122.67),
    ("Springfield", "IL", "62701", 39.80, -89.65),
    ("Springfield", "MO", "65806", 37.20, -93.30),
    ("Columbus", "OH", "43215", 39.97, -83.01),
    ("Columbus", "GA", "31901", 32.47, -84.98),
    ("Tulsa", "OK", "74103", 36.15, -95.99),
    ("Fort Wayne", "IN", "46802", 41.07, -85.15),
    ("Boise", "ID", "83702", 43.63, -116.21),
]
ENDS = [
    "Origin/Destination",
    "From/To",
    "Orig/Dest",
    "Pickup/Delivery",
    "Shipper/Consignee",
    "Ship From/Ship To",
]
ENDS += ["O/D", "PU/Del", "Start/End", "Loading/Unloading"]
PARTS = {
    "whole": ["", "Location", "City/State", "Market", "Point"],
    "city": ["City", "Town", "City Name"],
    "state": ["State", "St", "St Code", "State Code", "Province", "State Abbr"],
    "zip": ["Zip", "Postal Code", "Zip Code"],
}
QUANTITIES = ["Loads", "# of Loads", "Annual Volume", "Truckloads", "Trips 2025", "Shipments", "Load Count"]
QUANTITIES += ["Est. Annual Loads", "Loads (FTL)", "Volume", "Total Loads", "Moves"]
IDLE = {
    "Equipment": lambda draw: draw.choice(["Van", "Reefer", "Flat"]),
    "Source": lambda draw: draw.choice(["EDI", "Email", "Phone"]),
    "Status": lambda draw: draw.choice(["OK", "OK", "Late"]),
    "Rate per Load": lambda draw: draw.randint(800, 3000),
    "Avg Weight (lbs)": lambda draw: draw.randint(20_000, 44_000),
    "Empty Miles": lambda draw: draw.randint(0, 90),
    "Carrier": lambda draw: draw.choice(["Total Freight", "Acme", "Lincoln"]),
    "Billing State": lambda draw: draw.choice(["TX", "CA", "NY"]),
    "Notes": lambda draw: draw.choice(["", "", 'call "Bo", first', "two\nlines"]),
    "Target Rate": lambda draw: draw.randint(800, 3000),
    "Delivery Date": lambda draw: f"2025-03-{draw.randint(13, 28)}",
    "Start Time": lambda draw: f"{draw.randint(6, 18)}:30",
    "Loads Rejected": lambda draw: draw.randint(0, 3),
    "Stops": lambda draw: draw.randint(2, 3),
}


def known_network(draw):
    pairs = {tuple(draw.sample(range(len(TOWNS)), 2)) for _ in range(draw.randint(3, 9))}
    return Counter({pair: draw.randint(2, 9) for pair in sorted(pairs)})


def written(seed, folder):
    """A file in a random layout, and the loads between each two `TOWNS` that it holds."""
    draw = random.Random(seed)
    network, form = known_network(draw), draw.choice(["csv", "csv", "xlsx", "xlsx", "json"])
    columns, quantity = _columns(draw, network)
    if form == "json":
        path, wrapper = folder / "loads.json", draw.choice([None, "attributes", "shipment"])
        titles = [f"{banner} {title}".strip() for banner, title, _ in columns]
        records = [
            dict(zip(titles, row, strict=True)) for row in zip(*(own for *_, own in columns), strict=True)
        ]
        path.write_text(json.dumps([{wrapper: record} if wrapper else record for record in records]))
        return path, network
    rows = _decorated(draw, columns, quantity)
    if form == "csv":
        with (path := folder / "loads.csv").open(
            "w", newline="", encoding=draw.choice(["utf-8", "utf-16"])
        ) as file:
            csv.writer(file, delimiter=draw.choice(",;\t|")).writerows(rows)
        return path, network
    sheets = {draw.choice(["Lanes", "Sheet1", "Bid", "Data"]): rows}
    for name, own in _other_sheets(draw).items():
        sheets |= {name: own} if draw.random() < (0.04 if name == "Example" else 0.25) else {}
    with xlsxwriter.Workbook(path := folder / "loads.xlsx", {"in_memory": True}) as book:
        for name in draw.sample(list(sheets), len(sheets)):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(sheets[name]):
                sheet.write_row(number, 0, row)
    return path, network


def _columns(draw, network):
    """Each column's banner, title and cells; and the quantity's title, or None if a row is a load."""
    quantity = draw.choice(QUANTITIES) if draw.random() < 0.75 else None
    pairs = list(network) if quantity else draw.sample(list(network.elements()), network.total())
    parts = draw.choice([["whole"], ["city", "state"], ["state", "city"], ["city", "state", "zip"], ["zip"]])
    titles, groups = {part: draw.choice(PARTS[part]) for part in parts}, []
    for side, end in enumerate(draw.choice(ENDS).split("/")):
        towns = [dict(zip(("city", "state", "zip"), TOWNS[pair[side]], strict=False)) for pair in pairs]
        cells = {
            part: [town.get(part) or "{city}, {state}".format(**town) for town in towns] for part in parts
        }
        groups.append([(end, titles[part], cells[part]) for part in parts])
    if quantity:
        groups.append([("", quantity, [network[pair] for pair in pairs])])
    else:
        groups.append(
            [("", draw.choice(["Load #", "Order No", "Ref"]), [f"L{n}" for n in range(len(pairs))])]
        )
    for title in draw.sample(list(IDLE), draw.randrange(5)):
        groups.append([("", title, [IDLE[title](draw) for _ in pairs])])
    groups = draw.sample(groups, len(groups)) if draw.random() < 0.5 else groups
    columns = [column for group in groups for column in group]
    return (draw.sample(columns, len(columns)) if draw.random() < 0.15 else columns), quantity


def _decorated(draw, columns, quantity):
    """The rows of a sheet: banners, one or two rows of titles, hints, the data, totals and a footnote."""
    style = draw.choice([str, str, str.upper, lambda title: title.lower().replace(" ", "_")])
    header = [[style(f"{banner} {title}".strip()) for banner, title, _ in columns]]
    spans = [
        [at for at, one in enumerate(columns) if one[0] == end] for end in {one[0] for one in columns} - {""}
    ]
    if all(1 < len(span) == span[-1] - span[0] + 1 for span in spans) and draw.random() < 0.4:
        place = draw.choice([lambda span: span[:1], lambda span: [span[len(span) // 2]], list])
        banners = [one[0] * any(at in place(span) for span in spans) for at, one in enumerate(columns)]
        header = [banners, [title for _, title, _ in columns]]
    rows = [list(row) for row in zip(*(cells for *_, cells in columns), strict=True)]
    if draw.random() < 0.2:
        rows.insert(0, [draw.choice(["(required)", "(text)", "e.g. abc", "Optional"]) for _ in columns])
    if draw.random() < 0.3:
        total = [sum(cells) if title == quantity else "" for _, title, cells in columns]
        total[total.index("")] = draw.choice(["Total", "TOTAL:", "Grand Total", f"TOTAL ({len(rows)} lanes)"])
        rows += [*[[]] * draw.randrange(2), total]
    if draw.random() < 0.15:
        rows += [[], ["Source: our own records for 2025"]]
    banners = [
        ["Lane report"],
        ["Loads from origin to destination"],
        ["From", "2025-01-01", "To", "2025-12-31"],
        [],
    ]
    return [*draw.sample(banners, draw.choice([0, 0, 1, 2])), *header, *rows]


def _other_sheets(draw):
    return {
        "Instructions": [
            ["Column", "Meaning"],
            ["Origin", "Where it starts"],
            ["Destination", "Where it ends"],
        ],
        "Contacts": [["Name", "City", "State"], ["Ann", "Tulsa", "OK"], ["Bo", "Boise", "ID"]],
        "Mileage": [["Origin", "Destination", "Miles"], ["Tulsa, OK", "Boise, ID", 1490]],
        "Example": [["Origin", "Destination", "Loads"], ["Tulsa, OK", "Boise, ID", draw.randint(1, 9)]],
        "Empty": [],
    }
