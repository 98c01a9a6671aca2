"""The row that a task becomes."""

import dataclasses
import functools
import json
import math
import platform
import socket
import time
from collections.abc import Collection
from typing import Any

from mzd.common.columns import COLUMNS, names
from mzd.network.design import Design
from mzd.network.instance import Instance
from mzd.solvers import Result
from mzd.study.plugins.dependencies import dependencies_of
from mzd.study.tasks import Task
from mzd.system.resources import cpu_model
from mzd.version import __version__

Row = dict[str, Any]

_MOST_MESSAGE = 4000
_SCALARS = [
    field.name
    for field in dataclasses.fields(Result)
    if field.name not in ("design", "measures", "trace", "metrics")
]

DESIGN, TRACE = names("design"), names("trace")


def row_of(task: Task, result: Result, instance: Instance | None = None, called: Collection[str] = ()) -> Row:
    """Make the row to store for a task's result. `called` names the built-in solvers that it called."""
    row: Row = {"run_id": task.run_id, "problem_id": task.problem_id, "instance_id": task.instance.identity}
    row |= {name: getattr(result, name) for name in _SCALARS} | result.measures | task.columns(called)
    row |= _machine() | {"finished_at": time.time_ns() // 1000}
    added = {name: value for name, value in result.measures.items() if name not in COLUMNS}
    row["model_columns"] = json.dumps(added) if added else None
    row["metrics"] = json.dumps(result.metrics) if result.metrics else None
    for group, component in task.components.items():
        row |= {
            group: component.option,
            f"{group}_target": component.target,
            f"{group}_settings": component.settings,
            f"{group}_dependencies": dependencies_of(component.source, group),
        }
    # A plug-in may hand back anything, and one bad value must not spoil a part.
    for name in ("message", "stopped_by", "method"):
        if row[name] is not None:
            row[name] = str(row[name])[-_MOST_MESSAGE:].encode(errors="replace").decode()
    if instance is not None:
        row |= facts_of(instance)
    if result.design is not None:
        parts = {name: getattr(result.design, "stops" if name == "routes" else name) for name in DESIGN}
        row |= {name: None if part is None else part.tolist() for name, part in parts.items()}
    for name, values in zip(TRACE, zip(*result.trace, strict=True), strict=False):
        row[name] = [None if value is None else float(value) for value in values]
    return row


def facts_of(instance: Instance) -> Row:
    """The columns of a row that describe its instance."""
    sizes = {"n_nodes": instance.n_nodes, "n_pairs": instance.n_pairs}
    return sizes | {"instance_digest": instance.digest, "gazetteer": instance.provenance.gazetteer}


def design_of(row: Row) -> Design | None:
    return None if row.get("hub_of") is None else Design.from_data(row)


def has_same_result(first: Row, second: Row) -> bool:
    """Whether two rows have the same status and, but for rounding, the same objective."""
    costs = [-1.0 if row["objective"] is None else row["objective"] for row in (first, second)]
    return first["status"] == second["status"] and math.isclose(*costs, rel_tol=1e-9)


def threads_of_all(row: Row) -> int | None:
    """The number of threads that `solver.threads=all` stood for in a row's run. None for other runs."""
    if json.loads(row["solver_settings"]).get("threads") != "all":
        return None
    count = json.loads(row.get("metrics") or "{}").get("threads")
    return None if count is None else int(count)


@functools.cache
def _machine() -> Row:
    return {
        "host": socket.gethostname(),
        "cpu": cpu_model(),
        "mzd_version": __version__,
        "python_version": platform.python_version(),
    }
