"""However a study came about, its analyses are those of a fresh study of the final grid."""

import contextlib
import random
import shutil

import pandas as pd
import pytest
from support.cases import some_slow
from support.studies import write, write_network

import mzd
from mzd import analysis
from mzd.errors import StudyStoppedError
from mzd.study.store.parts import Writer

SOLVER = '''
    """{note}"""
    import importlib, os
    import mzd

    class Mine:
        def __init__(self, seed=0, step=0):
            self.seed, self.step = seed, step

        def solve(self, problem):
            assert not os.environ.get("MZD_TEST_FAILS")
            hub = {hub} + importlib.import_module("history_helper").SHIFT + self.seed + self.step
            return mzd.Design.nearest(problem, [hub % problem.instance.n_nodes])
'''

CELL = """
class Trained:
    def solve(self, problem):
        return mzd.Design.nearest(problem, [(self.hub + OFFSET) % problem.instance.n_nodes])
"""


class User:
    """Has a project of networks, a plug-in, a notebook and a grid, and does things to them."""

    def __init__(self, seed, monkeypatch):
        self.draw, self.patch = random.Random(seed), monkeypatch
        self.data, self.name, self.outputs = "data", "mine", ["study"]
        self.sizes = {"files": 2, "costs": 1, "rates": 1, "seeds": 1}
        self.code, self.networks = {"note": "", "hub": 0, "shift": 0, "offset": 0}, list(range(5))
        self.undo, self.has_moved = [], False
        for name in ("mine", "alias"):
            write(f"conf/solver/{name}.yaml", "_target_: history_solver.Mine")
        self.notebook, self.objects = {"__name__": "__main__", "mzd": mzd}, []
        exec(CELL, self.notebook)
        self.train()
        self._save()

    def grid(self):
        return {
            "instance": "cab",
            "instance.path": [f"{self.data}/{number}.txt" for number in range(self.sizes["files"])],
            "instance.hub_cost": [100, 400, 900][: self.sizes["costs"]],
            "model.lane_rate": [1, 0.5, 0.2][: self.sizes["rates"]],
            "solver": ["exact", "construction", self.name, *self.objects],
            "solver.step": [0, 1],
            "solver.seed": range(self.sizes["seeds"]),
        }

    def run(self, output=None, **options):
        mzd.run_study(
            self.grid(), cluster="inline", config_dir="conf", output=output or self.outputs[-1], **options
        )

    def tune(self):
        """Its candidates are in the grid, but it makes only some of their runs."""
        grid = self.grid() | {"solver": self.name, "tune.budget": 20}
        with contextlib.suppress(StudyStoppedError):  # Failures of an earlier deed may be all that it sees.
            mzd.tune(grid, cluster="inline", config_dir="conf", output=self.outputs[-1])

    def train(self):
        self.objects.append(self.notebook["Trained"]())
        self.objects[-1].hub = len(self.objects)

    def widen(self):
        axis = self.draw.choice(list(self.sizes))
        self.sizes[axis] = min(self.sizes[axis] + 1, 5 if axis == "files" else 2)

    def rename(self):
        self._show_the_files()
        self.data, self.has_moved = shutil.move(self.data, f"{self.data}_moved"), True

    def copy(self):
        self._show_the_files()
        shutil.copytree(self.data, copy := f"{self.data}_copy")
        self.data, original = copy, self.data
        self.run()
        shutil.rmtree(original)
        self.has_moved = True

    def edit(self):
        self.undo.append((dict(self.code), list(self.networks)))
        if (part := self.draw.choice([*self.code, "network"])) == "network":
            if self.has_moved:
                self._show_the_files()
            self.networks[self.draw.randrange(2)] += 10
        else:
            self.code[part] += "x" if part == "note" else 1
        self._save()

    def revert(self):
        if self.undo:
            if self.has_moved and self.undo[-1][1] != self.networks:
                self._show_the_files()
            self.code, self.networks = self.undo.pop()
            self._save()

    def alias(self):
        self.name = "alias" if self.name == "mine" else "mine"

    def interrupt(self):
        left, add = [self.draw.randrange(6)], Writer.add

        def add_until_interrupted(writer, rows):
            left[0] -= len(rows)
            if rows and left[0] < 0:
                raise KeyboardInterrupt
            add(writer, rows)

        with self.patch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Writer, "add", add_until_interrupted)
            self.run()

    def retry(self):
        self._fail()
        self.run(retry_failed=True)

    def merge(self):
        """Another folder, as from a second machine, where the plug-in may fail."""
        self.outputs.insert(0, f"study_{len(self.outputs)}")
        self._fail(self.outputs[0])

    def finish(self):
        self._show_the_files()
        self.run(retry_failed=True)

    def _show_the_files(self):
        """A file that is both moved and edited between two commands is, to a folder, another file."""
        for output in self.outputs[:-1]:
            self._fail(output)
        self.run()
        self.has_moved = False

    def _fail(self, output=None):
        with self.patch.context() as patch:
            patch.setenv("MZD_TEST_FAILS", "1")
            self.run(output)

    def _save(self):
        self.notebook["OFFSET"] = self.code["offset"]
        write("conf/history_solver.py", SOLVER.format(**self.code))
        write("conf/history_helper.py", f"SHIFT = {self.code['shift']}")
        for number, seed in enumerate(self.networks):
            write_network(f"{self.data}/{number}.txt", seed, n_nodes=5)


def analyses(runs):
    runs = runs.replace({"solver": {"alias": "mine"}, "same_as": {'"alias"': '"mine"'}}, regex=True)
    yield pd.DataFrame({"axes": analysis.axes(runs)})
    yield pd.DataFrame({"cautions": analysis.cautions(runs)})
    yield analysis.runtime_table(runs)[["solver", "runs", "proved", "problems", "left_out"]]
    yield analysis.design_table(runs, ["objective", "n_hubs", "gap"])
    for function in ("status_counts", "gap_table", "compare", "importance", "feasible_share", "pareto_front"):
        yield getattr(analysis, function)(runs)
    for setting in ("instance.path", "instance.hub_cost", "model.lane_rate"):
        yield analysis.effect(runs, setting)


@pytest.mark.filterwarnings("ignore::mzd.errors.StudyWarning")
@pytest.mark.parametrize("seed", some_slow(range(24), every=24))
def test_any_history_gives_the_analyses_of_a_fresh_study(cli, monkeypatch, seed):
    user = User(seed, monkeypatch)
    deeds = ["run", "widen", "rename", "copy", "edit", "revert", "alias", "interrupt", "retry", "merge"]
    deeds += ["run", "widen", "widen", "edit", "edit", "interrupt", "tune", "tune", "train"]
    history = user.draw.sample(deeds, len(deeds))
    for deed in history:
        getattr(user, deed)()
    user.finish()
    user.run("fresh")
    for got, expected in zip(
        analyses(mzd.load_results(user.outputs)), analyses(mzd.load_results("fresh")), strict=True
    ):
        pd.testing.assert_frame_equal(got, expected, obj=str(history))
