"""Measures the study framework itself: python benchmarks/framework.py [overhead] [scale] [workers] [kills]"""

import contextlib
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

import mzd

MZD = (sys.executable, "-m", "mzd", "run")
EMPTY_HYDRA_APP = "import hydra\n\nhydra.main(version_base=None)(lambda config: None)()\n"


def start(*command: str) -> psutil.Popen:
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def measure(*command: str) -> tuple[float, float]:
    """Wall seconds, and the process's own peak memory in MB."""
    began, process, peak = time.perf_counter(), start(*command), 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{command} ended with status {process.returncode}.")
    return time.perf_counter() - began, peak / 1e6


def overhead() -> None:
    ours = measure(*MZD, "study=bench_overhead")[0] / 20_000
    Path("empty.py").write_text(EMPTY_HYDRA_APP)
    few, many = (
        measure(sys.executable, "empty.py", "--multirun", f"+x=range({jobs})")[0] for jobs in (1, 101)
    )
    hydra = (many - few) / 100
    print(
        f"20,000 runs: {1e3 * ours:.2f} ms a run. Empty --multirun job: "
        f"{1e3 * hydra:.0f} ms, {hydra / ours:.0f} times that."
    )


def scale() -> None:
    for runs in (10_000, 100_000):
        study = (*MZD, "study=bench_overhead", f"instance.seed=range({runs})", f"output=scale{runs}")
        seconds, peak = measure(*study)
        print(f"{runs:,} runs: {1e3 * seconds / runs:.2f} ms a run; the driver peaked at {peak:.0f} MB.")
    for name, (seconds, peak) in (("Dry run", measure(*study, "--dry-run")), ("Resume", measure(*study))):
        print(f"{name} with nothing to do: {seconds:.1f} s, {peak:.0f} MB.")
    print("Report: {:.1f} s, {:.0f} MB.".format(*measure(*MZD[:-1], "report", "scale100000")))


def workers() -> None:
    study = (
        *MZD,
        "solver=tabu",
        "instance.n_nodes=100",
        "model.max_local=50",
        "model.max_lane=80",
        "instance.seed=range(60)",
    )
    one, two = (measure(*study, f"cluster.workers={count}", f"output=workers{count}")[0] for count in (1, 2))
    each = mzd.load_results("workers1")["seconds"].mean()
    print(
        f"60 runs of {each:.2f} s: {one:.1f} s on one worker, {two:.1f} s on two, {one / two:.2f} times as "
        "fast."
    )


def kills() -> None:
    """Half hit the driver and half a process that is making runs, each at a random moment of the work."""
    study = (*MZD, "solver=tabu", "instance.n_nodes=30", "instance.seed=range(2500)", "output=kills")
    chance, before, harmed = random.Random(0), pd.DataFrame(), 0
    for _ in range(25):
        driver, parts = start(*study), set(Path().glob("kills/parts/[0-9]*"))
        while parts >= set(Path().glob("kills/parts/[0-9]*")):
            if driver.poll() is not None:
                raise RuntimeError("The study ended before its 50 kills.")
            time.sleep(0.05)
        time.sleep(chance.uniform(0, 0.7))
        chance.choice(driver.children()).kill()
        time.sleep(chance.uniform(0, 0.7))
        driver.kill()
        driver.wait()
        after = mzd.load_results("kills", superseded=True).set_index("run_id")
        harmed += after.index.has_duplicates or (
            len(before) > 0 and not after.reindex(before.index).equals(before)
        )
        before = after
    failed = (before["status"] != "feasible").sum()
    print(
        f"50 kills, {len(before):,} rows, {failed} failed. Rounds that lost, doubled or changed a row: "
        f"{harmed}."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (overhead, scale, workers, kills)}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in sys.argv[1:] or parts:
            parts[name]()
