"""Named arrays and numbers that kernels receive by address.

Numba passes a named tuple as all of its parts, which for a large one costs more than a small kernel's work,
and its own `structref` needs the runtime that kernels do without.
"""

import functools
import inspect
from typing import Any, ClassVar, NamedTuple, cast, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)
_NUMBER_TYPES = {float: types.float64, int: types.int64, bool: types.boolean}


class _Field(NamedTuple):
    """A field's type and position in a struct's buffer.

    A number or an inner struct takes one word. An array takes one for its address, then one for each axis.
    """

    numba_type: Any
    position: int
    mutable: bool


@dataclass_transform(kw_only_default=True)
class Struct:
    """The base class for a record of arrays and numbers that Python and kernels share.

    Declare fields as in a dataclass. Arrays and inner structs cannot be replaced. Numbers can, unless the
    class is declared `frozen=True`.
    """

    _frozen: ClassVar[bool]
    _annotations: ClassVar[dict[str, Any]]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, frozen: bool = False) -> None:
        cls._frozen, cls._annotations = frozen, inspect.get_annotations(cls)
        numbers = [(name, kind) for name, kind in cls._annotations.items() if kind in _NUMBER_TYPES]
        cls._defaults = {name: vars(cls)[name] for name, _ in numbers if name in vars(cls)}
        for position, (name, kind) in enumerate(numbers):
            setattr(cls, name, _Number(kind, position))

    def __init__(self, **values: Any) -> None:
        values = self._defaults | values
        if values.keys() != self._annotations.keys():
            raise TypeError(f"{type(self).__name__} takes exactly {', '.join(self._annotations)}.")
        parts = {name: values[name] for name, kind in self._annotations.items() if kind not in _NUMBER_TYPES}
        numbers = {name: value for name, value in values.items() if name not in parts}
        words = [0] * len(numbers) + [word for part in parts.values() for word in _words(part)]
        buffer = np.array(words, dtype=np.int64)
        vars(self).update(
            parts,
            _buffer=buffer,
            _address=buffer.ctypes.data,
            _numba_type_=_struct_type(cast(Any, type(self)), tuple(map(_layout, parts.values()))),
        )
        for name, value in numbers.items():
            vars(type(self))[name].__set__(self, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._frozen or self._annotations.get(name) not in _NUMBER_TYPES:
            raise AttributeError(f"{type(self).__name__}.{name} cannot be replaced.")
        super().__setattr__(name, value)


class _Number:
    """Python's view of a number in a struct's buffer."""

    def __init__(self, kind: type, position: int) -> None:
        self._kind, self._position = kind, position
        self._dtype = np.float64 if kind is float else np.int64

    def __get__(self, struct: Any, _owner: type) -> Any:
        return self._kind(struct._buffer.view(self._dtype)[self._position])

    def __set__(self, struct: Any, value: Any) -> None:
        struct._buffer.view(self._dtype)[self._position] = value


def _words(part: Any) -> tuple[int, ...]:
    if isinstance(part, Struct):
        return (vars(part)["_address"],)
    if not part.flags.c_contiguous:
        raise TypeError("The arrays of a struct must be contiguous.")
    return part.ctypes.data, *part.shape


def _layout(part: Any) -> Any:
    return vars(part)["_numba_type_"] if isinstance(part, Struct) else (part.dtype, part.ndim)


class _StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, _Field]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())


@functools.cache
def _struct_type(cls: type[Struct], layouts: tuple[Any, ...]) -> _StructType:
    numbers = [name for name, kind in cls._annotations.items() if kind in _NUMBER_TYPES]
    fields = {
        name: _Field(_NUMBER_TYPES[cls._annotations[name]], position, not cls._frozen)
        for position, name in enumerate(numbers)
    }
    position = len(fields)
    for name, layout in zip([name for name in cls._annotations if name not in fields], layouts, strict=True):
        if isinstance(layout, _StructType):
            fields[name], position = _Field(layout, position, False), position + 1
        else:
            array_type = types.Array(numba.from_dtype(layout[0]), layout[1], "C")
            fields[name], position = _Field(array_type, position, False), position + 1 + layout[1]
    return _StructType(f"{cls.__module__}.{cls.__qualname__}", fields)


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct_type: _StructType) -> None:
        super().__init__(manager, struct_type, _WORD.as_pointer())


@unbox(_StructType)
def _unbox(_struct_type: _StructType, struct: Any, boxing: Any) -> NativeValue:
    address = boxing.pyapi.object_getattr_string(struct, "_address")
    pointer = boxing.pyapi.long_as_voidptr(address)
    boxing.pyapi.decref(address)
    return NativeValue(boxing.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct_type: _StructType, name: str) -> Any:  # type: ignore[override]
        return struct_type.fields[name].numba_type if name in struct_type.fields else None


def _pointer(builder: Any, struct: Any, position: int, held: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(position)], inbounds=True), held.as_pointer())


@imputils.lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, struct_type: _StructType, struct: Any, name: str) -> Any:
    numba_type, position, mutable = struct_type.fields[name]

    def load(offset: int, held: Any) -> Any:
        value = builder.load(_pointer(builder, struct, position + offset, held))
        if not mutable:  # LLVM need not read it again after every store.
            value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if numba_type == types.boolean:
        return cgutils.is_not_null(builder, load(0, _WORD))
    if not isinstance(numba_type, types.Array):
        return load(0, context.get_value_type(numba_type))
    array = context.make_array(numba_type)(context, builder)
    shape = [load(1 + axis, _WORD) for axis in range(numba_type.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(numba_type.dtype)))]
    for extent in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], extent))
    populate_array(array, load(0, array.data.type), shape, strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@imputils.lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct_type, value_type), (struct, value) = signature.args, arguments
    numba_type, position, mutable = struct_type.fields[name]
    if not mutable:
        raise numba.TypingError(f"{struct_type}.{name} cannot be replaced.")
    value = context.cast(builder, value, value_type, numba_type)
    if numba_type == types.boolean:
        value = builder.zext(value, _WORD)
    builder.store(value, _pointer(builder, struct, position, value.type))
