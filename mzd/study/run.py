"""A run: an instance, a model and a solver, each with its settings, and the ids that follow from them."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from mzd.study import plugins

RUN_GROUPS = ("instance", "model", "solver")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Component(NamedTuple):
    """One of a run's three parts. `settings` is JSON.

    `identity` covers the contents of input files and of a plug-in, where `slot` covers only their names.
    A run supersedes those of the same slot.
    """

    option: str
    target: str
    settings: str
    identity: str
    slot: str
    source: plugins.Source | None = None
    files: tuple[tuple[str, str], ...] = ()  # (setting, where the file is)

    def build(self) -> Any:
        target = plugins.load(self.target, self.source)
        settings = json.loads(self.settings) | dict(self.files)
        if "time_limit" in settings and not accepts(inspect.signature(target).parameters, "time_limit"):
            del settings["time_limit"]
        return target(**settings)


class Run(NamedTuple):
    run_id: str
    instance: Component
    model: Component
    solver: Component

    @classmethod
    def of(cls, instance: Component, model: Component, solver: Component) -> "Run":
        return cls(digest(instance.identity + model.identity + solver.identity), instance, model, solver)

    @property
    def problem_id(self) -> str:
        return digest(self.instance.identity + self.model.identity)

    @property
    def slot_id(self) -> str:
        return digest(self.instance.slot + self.model.slot + self.solver.slot)


def accepts(parameters: Mapping[str, inspect.Parameter], name: str) -> bool:
    return name in parameters or any(
        parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()
    )
