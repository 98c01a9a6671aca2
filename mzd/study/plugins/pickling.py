"""Sends a class or function from a notebook or script to the workers, under an id that follows its code."""

import contextlib
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle

from mzd.errors import InputError
from mzd.study.plugins.source import Source

# What Python notes of where and when a class was defined.
_INCIDENTAL = {"__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_INCIDENTAL |= {"__doc__", "__dataclass_fields__", "__dataclass_params__", "__annotations__"}


def pickled_source(name: str, target: Any, fingerprint: str | None = None) -> Source:
    home = sys.modules.get(getattr(target, "__module__", "__main__"))
    by_value = home is not None and home.__name__ != "__main__" and fingerprint is None
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(home)
        content = cloudpickle.dumps(target)
        # A pickle differs from one interpreter to the next, so it cannot serve as the id.
        words = fingerprint or "\n".join(_describe(target, getattr(home, "__name__", ""), {}))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker: {error}. Define it in a module.") from None
    finally:
        if by_value:
            with contextlib.suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(home)
    digest = hashlib.sha256(words.encode(errors="replace")).hexdigest()
    return Source(None, ((f"{name}.sha256", digest.encode()),), content)


def _describe(thing: Any, home: str, seen: dict[int, Any]) -> Iterator[str]:
    """Words that change with the code, and with the functions, classes and data that it refers to."""
    if isinstance(thing, str | bytes | int | float | None):
        yield repr(thing)
    elif isinstance(thing, types.ModuleType):
        yield thing.__name__
    elif isinstance(thing, set | frozenset):
        yield from sorted(" ".join(_describe(item, home, dict(seen))) for item in thing)
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        yield type(thing).__name__
        for part in _parts(thing, home):
            yield from _describe(part, home, seen)
        del seen[id(thing)]


def _parts(thing: Any, home: str) -> list[Any]:
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
    if isinstance(thing, property):
        return [thing.fget]
    if inner := getattr(thing, "py_func", None) or getattr(thing, "__func__", None):
        return [inner]  # Numba's functions, and static and class methods.
    if (inspect.isclass(thing) or inspect.isroutine(thing)) and thing.__module__ not in (home, "__main__"):
        return [thing.__module__, thing.__name__]
    if inspect.isclass(thing):
        return [thing.__bases__, {key: item for key, item in vars(thing).items() if key not in _INCIDENTAL}]
    if inspect.isfunction(thing):
        used = {name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__}
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, cells]
    if isinstance(reduced := thing.__reduce_ex__(4), str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
