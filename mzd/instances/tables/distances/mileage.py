"""Units of distance, and the road factor that a table's own mileage implies."""

import re

import numpy as np

from mzd.errors import InputError, counted, listing
from mzd.instances.geometry import KM_PER_MILE
from mzd.instances.tables.roles import words
from mzd.instances.tables.table import Table
from mzd.network.arrays import Floats, Ints

PER_MILE = {"miles": 1.0, "km": KM_PER_MILE}
# A ratio of road to straight distance that is this many times off the median comes from a wrong figure or
# place.
_OUTLIER = 1.5
_PLAUSIBLE_FACTORS = 0.9, 3.0


def unit_in(text: str) -> str | None:
    """The one of PER_MILE that a title or a cell names."""
    own = " ".join(words(text))
    is_km, is_miles = re.search(r"km\b|kms\b|kilomet", own), re.search(r"\bmi\b|mile", own)
    return None if bool(is_km) == bool(is_miles) else "km" if is_km else "miles"


def in_one_unit(table: Table, column: int | None, values: Floats) -> tuple[Floats, str | None]:
    """The values, and their unit if the table names it: in a column, a title or a sheet's name."""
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


def typical_ratio(road: Floats, straight: Floats, weights: Floats) -> tuple[float, Ints] | None:
    """Of all road to all straight distance, and the positions of the outliers, which it leaves out."""
    usable = np.flatnonzero((road > 0) & (straight > 0) & (weights > 0))
    if not usable.size:
        return None
    ratios = road[usable] / straight[usable]
    odd = np.abs(np.log(ratios / np.sort(ratios)[len(ratios) // 2])) > np.log(_OUTLIER)
    kept = usable[~odd]
    return float((weights * road)[kept].sum() / (weights * straight)[kept].sum()), usable[odd]


def road_factor(
    table: Table, straight: Floats, loads: Floats, unit: str | None, wanted: float | None
) -> float:
    """`wanted`, or without one the fitted factor. `straight` has each row's distance in `unit`, or NaN."""
    column, fit = table.roles.get("distance"), None
    if column is not None:
        road, own_unit = table.readable_numbers(column), unit_in(table.header[column])
        road *= PER_MILE[unit] / PER_MILE[own_unit] if unit in PER_MILE and own_unit else 1
        fit = typical_ratio(road, straight, loads)
    if column is None or fit is None:
        if wanted is None:
            raise InputError(
                f"road_factor=fit needs a column of road distances in {table.name}. Name it with "
                "instance.columns.distance."
            )
        return wanted
    (factor, odd), title = fit, table.header[column]
    finding = f"{table.name}: the column {title} implies a road factor of {factor:.2f}"
    if not _PLAUSIBLE_FACTORS[0] <= factor <= _PLAUSIBLE_FACTORS[1]:
        if wanted is None:
            raise InputError(f"{finding}, which no road has. Is it in another unit, or a total over loads?")
        table.messages.note(f"{finding}, which no road has. The column was not used.")
        return wanted
    advice = (
        f", and {wanted:g} was used. instance.road_factor=fit uses the implied one."
        if wanted
        else ", which was used."
    )
    table.messages.note(finding + advice)
    # On a short haul, where in town a dock lies makes all the difference.
    odd = odd[np.abs(road[odd] - factor * straight[odd]) > 0.2 * np.nanmedian(straight)]
    if odd.size:
        table.messages.note(
            f"{table.name}: in {counted(len(odd), 'row')} ({listing(map(str, table.rows.index[odd]), 3)}), "
            f"{title} is far from the distance between the places. One of the two is wrong."
        )
    return wanted or factor
