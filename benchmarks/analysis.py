"""Times the loading and the report of a large study: python benchmarks/analysis.py ROWS [FOLDER]

Making a million runs takes hours, so the rows are drawn at random for the runs of a real grid: four solvers,
five sizes, and five limits on lanes. A FOLDER is kept, and used again.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from framework import MZD, measure

import mzd
from mzd.solvers import Result
from mzd.study import Run, read_study
from mzd.study.grid.expansion import Grid
from mzd.study.store.folder import open_for_writing
from mzd.study.store.parts import SCHEMA, write_part
from mzd.study.store.rows import Row, row_of
from mzd.study.tasks import digest

GRID = (
    "solver=exact,tabu,construction",
    "solver.effort=0.1,1",
    "instance.n_nodes=10,15,20,25,30",
    "model.max_lane=60,70,80,90,100",
)
RUNS_A_SEED, ROWS_A_PART = 100, 20_000


def drawn_row(run: Run, example: Result, chance: np.random.Generator) -> Row:
    """A row whose cost follows its problem and solver."""
    size, is_exact = run.instance.arguments()["n_nodes"], run.solver.option == "exact"
    luck, haul = (int(name[:8], 16) / 2**32 for name in (run.problem_id, run.instance.identity))
    optimum = 1000 * size * (1 + luck)
    cost = optimum * (1 + (0 if is_exact else chance.exponential(0.01) * (chance.random() < 0.5)))
    seconds, bound = size * chance.lognormal(-4 + is_exact), optimum if is_exact else None
    row = row_of(run, example) | {name: (value or 0) * (1 + luck) for name, value in example.measures.items()}
    return row | {
        "status": "optimal" if is_exact else "feasible",
        "objective": cost,
        "bound": bound,
        "seconds": seconds,
        "cpu_seconds": seconds,
        "n_nodes": size,
        "n_pairs": 3 * size,
        "n_hubs": int(size * luck) + 1,
        "point_to_point_mean": 50 + haul,
        "point_to_point_max": 99,
        "trace_seconds": [seconds / 9, seconds],
        "trace_objective": [1.1 * cost, cost],
        "trace_bound": [None, bound],
        "instance_digest": digest(run.instance.identity),
        "command": "1",
    }


def store_rows(folder: Path, count: int) -> None:
    runs = Grid(read_study([*GRID, f"instance.seed=range({count // RUNS_A_SEED})"])).runs()
    example, chance = mzd.solve(mzd.Problem(mzd.random_instance(20))), np.random.default_rng(0)
    order = chance.permutation(len(runs)).tolist()
    with open_for_writing(folder):
        for start in range(0, len(runs), ROWS_A_PART):
            rows = [
                drawn_row(runs[at], example, chance) | {"sequence": sequence}
                for sequence, at in enumerate(order[start : start + ROWS_A_PART], start)
            ]
            write_part(folder, pa.Table.from_pylist(rows, SCHEMA))


def python(folder: Path, code: str) -> tuple[str, ...]:
    return sys.executable, "-c", f"import mzd, pathlib; folder = pathlib.Path({str(folder)!r}); {code}"


def main(count: int, folder: Path) -> None:
    if not folder.exists():
        store_rows(folder, count)
    (folder / "results.parquet").unlink(missing_ok=True)
    writing = "from mzd.study.store.results import write_results; write_results(folder)"
    for name, command in (
        ("load_results, from the parts", python(folder, "mzd.load_results(folder)")),
        ("Writing results.parquet", python(folder, writing)),
        ("load_results, finished", python(folder, "mzd.load_results(folder)")),
        ("mzd report", (*MZD, "report", str(folder))),
    ):
        print("{}: {:.1f} s, {:.0f} MB.".format(name, *measure(*command)), flush=True)
    readers = {
        "pandas": lambda: pd.read_parquet(folder / "results.parquet"),
        "mzd": lambda: mzd.load_results(folder),
    }
    times: dict[str, list[float]] = {name: [] for name in readers}
    for name, read in [*readers.items()] * 3:
        start = time.perf_counter()
        read()
        times[name].append(time.perf_counter() - start)
    ours, theirs = np.median(times["mzd"]), np.median(times["pandas"])
    print(
        f"After the imports, load_results takes {ours:.3f} s: {ours / theirs:.1f} times pandas.read_parquet."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]), Path(sys.argv[2] if sys.argv[2:] else Path(scratch, "study")))
