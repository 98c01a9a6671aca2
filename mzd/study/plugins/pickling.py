"""Pickles what a notebook or script defines, so that unpickling gives a copy and alters nothing."""

import contextlib
import functools
import io
import pickle
import sys
from collections.abc import Callable, Collection
from typing import Any

import cloudpickle

from mzd.compiled import is_compiled, recipe_for_copy
from mzd.study.plugins.fingerprints import CACHED_FUNCTION


def dumps(thing: Any, by_value: Collection[str] = ()) -> bytes:
    """Pickle a thing, with the code that it uses from `__main__` and from the modules in `by_value`."""
    modules = [
        sys.modules[name]
        for name in {*by_value} - {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        if name in sys.modules
    ]
    with contextlib.ExitStack() as stack, io.BytesIO() as file:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file, {"__main__", *by_value}).dump(thing)
        return file.getvalue()


def loads(content: bytes) -> Any:
    """Unpickle as a worker would, which cannot see the notebook or script."""
    return _Unpickler(io.BytesIO(content)).load()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, by_value: Collection[str]) -> None:
        super().__init__(file)
        self._by_value = by_value

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CACHED_FUNCTION) and thing.__module__ in self._by_value:
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if is_compiled(thing) and thing.__module__ in self._by_value:
            return recipe_for_copy(thing)
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented and "skeleton" in reduced[0].__name__:
            # Given the class's tracking id, cloudpickle would overwrite the live class instead of copying it.
            *definition, _tracking_id, extra = reduced[1]
            return reduced[0], (*definition, None, extra), *reduced[2:]
        return reduced


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "__main__":
            raise pickle.UnpicklingError(f"{name} can only be found by its name in this notebook or script")
        return super().find_class(module, name)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)
