"""Seeded random studies, and the ways of storing them that must not change what they show."""

import json
import random
import shutil
from pathlib import Path

import pyarrow as pa

import mzd
from mzd.study.store.parts import SCHEMA, read_parts, write_part
from support.command import PLUGINS


def random_settings(draw):
    """A small grid or sample, with cases, failures and infeasible problems among its variations."""
    grid = {"instance.seed": range(draw.randint(2, 5)), "instance.density": 1, "instance.n_nodes": 5}
    grid["solver"] = [*draw.sample(["erratic1", "erratic2", "erratic3"], 2), *draw.choice([[], ["exact"]])]
    grid["solver.trouble"] = draw.choice([0, 0.1, 0.4])
    axes = {
        "instance.n_nodes": [4, 5, 6],
        "instance.side": [100, 200],
        "model.hub_cost_scale": [0.2, 1, 5],
        "model.max_lane": [draw.choice([20, 55]), None],
        "solver.tries": [1, 4],
        "solver.seed": [0, 1],
    }
    grid |= dict(draw.sample(sorted(axes.items()), draw.randint(2, 3)))
    kind = draw.choice(["grid", "grid", "cases", "sample"])
    if kind == "cases":
        grid["cases"] = [{"model.lane_rate": 0.5, "model.max_local": 30}, {"model.lane_rate": 1}]
    elif kind == "sample":
        grid = {
            key: value[0] if key in axes and isinstance(value, list) else value for key, value in grid.items()
        }
        grid |= {"model.max_lane": "choice(null,55,90)", "model.lane_rate": "interval(0.3,1)"}
        grid |= {"sample.size": 16, "instance.seed": range(3)}
    return grid


def random_study(seed, folder):
    """Make a study, and return its stored rows. Some are lost, and the times are seeded."""
    draw = random.Random(seed)
    mzd.run_study(random_settings(draw), config_dir=PLUGINS, cluster="inline", output=folder)
    rows = sorted(read_parts(Path(folder), SCHEMA.names).to_pylist(), key=lambda row: row["run_id"])
    lost = draw.choice([0, 0, 0.15])
    return [
        row | {"seconds": draw.choice([1.0, draw.lognormvariate(0, 1)])}
        for row in rows
        if draw.random() >= lost
    ]


def store(rows, folder, like, shards=0):
    """Store rows as a study with the commands of the study `like`, in its own folder or in some shards'."""
    folder = Path(folder)
    shutil.copytree(Path(like, "commands"), folder / "commands")
    (folder / "study.json").write_text(json.dumps({"format": 1}))
    writers = [folder / "shards" / f"{number + 1}-of-{shards}-0" for number in range(shards)] or [folder]
    for number, writer in enumerate(writers):
        (writer / "parts").mkdir(parents=True)
        write_part(writer, pa.Table.from_pylist(rows[number :: len(writers)], SCHEMA))
    return folder
