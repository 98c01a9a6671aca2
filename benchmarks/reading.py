"""Times the reading of a million dated rows, beside pandas on the same file.

Run it as `python benchmarks/reading.py` on an idle machine.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mzd

ROWS = 1_000_000


def write_export(path: Path) -> None:
    """A row for each load, among a thousand towns of the US, over a year."""
    import zipcodes

    random = np.random.default_rng(0)
    towns = sorted({(own["city"], own["state"]) for own in zipcodes.list_all() if float(own["lat"] or 0)})
    towns = [
        town for town in towns if town[1] not in ("AS", "FM", "GU", "MH", "MP", "PW", "VI", "AA", "AE", "AP")
    ]
    places = np.array(towns)[random.choice(len(towns), 1000, replace=False)]
    origins, destinations = places[random.integers(1000, size=(2, ROWS))]
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(random.integers(365 * 86400, size=ROWS), unit="s")
    columns = {
        "Load ID": [f"L{number}" for number in range(ROWS)],
        "Origin City": origins[:, 0],
        "Origin State": origins[:, 1],
        "Dest City": destinations[:, 0],
        "Dest State": destinations[:, 1],
        "Pickup Date": times.strftime("%m/%d/%Y %H:%M:%S"),
        "Rate": random.integers(50_000, 500_000, ROWS) / 100,
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_export(path := Path(folder, "loads.csv"))
        start = time.perf_counter()
        instance = mzd.read_tables(loads=path, hub_cost=1, since="2025-02-01")
        middle = time.perf_counter()
        pd.read_csv(path, parse_dates=["Pickup Date"])
        end = time.perf_counter()
    print(f"{instance}\nmzd: {middle - start:.1f} s. pandas, which finds no places: {end - middle:.1f} s.")


if __name__ == "__main__":
    main()
