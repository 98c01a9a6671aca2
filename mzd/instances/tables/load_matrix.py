"""Step 6: adds up the loads of each pair, and keeps the dates of the rows."""

import numpy as np

from mzd.errors import InputError, counted
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.matching import UNKNOWN
from mzd.instances.tables.rows.entries import Entries
from mzd.instances.tables.values.dates import as_date
from mzd.network.arrays import Flags, Floats, Ints
from mzd.network.pickups import Pickups, Step

# If tables differ in what a date stands for, the last of these that any has is taken for all.
_STEPS: tuple[Step, ...] = ("day", "time", "week", "month", "quarter", "year", "period")


def load_matrix(
    loads: Entries, ends: tuple[Ints, Ints], distances: Floats, options: Options, lost: dict[str, Flags]
) -> Floats:
    """The matrix of truckloads between nodes, without the pairs below `min_haul` or `min_loads`.

    `ends` are the origin node and the destination node of each entry. The entries that are left out
    are flagged in `lost`, under the reason.
    """
    n, values, messages = len(distances), loads.values * options.load_scale, loads.messages
    stays = (ends[0] != UNKNOWN) & (ends[1] != UNKNOWN)
    matrix = np.bincount((ends[0] * n + ends[1])[stays], values[stays], n * n).astype(float).reshape(n, n)
    for name, measure in (("min_haul", distances), ("min_loads", matrix)):
        if least := getattr(options, name):
            out = (measure < least) & (matrix > 0)
            messages.omission(
                f"{name}={least:g} left out {counted(out.sum(), 'pair')} with {matrix[out].sum():,.10g} "
                "truckloads."
            )
            matrix[out], lost[f"below {name}"] = 0, out[ends] & stays
    if not matrix.any():
        if values.any():
            raise InputError(" ".join(["Every load was left out.", *messages.omissions]))
        messages.note("There are no loads at all.")
    return matrix


def pickups_of(loads: Entries, ends: tuple[Ints, Ints], matrix: Floats, scale: float) -> Pickups | None:
    """The dates of the entries that are in the matrix. None if some table's dates were not read."""
    rows = np.flatnonzero(
        (ends[0] != UNKNOWN) & (ends[1] != UNKNOWN) & (loads.values > 0) & (matrix[ends] > 0)
    )
    days = np.concatenate([part.dates.days for part in loads.parts])[rows]
    if any(part.dates.fault for part in loads.parts) or np.isnan(days).all():
        return None
    last_days = np.concatenate([part.dates.last_days for part in loads.parts])[rows]
    first, last = int(np.floor(np.nanmin(days))), int(np.nanmax(last_days))
    step = max((part.dates.step for part in loads.parts), key=_STEPS.index)
    pairs = np.unique((ends[0] * len(matrix) + ends[1])[rows], return_inverse=True)[1]
    hours = np.round((days - first) * 86400) / 3600
    return Pickups(pairs, loads.values[rows] * scale, hours, as_date(first), last - first + 1, step)
