"""Digests of live classes, functions and objects. A pickle cannot serve: it differs between processes."""

import dis
import functools
import hashlib
import inspect
import itertools
import sys
import types
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

# Attributes that Python adds to a class, such as where it was defined. Fingerprints leave them out.
_INCIDENTAL = {"__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_INCIDENTAL |= {"__doc__", "__dataclass_fields__", "__dataclass_params__", "__annotations__"}
CACHED_FUNCTION = type(functools.cache(len))
_SCALAR, _SET = str | bytes | int | float | None, set | frozenset
_CONTAINER = list | tuple | dict | _SET


class Reference(NamedTuple):
    """A value that a module holds under a name.

    `is_late` means that a function imports the module as it runs.
    """

    module: str
    name: str
    value: Any
    is_late: bool = False


class Fingerprint:
    """A `digest` of a thing's code, and of the functions, classes and data that it uses.

    What comes from `__main__` or the `opened` modules counts by its contents. What comes from other modules
    counts by its name, and is listed in `references`.
    """

    def __init__(self, thing: Any, opened: Collection[str] = ()) -> None:
        self._opened = {"__main__", *opened}
        self._has_unclear_end, self._marks_ends = self._may_hide_an_end([thing], None), False
        self.references: list[Reference] = []
        words = list(self._words(thing, {}))
        if self._has_unclear_end:
            # Run ids must not change, so the ends are marked only where other data could give the same words.
            self._marks_ends, self.references = True, []
            words = list(self._words(thing, {}))
        self.digest = hashlib.sha256("\n".join(words).encode(errors="replace")).hexdigest()

    def _words(self, thing: Any, seen: dict[int, Any]) -> Iterator[str]:
        """Yield the texts that describe a thing, and that are hashed. `seen` stops cycles."""
        if isinstance(thing, _SCALAR):
            yield repr(thing)
        elif isinstance(thing, types.ModuleType):
            yield thing.__name__
        elif isinstance(thing, _SET):
            self._has_unclear_end |= len(thing) == 1 or not _is_flat(thing)
            items = sorted(" ".join(self._words(item, dict(seen))) for item in thing)
            yield from ["set", *items, "end"] if self._marks_ends else items
        else:
            yield from self._words_of_parts(thing, seen)

    def _words_of_parts(self, thing: Any, seen: dict[int, Any]) -> Iterator[str]:
        if id(thing) in seen:
            yield from [f"as {list(seen).index(id(thing))}"] if self._marks_ends else []
            return
        seen[id(thing)] = thing
        yield type(thing).__name__
        parts = self._parts(thing)
        if not isinstance(thing, _CONTAINER):
            self._has_unclear_end |= self._may_hide_an_end(parts, thing)
        for part in parts:
            yield from self._words(part, seen)
        yield from ["end"] if self._marks_ends else []
        del seen[id(thing)]

    def _may_hide_an_end(self, parts: list[Any], owner: Any) -> bool:
        """Whether other data could give the same words as these parts of a function, class or object."""
        if owner is None:
            return any(isinstance(part, _CONTAINER) and not _is_flat(part) for part in parts)
        return any(_hides_an_end(part, owner) for part in parts if isinstance(part, _CONTAINER))

    def _parts(self, thing: Any) -> list[Any]:
        """The values that a thing is made of, each of which is then described in turn."""
        if isinstance(thing, list | tuple):
            return [*thing, *getattr(thing, "__dict__", {}).items()]
        if isinstance(thing, dict):
            return [*thing.items(), *getattr(thing, "__dict__", {}).items()]
        if isinstance(thing, types.CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
        if isinstance(thing, property):
            return list(filter(None, [thing.fget, thing.fset]))
        if isinstance(thing, types.MethodType):
            return [thing.__func__, thing.__self__] if self._is_bound_to_data(thing) else [thing.__func__]
        if isinstance(thing, types.BuiltinMethodType) and self._is_bound_to_data(thing):
            return [thing.__name__, thing.__self__]
        if inner := getattr(thing, "py_func", None) or getattr(thing, "__func__", None):
            return [inner]  # Numba's functions, and static and class methods.
        if type(thing).__module__.startswith("numba.") and hasattr(thing, "__wrapped__"):
            return [thing.__wrapped__]  # What it has compiled so far is no part of it.
        if inspect.isclass(thing) or inspect.isroutine(thing):
            return self._parts_of_definition(thing)
        return _reduced(thing)

    def _is_bound_to_data(self, method: Any) -> bool:
        """Whether the object that a method is bound to counts as part of it.

        It does not for `len`, a class method, or a library's function such as `random.random`.
        """
        owner = method.__self__
        if owner is None or inspect.ismodule(owner) or inspect.isclass(owner):
            return False
        home = type(owner).__module__
        return home in self._opened or getattr(sys.modules.get(home), method.__name__, None) is not method

    def _parts_of_definition(self, thing: Any) -> list[Any]:
        module, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", "")
        # A closure or a lambda, such as <locals>.inner, cannot be found by its name.
        is_from_exec = module in (None, "builtins") and (
            inspect.isfunction(thing) or "__module__" in getattr(thing, "__dict__", ())
        )
        if module not in self._opened and "<" not in name and not is_from_exec:
            self.references.append(Reference(str(module), name, thing))
            return [module, thing.__name__]
        if inspect.isclass(thing):
            own = {key: item for key, item in vars(thing).items() if key not in _INCIDENTAL}
            return [thing.__bases__, own]
        if isinstance(thing, CACHED_FUNCTION):
            return [thing.__wrapped__]
        return self._parts_of_function(thing) if inspect.isfunction(thing) else _reduced(thing)

    def _parts_of_function(self, function: types.FunctionType) -> list[Any]:
        names = list(_names(function.__code__))
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__, used, cells]
        parts += [item for item in vars(function).items() if not item[0].startswith("_")]
        late = [sys.modules.get(name) for name in _imported_by(function.__code__)]
        references = [*_attributes_of_modules([*used.values(), *cells], names)]
        references += [one._replace(is_late=True) for one in _attributes_of_modules(late, names)]
        for reference in references:
            if reference.module in self._opened:
                parts.append(reference.value)
            else:
                self.references.append(reference)
        return parts


class StateFingerprint(Fingerprint):
    """A fingerprint of the data that an object holds, which leaves out the code of its class."""

    def __init__(self, given: object, opened: Collection[str] = ()) -> None:
        self._class = type(given)
        super().__init__(given, opened)

    def _words_of_parts(self, thing: Any, seen: dict[int, Any]) -> Iterator[str]:
        """Describe each thing once, since data may be a graph, and mark where it ends."""
        if id(thing) in seen:
            yield f"as {seen[id(thing)][0]}"
        elif thing is not self._class:
            seen[id(thing)] = len(seen), thing
            yield type(thing).__name__
            # A set has no mark, so its items could be taken for those of a sequence that holds it.
            if isinstance(thing, list | dict):
                self._has_unclear_end |= any(map(_has_set, thing))
            if isinstance(thing, dict):
                self._has_unclear_end |= any(_has_set(one) for one in thing.values() if type(one) is tuple)
            for part in self._parts(thing):
                yield from self._words(part, seen)
            yield "end"

    def _may_hide_an_end(self, parts: list[Any], owner: Any) -> bool:
        return False


def _has_set(value: Any) -> bool:
    return isinstance(value, _SET) or (isinstance(value, tuple) and any(map(_has_set, value)))


def _is_closed(value: Any) -> bool:
    """Whether a value's words show where they end, so that what follows cannot be taken for a part of it."""
    is_definition = inspect.isclass(value) or inspect.isroutine(value)
    return is_definition or isinstance(value, _SCALAR | types.ModuleType | types.CodeType | property)


def _is_flat(container: Any) -> bool:
    """Whether a container holds nothing that has parts of its own."""
    if not isinstance(container, _CONTAINER):
        return False
    values = [*container, *container.values()] if isinstance(container, dict) else container
    return all(map(_is_closed, values))


def _hides_an_end(container: Any, owner: Any) -> bool:
    """Whether it is unclear where one of a container's values ends, as in [[1], 2] and [[1, 2]].

    The container holds the attributes of `owner`, or the constants, defaults or globals of a function.
    """
    values = list(container.values() if isinstance(container, dict) else container)
    inner = [value for value in values if isinstance(value, _CONTAINER)]
    if not all(map(_is_flat, inner)):
        return True
    if isinstance(container, tuple) or (isinstance(container, list) and inspect.isfunction(owner)):
        # The code fixes its length, which tells where one container ends. Texts are the keywords of a call.
        return sum(not all(isinstance(item, str) for item in one) for one in inner) > 1
    if not isinstance(container, dict):
        return not all(map(_is_closed, values[:-1])) or any(map(_has_set, values))
    # A function's code names its globals, so none can be taken for an entry of the mapping before it.
    pairs = () if inspect.isfunction(owner) else itertools.pairwise(values)
    return any(isinstance(value, dict) and isinstance(following, _SCALAR) for value, following in pairs)


def _reduced(thing: Any) -> list[Any]:
    """The parts that pickling would store for a thing."""
    if isinstance(reduced := thing.__reduce_ex__(4), str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _names(code: types.CodeType) -> Iterator[str]:
    """The global and attribute names that the code uses, also in its nested functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _imported_by(code: types.CodeType) -> Iterator[str]:
    yield from (one.argval for one in dis.get_instructions(code) if one.opname == "IMPORT_NAME")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _imported_by(constant)


def _attributes_of_modules(values: list[Any], names: list[str]) -> Iterator[Reference]:
    """Yield the attributes with these `names` of the modules among `values`, and of their submodules."""
    modules = [value for value in values if inspect.ismodule(value)]
    for module in modules:
        for name in dict.fromkeys(name for name in names if name in vars(module)):
            if not inspect.ismodule(value := vars(module)[name]):
                yield Reference(module.__name__, name, value)
            elif value not in modules:
                modules.append(value)
