"""Measures the study framework itself. Name the parts to run: python benchmarks/framework.py startup rivals

`million` takes about half an hour. `rivals` times benchopt and AlgBench where they are installed.
"""

import contextlib
import importlib.util
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil
import pyarrow.parquet as pq

from mzd.study.store.parts import count_rows, part_paths, read_parts

MZD = (sys.executable, "-m", "mzd")
TINY_RUNS = (*MZD, "run", "study=bench_overhead")
RIVALS = Path(__file__).resolve().with_name("rivals")
LIBRARIES = "import pandas, pyarrow, distributed, numba, hydra"
SLEEPER = str(RIVALS.with_name("sleeping_worker.py"))


class Usage(NamedTuple):
    """Of the process itself, without its children."""

    seconds: float
    megabytes: float
    cpu_seconds: float


def start(*command: str) -> psutil.Popen:
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def follow(process: psutil.Popen, until: Callable[[], bool] = bool) -> Usage:
    began, peak, cpu = time.perf_counter(), 0, 0.0
    while process.poll() is None and not until():
        with contextlib.suppress(psutil.Error):
            peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{process.args} ended with status {process.returncode}.")
    return Usage(time.perf_counter() - began, peak / 1e6, cpu)


def measure(*command: str) -> Usage:
    return follow(start(*command))


def startup() -> None:
    commands = {
        "The libraries' import": (sys.executable, "-c", LIBRARIES),
        "A study of one run": (*MZD, "run", "instance.n_nodes=8", "--force"),
        "mzd solve": (*MZD, "solve", "instance.n_nodes=8"),
    }
    times = pd.DataFrame(
        {name: measure(*words).seconds for name, words in commands.items()} for _ in range(5)
    ).median()
    for name, seconds in times.items():
        print(f"{name}: {seconds:.2f} s, {seconds / times.iloc[0]:.1f} times the import.")


def compiling() -> None:
    os.environ["NUMBA_CACHE_DIR"] = str(Path("kernels").absolute())
    print(f"Compiling: {measure(*MZD, 'compile').seconds:.0f} s.")
    del os.environ["NUMBA_CACHE_DIR"]


def rivals() -> None:
    """On runs that do next to nothing."""
    shutil.copytree(RIVALS, "rivals")
    commands = {
        "mzd": ((*TINY_RUNS, "instance.seed=range(2000)", "output=rivals/mzd"), 2000),
        "hydra": ((sys.executable, "rivals/hydra_app.py", "--multirun", "+seed=range(200)"), 200),
        "algbench": ((sys.executable, "rivals/algbench_app.py", "2000"), 2000),
        "benchopt": (
            (sys.executable, "-m", "benchopt", "run", "rivals/empty", "-r", "2000", "-j", "2", "--no-plot"),
            2000,
        ),
    }
    for name, (words, runs) in commands.items():
        if importlib.util.find_spec(name):
            print(f"{name}: {runs:,} runs in {measure(*words).seconds:.1f} s.")


def workers() -> None:
    study = (
        *MZD,
        "run",
        "solver=tabu",
        "instance.n_nodes=100",
        "model.max_lane=80",
        "instance.seed=range(60)",
    )
    one, two = (
        measure(*study, f"cluster.workers={count}", f"output=workers{count}").seconds for count in (1, 2)
    )
    print(f"60 runs: {one:.1f} s on one worker, {two:.1f} s on two, {one / two:.2f} times as fast.")


def many_workers(threads: int = 200, runs: int = 5000) -> None:
    """The scheduler counts too, since under a batch system it lives in the driver."""
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    dask, address = (sys.executable, "-m", "dask"), "tcp://127.0.0.1:18786"
    scheduler = start(*dask, "scheduler", "--port", "18786", *quiet)
    hosts = [
        start(
            *dask, "worker", address, f"--nthreads={threads // 2}", "--no-nanny", "--preload", SLEEPER, *quiet
        )
        for _ in range(2)
    ]
    words = (
        f"instance.seed=range({runs})",
        "cluster=remote",
        f"cluster.address={address}",
    )
    try:
        driver, marks = start(*TINY_RUNS, *words, "output=many"), []
        for share in (0.2, 0.9):
            while count_rows(Path("many")) < share * runs and driver.poll() is None:
                time.sleep(1)
            used = (sum(process.cpu_times()[:2]) for process in (driver, scheduler))
            marks.append(pd.Series([count_rows(Path("many")), time.perf_counter(), *used]))
        follow(driver)
    finally:
        for process in (*hosts, scheduler):
            process.kill()
    rows, seconds, own, schedulers = marks[1] - marks[0]
    print(
        f"{threads} threads made {rows / seconds:.0f} runs of 1 s a second. A run took "
        f"{1e3 * own / rows:.1f} ms of the driver's CPU and {1e3 * schedulers / rows:.1f} ms of the "
        f"scheduler's: enough for {rows / (own + schedulers):.0f} cores."
    )


def stored_rows() -> pd.Series:
    """A digest of each, by run."""
    columns = ["run_id", "sequence", "status", "objective", "seconds"]
    rows = read_parts(Path("large"), columns).to_pandas().drop_duplicates().set_index("run_id")
    return pd.util.hash_pandas_object(rows)


def until_new_part() -> Callable[[], bool]:
    parts = set(part_paths(Path("large")))
    return lambda: bool(set(part_paths(Path("large"))) - parts)


def million(runs: int = 1_000_000, rounds: int = 20, worker_kills: int = 4) -> None:
    """Each round kills some of the processes that make runs, and then the driver, at random moments."""
    study, chance = (*TINY_RUNS, f"instance.seed=range({runs})", "output=large"), random.Random(0)
    before, harmed, peak = pd.Series(), 0, 0.0
    for _ in range(rounds):
        driver = start(*study)
        peak = max(peak, follow(driver, until_new_part()).megabytes)
        for _ in range(worker_kills):
            time.sleep(chance.uniform(2, 4))
            chance.choice(
                [child for child in driver.children() if child.status() != psutil.STATUS_ZOMBIE]
            ).kill()
        time.sleep(chance.uniform(0, 3))
        driver.kill()
        driver.wait()
        after = stored_rows()
        harmed += after.index.has_duplicates or not before.isin(after).all()
        before = after
    peak, after = max(peak, measure(*study).megabytes), stored_rows()
    harmed += after.index.has_duplicates or not before.isin(after).all()
    statuses = pq.read_table("large/results.parquet", columns=["status"]).to_pandas()["status"]
    print(f"{rounds * (1 + worker_kills)} kills. Rounds that lost, doubled or changed a row: {harmed}.")
    print(
        f"results.parquet has {statuses.value_counts().to_dict()}. The driver peaked at {peak:.0f} MB.",
        flush=True,
    )
    for name, words in (("Resuming", study), ("Status", (*MZD, "status", "large"))):
        print("{}: {:.1f} s, {:.0f} MB.".format(name, *measure(*words)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (startup, compiling, rivals, workers, many_workers, million)}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in sys.argv[1:] or parts:
            parts[name]()
