"""Reads the mileage in a table, and uses it to fit the road factor and to check the places."""

import numpy as np
import pandas as pd

from mzd.errors import InputError, counted, listing
from mzd.instances.tables.rows.entries import Entries
from mzd.instances.tables.table import Table
from mzd.instances.units import PER_MILE, unit_in
from mzd.network.arrays import Flags, Floats, Ints

# A ratio of road to straight distance this many times off the median comes from a wrong figure or place.
_OUTLIER = 1.5
_PLAUSIBLE_FACTORS, _USUAL_FACTOR = (0.9, 3.0), 1.2
# A mileage contradicts two places only if it is also wrong by this many miles.
_CONTRADICTION_MILES = 100


def in_one_unit(table: Table, column: int | None, values: Floats) -> tuple[Floats, str | None]:
    """The values converted to one unit, and that unit if a column, a title or the sheet's name gives it."""
    if column is not None and "unit" in table.roles:
        cells = table.text(table.roles["unit"])
        units = cells.map({text: unit_in(text) for text in cells.unique().tolist()})
        if units.notna().any():
            advice = "is not a unit of distance. Write miles or km."
            table.complain(units.isna().to_numpy(), table.roles["unit"], lambda text: f"{text!r} {advice}")
            unit = str(units.mode().iloc[-1])
            if units.nunique() > 1:
                table.messages.note(f"{table.name} has miles and km. All were converted to {unit}.")
            return values * (PER_MILE[unit] / units.map(PER_MILE).to_numpy(float)), unit
    titles = table.header[: table.roles["labels"] + 1] if column is None else [table.header[column]]
    return values, next(filter(None, map(unit_in, [*titles, table.name.partition(", sheet ")[2]])), None)


def mileage_of(loads: Entries, unit: str | None) -> Floats:
    """The road distance that each entry gives, or NaN.

    It is converted to `unit` if the title of its column names another unit.
    """
    parts = []
    for part in loads.parts:
        if (column := part.table.roles.get("distance")) is None:
            parts.append(np.full(len(part.rows), np.nan))
        else:
            own_unit = unit_in(part.table.header[column])
            scale = PER_MILE[unit] / PER_MILE[own_unit] if unit in PER_MILE and own_unit else 1
            parts.append(part.table.readable_numbers(column) * scale)
    return np.concatenate(parts)


def typical_ratio(road: Floats, straight: Floats, weights: Floats) -> tuple[float, Ints] | None:
    """The weighted total of road distance over that of straight distance, and the indices of outliers.

    The outliers are left out of the totals. Returns None if no entry has both distances and a weight.
    """
    usable = np.flatnonzero((road > 0) & (straight > 0) & (weights > 0))
    if not usable.size:
        return None
    ratios = road[usable] / straight[usable]
    odd = np.abs(np.log(ratios / np.sort(ratios)[len(ratios) // 2])) > np.log(_OUTLIER)
    kept = usable[~odd]
    return float((weights * road)[kept].sum() / (weights * straight)[kept].sum()), usable[odd]


def road_factor(loads: Entries, straight: Floats, unit: str | None, wanted: float | None) -> float:
    """The road factor to use: `wanted`, or if that is None, the one that fits the loads' mileage.

    Notes tell the user how well the mileage fits. `straight` has each entry's distance in `unit`, or NaN.
    """
    road, messages = mileage_of(loads, unit), loads.messages
    if (fit := typical_ratio(road, straight, loads.values)) is None:
        if wanted is None:
            raise InputError(
                f"road_factor=fit needs a column of road distances in {loads.name}. Name it with "
                "instance.columns.distance."
            )
        return wanted
    factor, odd = fit
    title = next(
        part.table.header[part.table.roles["distance"]]
        for part in loads.parts
        if "distance" in part.table.roles
    )
    finding = f"{loads.name}: the column {title} implies a road factor of {factor:.2f}"
    if not _PLAUSIBLE_FACTORS[0] <= factor <= _PLAUSIBLE_FACTORS[1]:
        if wanted is None:
            raise InputError(f"{finding}, which no road has. Is it in another unit, or a total over loads?")
        messages.note(f"{finding}, which no road has. The column was not used.")
        return wanted
    if wanted:
        messages.note(f"{finding}, and {wanted:g} was used. instance.road_factor=fit uses the implied one.")
    else:
        messages.note(f"{finding}, which was used.")
    # Small differences are ignored, since on a short haul the ratio depends on where in town a dock lies.
    odd = odd[np.abs(road[odd] - factor * straight[odd]) > 0.2 * np.nanmedian(straight)]
    start = 0
    for part in loads.parts:
        rows = part.rows[odd[(odd >= start) & (odd < start + len(part.rows))] - start]
        start += len(part.rows)
        if rows.size:
            messages.note(
                f"{part.table.name}: in {counted(len(rows), 'row')} ({listing(map(str, rows), 3)}), its "
                "mileage is far from the distance between the places. One of the two is wrong."
            )
    return wanted or factor


def contradicted(loads: Entries, ends: tuple[Ints, Ints], straight: Floats, doubtful: Flags) -> Flags:
    """Flag the `doubtful` nodes that have rows with a mileage, none of which fits their position.

    `straight` has each entry's miles between the nodes in `ends`, or NaN.
    """
    road = mileage_of(loads, "miles")
    usable = (road > 1) & (straight > 0)  # Exports write 0 or 1 for a mileage that they lack.
    pairs = pd.DataFrame({"road": road, "straight": straight, "from": ends[0], "to": ends[1]})[usable]
    pairs = pairs.groupby(["from", "to"], as_index=False).median()
    ratios = pairs["road"] / pairs["straight"]
    plausible = ratios[ratios.between(*_PLAUSIBLE_FACTORS)]
    if 2 * len(plausible) < len(pairs) - 1 or (len(pairs) > 1 and plausible.empty):
        return np.zeros_like(doubtful)  # The column is something else, such as a total over loads.
    # The limit is generous, since the column may be in kilometres without saying so.
    longest = 2 * (plausible.median() if len(plausible) > 2 else _USUAL_FACTOR) * pairs["straight"]
    is_odd = (pairs["road"] < _PLAUSIBLE_FACTORS[0] * pairs["straight"] - _CONTRADICTION_MILES) | (
        pairs["road"] > longest + _CONTRADICTION_MILES
    )
    nodes = np.arange(len(doubtful))
    fit, misfit = (np.isin(nodes, pairs.loc[rows, ["from", "to"]]) for rows in (~is_odd, is_odd))
    return doubtful & misfit & ~fit
