"""The tasks of a study, their parts, and the ids that follow from those."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from mzd.common.settings import accepts
from mzd.network.problem import Problem
from mzd.solvers import FIRST_REVISION, REVISIONS, Result, prepare, solve
from mzd.study.plugins import loading
from mzd.study.plugins.dependencies import watching
from mzd.study.plugins.given_objects import STATE
from mzd.study.plugins.source import Source

Perform = Callable[[Problem], Result]

RUN_GROUPS = ("instance", "model", "solver")
_canonical_json = json.JSONEncoder(sort_keys=True).encode
_signature = functools.lru_cache(maxsize=32)(inspect.signature)


def digest(text: str) -> str:
    """The first 16 hexadecimal digits of the text's SHA-256. Every id has this form."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def id_entry(key: str, value: Any, encode: Callable[[Any], str] = _canonical_json) -> str:
    """The text `"key": value`, as it stands in a JSON object."""
    return f"{_canonical_json(key)}: {value if type(value) is int else encode(value)}"


def settings_digest(name: str, entries: Mapping[str, str], source: str | None = None) -> str:
    """The digest of the JSON for [name, settings, source], with sorted keys."""
    settings = ", ".join([entries[key] for key in sorted(entries)])
    return digest(
        f"[{_canonical_json(name)}, {{{settings}}}, {_canonical_json(source) if source else 'null'}]"
    )


def location_of(typed: Any, base: Path = Path()) -> Any:
    """Where a path, a pattern or a list of those points, however it is spelt."""
    if isinstance(typed, list):
        return [location_of(one, base) for one in typed] if len(typed) != 1 else location_of(typed[0], base)
    return os.path.normcase(os.path.realpath(base / os.path.expanduser(typed)))  # noqa: PTH111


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

    `identity` is a digest that covers the contents of input files and of a plug-in. `slot` covers only where
    they are. A run supersedes earlier runs of the same slot.
    """

    option: str
    target: str
    entries: tuple[str, ...]
    identity: str
    slot: str
    source: Source | None = None
    files: tuple[InputFile, ...] = ()
    id_parts: tuple[Any, ...] = ()  # If it has files: the name and the entries that its ids are made from.

    def slot_with(self, paths: Mapping[str, Any]) -> str:
        """The slot that it has if its settings for files hold these paths."""
        name, *entries = self.id_parts
        return settings_digest(
            name, dict(entries) | {key: id_entry(key, path) for key, path in paths.items()}
        )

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
        return loading.load_afresh(self.target, self.source)(**self.arguments())


class Limits(NamedTuple):
    """The seconds after which a task is ended, and the `threads` that it takes: a number, or "all"."""

    time_limit: float | None = None
    threads: Any = None


class Task(Protocol):
    """One piece of work on a problem, which a worker carries out and the store keeps as one row."""

    @property
    def run_id(self) -> str:
        """A digest of all that the outcome depends on."""

    @property
    def problem_id(self) -> str: ...

    @property
    def instance(self) -> Component: ...

    @property
    def model(self) -> Component: ...

    @property
    def components(self) -> dict[str, Component]:
        """Its parts by their group, whose settings and plug-ins are stored with its row."""

    @property
    def limits(self) -> Limits: ...

    @property
    def workload(self) -> tuple[str, str]:
        """Equal for tasks that should take equally long, which are then dealt out evenly among shards."""

    def prepared(self) -> contextlib.AbstractContextManager[Perform]:
        """Do what should not be timed, such as compiling, and give the function that does the work."""

    def columns(self, called: Collection[str]) -> dict[str, Any]:
        """The columns that this kind of task adds to a row. `called` names the built-in solvers that ran."""


AnyTask = TypeVar("AnyTask", bound=Task)


class Run(NamedTuple):
    """The `Task` of solving an instance under a model with a solver."""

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
    def can_be_edited(self) -> bool:
        """Whether it depends on an input file or a plug-in, so that an edit could replace it."""
        return bool(self.instance.files or self.instance.source or self.model.source or self.solver.source)

    @property
    def problem_id(self) -> str:
        return digest(self.instance.identity + self.model.identity)

    @property
    def slot_id(self) -> str:
        """An id of the run's settings alone. Editing an input file or a plug-in does not change it."""
        return digest(self.instance.slot + self.model.slot + self.solver.slot)

    @property
    def components(self) -> dict[str, Component]:
        return {"instance": self.instance, "model": self.model, "solver": self.solver}

    @property
    def limits(self) -> Limits:
        return _limits(self.solver.entries)

    @property
    def workload(self) -> tuple[str, str]:
        return _without_seed(self.solver), _without_seed(self.instance)

    @contextlib.contextmanager
    def prepared(self) -> Iterator[Perform]:
        with watching(self.solver.source, "solver", self.solver.settings):
            solver = self.solver.build()
            prepare(solver)
            yield lambda problem: solve(problem, solver)

    def columns(self, called: Collection[str]) -> dict[str, Any]:
        source = self.solver.source
        used = called if source else {self.solver.target.rpartition(".")[2]} & REVISIONS.keys()
        calls = {name: REVISIONS[name] for name in sorted(used)}
        return {
            "solver_source": source and source.digest[:8],
            "solver_revision": max(calls.values(), default=FIRST_REVISION),
            "solver_calls": json.dumps(calls),
        }


@functools.lru_cache(maxsize=1000)
def _limits(entries: tuple[str, ...]) -> Limits:
    settings = json.loads(f"{{{', '.join(entries)}}}")
    return Limits(settings.get("time_limit"), settings.get("threads"))


def _without_seed(component: Component) -> str:
    """A text for a component, whatever its seed, the order of its settings, and the paths of its files."""
    if component.files:
        return component.identity
    # Interning lets a million runs share their few texts.
    return sys.intern(",".join(sorted(one for one in component.entries if not one.startswith('"seed"'))))
