"""Checks that this machine reproduces a stored study. Its rows and records are left as they are."""

import contextlib
import json
import math
import random
import tempfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mzd.analysis.runs import FAILURES, VALID, is_at_limit
from mzd.errors import InputError, StudyWarning
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.study.archive.contents import PROJECT, altered_files
from mzd.study.grid.definition import Study
from mzd.study.grid.sweeps import names_files
from mzd.study.identity.sameness import has_same_solver
from mzd.study.store.attempts import latest_rows
from mzd.study.store.folder import is_archive
from mzd.study.store.parts import SCHEMA
from mzd.study.store.results import read_results
from mzd.study.store.rows import TRACE, Row, design_of, has_same_result, threads_of_all
from mzd.study.tasks import Run
from mzd.study.upkeep.rebuilding import StoredStudy
from mzd.study.upkeep.stored_code import UntrustedCodeError
from mzd.study.workers.clusters.choice import cluster_of
from mzd.study.workers.execution import InstanceCache
from mzd.study.workers.pool import open_pool

_OTHER_CODE = "They cannot be repeated, since solver={} is now other code."


@dataclass
class Verification:
    """What `verify_study` found.

    `faults` are differences from the stored results, for which the study or this machine is to blame.
    `damage` names damaged files. `unchecked` and `not_repeatable` count skipped runs by the reason.
    `untrusted` counts the runs that were not repriced or not repeated, since that needs a stranger's code.
    """

    repriced: int = 0
    repeated: int = 0
    faults: list[str] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)
    unchecked: Counter[str] = field(default_factory=Counter)
    untrusted: Counter[str] = field(default_factory=Counter)
    not_repeatable: Counter[str] = field(default_factory=Counter)


def verify_study(folder: Path, changes: Study, sample_size: int, trust_code: bool = False) -> Verification:
    """Price every stored design again, and repeat up to `sample_size` runs to compare their results.

    `changes` and `trust_code` are as for `StoredStudy`.
    """
    if not is_archive(folder):
        return _verify(StoredStudy(folder, changes, trust_code), sample_size)
    grid = {key: _absolute(values) if names_files(key) else values for key, values in changes.grid.items()}
    stored = StoredStudy(folder.resolve(), replace(changes, grid=grid), trust_code)
    # Trusted code finds its files as the author's did. Else Python must not find a stranger's modules here.
    with tempfile.TemporaryDirectory(prefix="mzd-verify-") as empty:
        project = stored.folder / PROJECT
        with contextlib.chdir(project if trust_code and project.is_dir() else empty):
            return _verify(stored, sample_size)


def _absolute(paths: Any) -> Any:
    if isinstance(paths, list):
        return list(map(_absolute, paths))
    return paths and str(Path(paths).expanduser().absolute())


def _verify(stored: StoredStudy, sample_size: int) -> Verification:
    outcome = Verification(damage=altered_files(stored.folder))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        results = read_results(stored.folder)
        rows = latest_rows(
            stored.folder, results["run_id"], [name for name in SCHEMA.names if name not in TRACE]
        )
    outcome.damage += dict.fromkeys(str(one.message) for one in caught if "damaged" in str(one.message))
    timed = set(results["run_id"][is_at_limit(results)])
    candidates: dict[str, list[Row]] = defaultdict(list)
    shuffler, seen = random.Random(0), Counter[str]()
    for row, problem in _with_problems(stored, rows, outcome):
        _reprice(row, problem, outcome)
        if row["status"] in FAILURES or row["run_id"] in timed:
            outcome.not_repeatable["failed, or were stopped by the clock"] += 1
            continue
        if not stored.may_run(row, "solver"):
            outcome.untrusted[f"Repriced, but not repeated: solver={row['solver']}"] += 1
            continue
        seen[row["solver"]] += 1  # A reservoir sample for each solver.
        own, place = candidates[row["solver"]], shuffler.randrange(seen[row["solver"]])
        own.insert(place, row)
        del own[sample_size:]
    _repeat(stored, _interleaved(candidates), sample_size, outcome)
    return outcome


def _with_problems(
    stored: StoredStudy, rows: Iterator[Row], outcome: Verification
) -> Iterator[tuple[Row, Problem]]:
    """Yield each row with its problem. A row whose problem cannot be rebuilt counts as unchecked."""
    for row in rows:
        try:
            _, problem = stored.problem(row)
        except UntrustedCodeError:
            outcome.untrusted[
                f"Neither repriced nor repeated: instance={row['instance']} with model={row['model']}"
            ] += 1
        except InputError as error:
            outcome.unchecked[str(error).replace(f"run {row['run_id']}", "a run")] += 1
        else:
            yield row, problem


def _reprice(row: Row, problem: Problem, outcome: Verification) -> None:
    try:
        if (design := design_of(row)) is None:
            return
        evaluation = evaluate(problem, design)
        _ = evaluation.measures, evaluation.violations  # These may call the model's own methods.
    except InputError as error:
        outcome.faults.append(f"Run {row['run_id']} has a design that cannot be priced: {error}")
        return
    outcome.repriced += 1
    now, row = (
        {"objective": evaluation.objective} | evaluation.measures,
        row | json.loads(row["model_columns"] or "{}"),
    )
    changed = [
        name
        for name, value in now.items()
        if row.get(name) is not None
        and (value is None or not math.isclose(row[name], value, rel_tol=1e-9, abs_tol=1e-9))
    ]
    if changed:
        outcome.faults.append(
            f"Run {row['run_id']} has {changed[0]} {row[changed[0]]}, but its design gives {now[changed[0]]}."
        )
    elif row["status"] in (*VALID, "violated") and evaluation.valid != (row["status"] in VALID):
        verdict = "valid" if evaluation.valid else "not valid"
        outcome.faults.append(f"Run {row['run_id']} is {row['status']}, but its design is {verdict}.")


def _interleaved(candidates: dict[str, list[Row]]) -> list[Row]:
    """Take one row of each solver in turn, so that a short sample covers as many solvers as it can."""
    ranked = [(rank, row) for rows in candidates.values() for rank, row in enumerate(rows)]
    return [row for _, row in sorted(ranked, key=lambda entry: entry[0])]


def _repeat(stored: StoredStudy, candidates: list[Row], count: int, outcome: Verification) -> None:
    chosen: dict[str, tuple[Run, Row]] = {}
    for row in candidates:
        if len(chosen) == count:
            break
        try:
            run = stored.run(row)
        except InputError as error:
            outcome.unchecked[f"Their solver cannot be loaded to repeat them: {error}"] += 1
            continue
        if has_same_solver(row, run):
            chosen[run.run_id] = run, row
        else:
            outcome.unchecked[_OTHER_CODE.format(row["solver"])] += 1
    if not (runs := [run for run, _ in chosen.values()]):
        return
    cluster, limit = cluster_of(stored.changes), stored.changes.memory_limit
    with (
        contextlib.closing(InstanceCache(runs)) as instances,
        open_pool(cluster, stored.folder, instances, limit) as pool,
    ):
        pool.add(runs)
        for now in (row for rows in pool.rows() for row in rows):
            run, then = chosen[now["run_id"]]
            if not has_same_solver(then, run, now):
                outcome.unchecked[_OTHER_CODE.format(then["solver"])] += 1
                continue
            if now["stopped_by"] == "time_limit" or now["status"] == "timeout":
                outcome.not_repeatable["ran into their time limit on this machine"] += 1
                continue
            if not has_same_result(then, now) and threads_of_all(then) != threads_of_all(now):
                outcome.not_repeatable["got another number of threads from solver.threads=all"] += 1
                continue
            outcome.repeated += 1
            if not has_same_result(then, now):
                outcome.faults.append(
                    f"Run {now['run_id']} of {now['solver']} was {then['status']} at {then['objective']}, "
                    f"and is now {now['status']} at {now['objective']}."
                )
