"""The costs, rules and measures that a subclass of `Model` adds, and the flows that it computes them from."""

import math
import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn, Protocol

import numpy as np

from mzd.common.columns import is_reserved
from mzd.errors import InputError
from mzd.network.arrays import Flags, Floats, Ints
from mzd.network.model import TOLERANCE
from mzd.network.problem import Problem


class TermError(InputError):
    """A method of the user's model failed, or returned something that cannot be used."""


class FlowSource(Protocol):
    """Computes the arrays of `Flows`: from a design, or from the state of a search."""

    def array(self, name: str) -> Any: ...

    def route(self, pair: int) -> list[int]: ...


class _Array:
    """An attribute of `Flows`, which is fetched when it is first read and cannot be written to."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, flows: "Flows | None", _: type) -> Any:
        if flows is None:
            return self
        array = flows._source.array(self._name).view()
        array.flags.writeable = False
        vars(flows)[self._name] = array
        return array


class Flows:
    """Where a design's loads go. A model's methods read it, and `mzd.evaluate(…).flows` gives it.

    Nodes go by their numbers, and pairs by their positions in the instance's list. Nothing can be written to.

    Attributes:
        problem: The network and its model.
        is_hub: For each node, whether it is a hub.
        hub_of: The hub of each node's zone, or -1 for none. A node with several has the one it uses most.
        is_direct: For each pair, whether it goes point to point.
        lane_loads: The loads on the lane from one node to another, as a square array.
        hub_loads: The loads that visit each hub, as first, last or in between.
        lengths: Each pair's whole relayed route, with its local legs. 0 if it goes direct.
        relays: The number of hubs that each pair visits. 0 if it goes direct.
    """

    problem: Problem
    _source: FlowSource
    is_hub: Flags = _Array()  # type: ignore[assignment]
    hub_of: Ints = _Array()  # type: ignore[assignment]
    is_direct: Flags = _Array()  # type: ignore[assignment]
    lane_loads: Floats = _Array()  # type: ignore[assignment]
    hub_loads: Floats = _Array()  # type: ignore[assignment]
    lengths: Floats = _Array()  # type: ignore[assignment]
    relays: Ints = _Array()  # type: ignore[assignment]

    @classmethod
    def of(cls, problem: Problem, source: FlowSource) -> "Flows":
        flows = cls()
        vars(flows).update(problem=problem, _source=source)
        return flows

    def route(self, pair: int) -> list[int]:
        """The hubs that a pair visits, in order. Empty if it goes direct."""
        return self._source.route(pair)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"flows.{name} is read-only")


class Terms:
    """What the methods of a problem's model return for some flows, as checked numbers by name."""

    def __init__(self, flows: Flows) -> None:
        self._flows, self._model = flows, flows.problem.model

    @cached_property
    def costs(self) -> dict[str, float]:
        return self._numbers("costs")

    @cached_property
    def violations(self) -> dict[str, float]:
        """The rules that are broken, each with its amount. An amount that is only rounding counts as 0."""
        return {name: amount for name, amount in self._numbers("violations").items() if amount > TOLERANCE}

    @cached_property
    def columns(self) -> dict[str, float]:
        """The costs and the measures, which must not share a name."""
        measures = self._numbers("measures")
        for name in measures.keys() & self.costs.keys():
            raise self._error("measures", f"returns {name!r}, which is also one of its costs")
        return self.costs | measures

    def _numbers(self, method: str) -> dict[str, float]:
        if not self._model.defines(method):
            return {}
        try:
            given = getattr(self._model, method)(self._flows)
        except Exception as error:
            advice = " Work on a copy of it" if "read-only" in str(error) else ""
            raise self._error(
                method, f"raised {type(error).__name__}: {error}{advice and '.'}{advice}"
            ) from error
        if not isinstance(given, Mapping):
            raise self._error(method, f"must return a dict of numbers by name, not a {type(given).__name__}")
        return {name: self._number(method, name, value) for name, value in given.items()}

    def _number(self, method: str, name: object, value: Any) -> float:
        if not isinstance(name, str) or (method != "violations" and is_reserved(name)):
            raise self._error(method, f"returns {name!r}, which is a column already, or no name for one")
        is_scalar_array = isinstance(value, np.ndarray) and value.shape == () and value.dtype.kind in "biuf"
        if not (isinstance(value, float | numbers.Real | np.bool_) or is_scalar_array):
            raise self._error(method, f"returns a {type(value).__name__} for {name!r}, and not one number")
        if math.isnan(number := float(value)) or (method == "costs" and math.isinf(number)):
            raise self._error(method, f"returns {number} for {name!r}")
        return number

    def _error(self, method: str, fault: str) -> TermError:
        return TermError(f"{type(self._model).__name__}.{method} {fault}.")
