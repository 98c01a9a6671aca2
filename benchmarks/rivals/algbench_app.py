"""Empty runs for AlgBench, which makes them in this process."""

import sys

from algbench import Benchmark


def empty(seed: int) -> dict[str, int]:
    return {"value": seed}


benchmark = Benchmark("algbench_rows")
for seed in range(int(sys.argv[1])):
    benchmark.add(empty, seed)
