"""A run: an instance, a model and a solver, each with its settings, and the ids that follow from them."""

import functools
import hashlib
import inspect
import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from mzd.common.settings import accepts
from mzd.study.plugins import loading
from mzd.study.plugins.given_objects import STATE
from mzd.study.plugins.source import Source

RUN_GROUPS = ("instance", "model", "solver")
_signature = functools.lru_cache(maxsize=32)(inspect.signature)


def digest(text: str) -> str:
    """The first 16 hexadecimal digits of the text's SHA-256. Every id has this form."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class InputFile(NamedTuple):
    """A file that an instance's setting names, with the digest of its contents."""

    setting: str
    path: str
    digest: str


def contents_by_setting(files: Iterable[InputFile]) -> dict[str, str]:
    """For each setting, the digest of its file, or a combined digest if it names several."""
    digests = defaultdict(list)
    for file in files:
        digests[file.setting].append(file.digest)
    return {setting: own[0] if len(own) == 1 else digest(" ".join(own)) for setting, own in digests.items()}


class Component(NamedTuple):
    """One of a run's three parts: its instance, model or solver.

    `entries` are the "key": value texts of the JSON object `settings`. They are kept apart so that a million
    components can share most of them.

    `identity` is a digest that covers the contents of input files and of a plug-in. `slot` covers only their
    names. A run supersedes earlier runs of the same slot.
    """

    option: str
    target: str
    entries: tuple[str, ...]
    identity: str
    slot: str
    source: Source | None = None
    files: tuple[InputFile, ...] = ()
    payload: bytes = b""  # An argument that is too large to store with the settings.

    @property
    def settings(self) -> str:
        return f"{{{', '.join(self.entries)}}}"

    def takes(self, setting: str) -> bool:
        """Whether its class or function accepts this setting as an argument."""
        return accepts(_signature(loading.template(self.target, self.source)).parameters, setting)

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for its class or function, with the paths of input files resolved."""
        settings: dict[str, Any] = json.loads(self.settings)
        for setting in {file.setting for file in self.files}:
            paths = [file.path for file in self.files if file.setting == setting]
            settings[setting] = paths if len(paths) > 1 else paths[0]
        settings.pop(STATE, None)
        if "time_limit" in settings and not self.takes("time_limit"):
            del settings["time_limit"]
        return settings

    def build(self) -> Any:
        """Call its class or function with its settings, to make the instance, model or solver."""
        more = {"payload": self.payload} if self.payload else {}
        return loading.load_afresh(self.target, self.source)(**self.arguments(), **more)


class Run(NamedTuple):
    """An instance, a model and a solver, with the id that follows from them."""

    run_id: str
    instance: Component
    model: Component
    solver: Component

    @classmethod
    def of(cls, instance: Component, model: Component, solver: Component) -> "Run":
        return cls(digest(instance.identity + model.identity + solver.identity), instance, model, solver)

    def id_with(self, instance_id: str) -> str:
        """The id that this run would have on another instance."""
        return digest(instance_id + self.model.identity + self.solver.identity)

    @property
    def problem_id(self) -> str:
        return digest(self.instance.identity + self.model.identity)

    @property
    def slot_id(self) -> str:
        """An id of the run's settings alone. Editing an input file or a plug-in does not change it."""
        return digest(self.instance.slot + self.model.slot + self.solver.slot)
