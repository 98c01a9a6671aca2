"""Reads the words of a command line, or their equivalents from Python, with Hydra's prefixes + and ~."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from mzd.errors import InputError
from mzd.study.grid import sweeps
from mzd.study.grid.catalog import Catalog
from mzd.study.grid.sweeps import Axes, Axis

Overrides = str | Mapping[str, Any] | Iterable[Any]
# What a key must hold to be removed by `~key`, as opposed to `~key=value`.
ANY_VALUE = object()


class Typed(NamedTuple):
    """The axes that were typed, the keys among them that had a `+`, and those that `~` removes."""

    axes: Axes
    added: set[str]
    removed: dict[str, Any]

    def then(self, later: "Typed") -> "Typed":
        kept = {key: values for key, values in self.axes.items() if key not in later.removed}
        return Typed(kept | later.axes, self.added | later.added, self.removed | later.removed)


def read_overrides(overrides: Overrides, catalog: Catalog) -> Typed:
    axes: list[Axis] = []
    added, removed = set(), {}
    for word, values in _typed_axes(overrides, catalog):
        key = word.lstrip("+~")
        if word.startswith("~"):
            axes, removed[key] = [axis for axis in axes if axis[0] != key], sweeps.single(word, values)
            continue
        axes.append((key, values))
        if word.startswith("+"):
            added.add(key)
    return Typed(sweeps.merged(axes), added, removed)


def _typed_axes(overrides: Overrides, catalog: Catalog) -> Iterator[Axis]:
    """Yield the axes of overrides, which may be key=value texts, mappings, or lists of both.

    Each key keeps the `+` or `~` before it.
    """
    if isinstance(overrides, str) and overrides.startswith("~") and "=" not in overrides:
        yield overrides.strip(), [ANY_VALUE]
    elif isinstance(overrides, str):
        key, text = sweeps.split_override(overrides)
        yield overrides.partition("=")[0].strip(), sweeps.from_text(key.lstrip("~"), text, catalog)
    elif isinstance(overrides, Mapping):
        yield from sweeps.from_mapping(overrides, catalog, lists_sweep=True)
    elif isinstance(overrides, Iterable):
        for part in overrides:
            yield from _typed_axes(part, catalog)
    else:
        raise InputError(
            f"A {type(overrides).__name__} is not a setting. Give words such as 'solver=tabu', or a mapping."
        )
