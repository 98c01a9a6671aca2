"""Reads coordinates."""

import numpy as np

from mzd.instances.geometry import miles_between
from mzd.instances.tables.table import Table
from mzd.network.arrays import Floats

# No truck drives south of this latitude. A lower value is likely a longitude in North America.
_SOUTHMOST = -60
# The distance from latitude 0, longitude 0 to the nearest land.
_OPEN_SEA_MILES = 350


def read_points(table: Table, prefixes: list[str]) -> tuple[Floats | None, bool]:
    """The coordinates under each prefix in each row, and whether they are longitudes and latitudes.

    The coordinates are None if the table has none. Degrees may be left empty, and are then NaN. So are the
    degrees of an end that the user fixed by its name.
    """
    points = np.full((len(table.rows), len(prefixes), 2), np.nan)
    for across, up in (("lon", "lat"), ("x", "y")):
        columns = {
            side: (table.roles[prefix + across], table.roles[prefix + up])
            for side, prefix in enumerate(prefixes)
            if prefix + across in table.roles and prefix + up in table.roles
        }
        if len(columns) == len(prefixes) or (columns and table.has_fixed_end and up == "lat"):
            for side, own in columns.items():
                points[:, side] = (
                    _degrees(table, *own) if up == "lat" else _planar(table, prefixes[side], own)
                )
            return (_without_placeholder_zeros(table, points), True) if up == "lat" else (points, False)
    return None, False


def _planar(table: Table, prefix: str, columns: tuple[int, int]) -> Floats:
    points = np.column_stack([table.numbers(column, signed=True) for column in columns])
    if ((points > (-180, 10)) & (points < (-50, 75))).all():
        table.messages.note(
            f"{table.name}: x and y were read as points on a plane. If they are degrees, set "
            f"instance.columns.{prefix}lon={table.header[columns[0]]} and "
            f"instance.columns.{prefix}lat={table.header[columns[1]]}."
        )
    return points


def _degrees(table: Table, lon_column: int, lat_column: int) -> Floats:
    columns = lon_column, lat_column
    points = np.column_stack([table.numbers(column, blank=np.nan, signed=True) for column in columns])
    empty = table.rows[list(columns)].isin(["", "-"]).to_numpy()
    for side, column in enumerate(columns):
        table.complain(
            empty[:, side] & ~empty[:, 1 - side],
            column,
            lambda _: "the number is missing. Give both or neither.",
        )
    longitudes, latitudes = points.T
    implausible = (latitudes > 90) | (latitudes < _SOUTHMOST)
    swapped = implausible & (np.abs(longitudes) <= 90) & (np.abs(latitudes) <= 180)
    table.complain(
        swapped,
        lat_column,
        lambda text: (
            f"{text} is no latitude for a truck. Latitude and longitude look swapped; exchange them."
        ),
    )
    table.complain(
        ~swapped & (np.abs(latitudes) > 90),
        lat_column,
        lambda text: f"{text} is not a latitude from -90 to 90.",
    )
    table.complain(
        np.abs(longitudes) > 360, lon_column, lambda text: f"{text} is not a longitude in degrees."
    )
    longitudes[longitudes > 180] -= 360
    return points


def _without_placeholder_zeros(table: Table, points: Floats) -> Floats:
    """Replace the position 0, 0 with NaN, unless it lies in the region of the other positions.

    Exports write 0, 0 for a position that they lack.
    """
    zero = (points == 0).all(axis=-1)
    others = points[~zero & ~np.isnan(points).any(axis=-1)]
    if zero.any() and len(others) > 1:
        gap, extent = miles_between(others, np.zeros(2)).min(), miles_between(others, others[0]).max()
        if gap > max(extent, _OPEN_SEA_MILES):
            table.messages.note(f"{table.name}: the position 0, 0 was taken for a missing one.")
            points[zero] = np.nan
    return points
