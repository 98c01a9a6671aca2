"""Looks into a study's folder while it runs."""

import json
import os
import textwrap
import time
from pathlib import Path

import pyarrow.parquet as pq

import mzd
from mzd.study.store.parts import write_part
from support.command import PLUGINS

# Runs of a plug-in that behaves as its settings say.
ACTOR = ("--config-dir", PLUGINS, "solver=actor", "instance.n_nodes=6", "output=study")
PLANTED = (
    "--config-dir",
    PLUGINS,
    "solver=planted",
    "instance.n_nodes=4",
    "instance.density=1",
    "output=study",
)


def stored(folder="study", **options):
    """The rows so far, or none if the study has not begun."""
    return mzd.load_results(folder, **options) if Path(folder, "study.json").exists() else []


def objectives(runs):
    return dict(zip(runs["run_id"], runs["objective"], strict=True))


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text))
    # A file as new as a run is taken for that run's output.
    os.utime(path, ns=(time.time_ns() - 10**9,) * 2)


def write_network(path, seed, n_nodes=6):
    """In the layout of the CAB files."""
    instance = mzd.random_instance(n_nodes, density=0.6, seed=seed)
    rows = (*instance.loads, *instance.distances.round())
    write(path, "\n".join([str(n_nodes), *(" ".join(map(str, row)) for row in rows)]) + "\n")


def as_release_1_0_stored_it(folder="study"):
    """Take out the columns and records that came later."""
    later = [
        "instance_digest",
        "solver_revision",
        "solver_calls",
        "instance_dependencies",
        "solver_dependencies",
    ]
    for path in list(Path(folder, "parts").iterdir()):
        table = pq.read_table(path)
        write_part(Path(folder), table.drop_columns(list(set(later) & set(table.column_names))))
        path.unlink()
    for path in Path(folder, "commands").iterdir():
        command = json.loads(path.read_text())
        path.write_text(
            json.dumps({key: command[key] for key in command.keys() - {"input_files", "changed_instances"}})
        )
