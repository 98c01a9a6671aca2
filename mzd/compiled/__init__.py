"""Compiles kernels with Numba, with a cache that is always writable and never stale.

This is the only package that touches Numba's internals.

Kernels are small functions over named tuples of arrays, or over a `structs.Struct`, which is passed by
address. Most are built without Numba's runtime, so an allocation in one is a compile error. Python calls a
`kernel`. It cannot call an `inner_kernel` or `inline_kernel`, which stays LLVM code until an outer one links
it in; a test wraps it in `numba.njit`. That halves the time to compile. Avoid `:=` in kernels: Numba mistypes
it.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import re
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from llvmlite import ir
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from mzd.system.files import is_own, user_name
from mzd.system.locks import locked

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_MAKES_KERNELS = re.compile(rb"from mzd\.compiled(\.structs)? import .*(kernel|Struct)|compiled into kernels")

# `linking` overrides private methods of Numba. pyproject.toml asks for no newer release than this.
_NEWEST_TRIED_NUMBA = (0, 68)

# Unless it is set, a function takes `forceinline` from its first caller.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}

# Casts for kernels. Numba compiles a callee again for each constant that it is given, unless that is cast.
# With an unsigned index, Numba leaves out its check for a negative index.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)
real: Callable[[float], float] = cast(Any, np.float64)
flag: Callable[[bool], bool] = cast(Any, np.bool_)


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    # Numba unpickles its cache, so a folder that someone else planted is not used.
    return is_own(folder)


@functools.cache
def _cache_root() -> Path | None:
    places = [
        _PACKAGE / "__pycache__" / "kernels",
        Path(tempfile.gettempdir()) / f"mzd-kernels-{user_name()}",
    ]
    with contextlib.suppress(RuntimeError):  # A container or a batch job may have no home folder.
        places.insert(1, Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "mzd")
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen))
    return next(filter(_writable, places), None)


@functools.cache
def _source_digest(package: Path) -> str:
    """A digest of the files in a package that define kernels, which names the package's cache folder.

    Numba's own cache would miss an edit to a callee in another file.
    """
    sources = [path.read_bytes() for path in sorted(package.glob("*.py"))]
    kernels = [source for source in sources if _MAKES_KERNELS.search(source)]
    machinery = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join([*machinery, *kernels])).hexdigest()[:16]


def _compile(function: Function, **options: Any) -> Function:
    root = _cache_root()
    options |= _OPTIONS | {"nogil": True, "cache": root is not None}
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if root is not None:
        folder = root / _source_digest(Path(inspect.getfile(function)).parent)
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


@functools.cache
def inner_pipeline() -> Any:
    """Our quicker pipeline for compiling inner kernels.

    None if it does not fit this release of Numba, in which case Numba's own pipeline is used.
    """
    if tuple(numba.version_info.short) > _NEWEST_TRIED_NUMBA:
        return None
    try:
        from mzd.compiled import linking
    except (ImportError, AttributeError, TypeError):
        return None
    return linking.LinkedOnly if linking.fits_numba() else None


def _link(function: Function, **options: Any) -> Function:
    options = _OPTIONS | {"_nrt": False} | options
    if pipeline := inner_pipeline():
        options |= {"pipeline_class": pipeline, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@overload
def kernel(function: Function) -> Function: ...
@overload
def kernel(*, allocates: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, *, allocates: bool = False) -> Any:
    """Compile a function that Python calls. Unless it `allocates`, it does without reference counting."""
    compile_ = _compile if allocates else functools.partial(_compile, _nrt=False)
    return compile_(function) if function else compile_


@overload
def inner_kernel(function: Function) -> Function: ...
@overload
def inner_kernel(*, spliced: bool) -> Callable[[Function], Function]: ...
def inner_kernel(function: Any = None, *, spliced: bool = False) -> Any:
    """A kernel that only other kernels call. Leaving out its Python entry shortens compilation.

    A `spliced` one is copied into its callers before typing, which lets it return a view of an array.
    """
    link = functools.partial(_link, inline="always") if spliced else _link
    return link(function) if function else link


def inline_kernel(function: Function) -> Function:
    """An inner kernel that is always inlined, since passing its arguments would cost more than its work."""
    return _link(function, forceinline=True)


@intrinsic
def _least(_context: Any, first: Any, second: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        number = values[0].type
        minimum = builder.module.declare_intrinsic(
            "llvm.minnum", [number], ir.FunctionType(number, [number] * 2)
        )
        return builder.call(minimum, values, fastmath=("nnan", "nsz"))

    return first(first, second), generate


# `min` for two floats that are not NaN. Unlike `min`, it lets LLVM vectorise a loop that seeks the least.
least: Callable[[float, float], float] = cast(Any, _least)


def use_cache_for(key: str | None) -> None:
    """Cache the Numba functions that plug-ins define from here on in a separate folder for `key`.

    With None, go back to Numba's usual cache folder.
    """
    root = _cache_root()
    folder = os.environ.get("NUMBA_CACHE_DIR", "")
    if key is not None and root is not None:
        folder = str(root / "plug-ins" / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:16])
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]


def is_compiled(function: Any) -> bool:
    return isinstance(function, Dispatcher)


def recipe_for_copy(function: Any) -> Any:
    """A `__reduce__` value for a user's compiled function, which unpickles as a fresh copy.

    Numba's own pickle would give back the very same object in this process. That object would keep the
    globals and callees that it was compiled with, which it would not in any other process.
    """
    if not (hasattr(function, "_reduce_states") and hasattr(function, "_rebuild")):
        return function.__reduce__()
    return _rebuilt, (type(function), function._reduce_states() | {"uuid": str(uuid.uuid4())})


def _rebuilt(kind: Any, states: dict[str, Any]) -> Any:
    return kind._rebuild(**states)


def has_cache(package: str = "solvers") -> bool:
    """Whether any kernel of a package, or of those within it, has been compiled for this installation."""
    root, folder = _cache_root(), _PACKAGE / package
    digests = (_source_digest(path.parent) for path in folder.rglob("__init__.py"))
    return root is not None and any(any((root / digest).glob("*/*.nbi")) for digest in digests)


def compile_lock(name: str = "compile") -> contextlib.AbstractContextManager[Any]:
    """The lock to hold while warming up, so that one process compiles and the others load its result."""
    root = _cache_root()
    return locked(root / f"{name}.lock") if root else contextlib.nullcontext()


@contextlib.contextmanager
def compiling_aside(warm_up: Callable[[], None]) -> Iterator[None]:
    """While the block runs, call `warm_up` in another process, unless its package's kernels are cached."""
    root, package = _cache_root(), Path(inspect.getfile(warm_up)).parent
    if root is None or any((root / _source_digest(package)).glob("*/*.nbi")):
        yield
        return
    code = f"from {warm_up.__module__} import {warm_up.__name__} as warm_up; warm_up()"
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(_PACKAGE.parent), *filter(None, sys.path)])}
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen([sys.executable, "-P", "-c", code], env=variables, **quiet) as helper:
        try:
            yield
        except BaseException:
            helper.kill()
            raise
