"""Imports what a `_target_` names, here or on a worker that has only been sent its source."""

import contextlib
import functools
import importlib
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import mzd
from mzd.errors import InputError
from mzd.study.plugins import dependencies, pickling
from mzd.study.plugins.given_objects import GivenObject
from mzd.study.plugins.source import Source, module_files, with_imports

# The contents of the plug-in files that are currently imported.
_imported: dict[str, bytes] = {}
# The modules that `keeping_callers_modules` restored, which may be older than their files.
_put_back: set[str] = set()


def find_source(target: str, folders: Sequence[Path]) -> Source | None:
    """Find the source files of a target's module. Returns None for mzd's own targets.

    `folders` are searched before Python's path.
    """
    module = target.rpartition(".")[0]
    if module == "__main__":
        raise InputError(
            f"{target} was defined in a notebook or script, and only that can run it again. There, call "
            "mzd.run_study or mzd.simulate_study with it."
        )
    if not module:
        raise InputError(
            f"_target_: {target} must name a class or function in a module, such as my_module.MySolver."
        )
    if module.split(".")[0] == "mzd":
        return None
    installed = {Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "platlib", "stdlib")}
    for root in (*folders, *(Path(entry).resolve() for entry in sys.path)):
        if files := list(module_files(root, module)):
            if root in installed:
                return Source(None, ((files[-1], (root / files[-1]).read_bytes()),))
            return Source(root, tuple(sorted(with_imports(root, files).items())))
    # An editable install can be reached through an import hook alone.
    path = getattr(_import(target, module), "__file__", None)
    return Source(None, ((Path(path).name, Path(path).read_bytes()),) if path else ())


def load(target: str, source: Source | None) -> Any:
    """The class or function that a target names, or the `GivenObject` that was sent in its place."""
    module, _, name = target.rpartition(".")
    if module.startswith("mzd.") and name in dir(mzd):
        module = "mzd"  # A stored study may name the private module that it was in.
    if source and source.root:
        _activate(source)
    with dependencies.watching(None if module in sys.modules else source, dependencies.IMPORT):
        if source and source.pickled:
            return _unpickled(source, source.pickled)
        found = getattr(_import(target, module), name, None)
    if not callable(found):
        raise InputError(f"_target_: {target}: the module {module} has no class or function {name}.")
    return found


def load_afresh(target: str, source: Source | None) -> Any:
    """As `load`, but unpickle a new copy of a solver that was sent, so that no earlier run has changed it.

    A solver with a `prepare` method is not copied, since that method is meant to serve all the runs of a
    process.
    """
    found = load(target, source)
    kind = found.kind if isinstance(found, GivenObject) else found
    is_copied = source and source.pickled and hasattr(kind, "solve") and not hasattr(kind, "prepare")
    return pickling.loads(source.pickled) if source and is_copied else found


def template(target: str, source: Source | None) -> Any:
    """The callable whose signature says which settings a target has."""
    found = load(target, source)
    return found.template if isinstance(found, GivenObject) else found


@functools.lru_cache(maxsize=100)
def _unpickled(_source: Source, pickled: bytes) -> Any:
    return pickling.loads(pickled)


def unload_edited() -> None:
    """Unload the plug-ins whose files have changed, so that a long-lived process imports them again."""
    _unpickled.cache_clear()
    for source, used in dependencies.forget_edited():
        for name, _ in source.files:
            sys.modules.pop(_module_name(name), None)
            _imported.pop(name, None)
        for name, module in list(sys.modules.items()):
            if Path(getattr(module, "__dict__", {}).get("__file__") or "") in used:
                del sys.modules[name]


@contextlib.contextmanager
def keeping_callers_modules() -> Iterator[None]:
    """On exit, restore the modules that a study imported anew, so that the caller can still reload them."""
    before = dict(sys.modules)
    try:
        yield
    finally:
        if replaced := {name: one for name, one in before.items() if sys.modules.get(name) is not one}:
            sys.modules.update(replaced)
            _put_back.update(replaced)
            _imported.clear()


def _module_name(file_name: str) -> str:
    return file_name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _import(target: str, module: str) -> Any:
    try:
        return importlib.import_module(module)
    except Exception as error:
        hint = " Put it in the --config-dir, or install it." if getattr(error, "name", "") == module else ""
        raise InputError(
            f"_target_: {target} cannot be imported: {type(error).__name__}: {error}.{hint}"
        ) from None


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="mzd-plugins-")


def _activate(source: Source) -> None:
    """Make imports find exactly this source: in its own folder if that still has it, else in a copy."""
    stale = [(name, content) for name, content in source.files if _imported.get(name) != content]
    if not stale or source.root is None:
        return
    root = source.root
    if not all(
        (root / name).is_file() and (root / name).read_bytes() == content for name, content in source.files
    ):
        root = Path(_scratch().name, source.digest)
        for name, content in source.files:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
    for name in (*_put_back, *(_module_name(name) for name, _ in source.files)):
        sys.modules.pop(name, None)
    _put_back.clear()
    _imported.update(source.files)
    sys.path[:] = [str(root), *(entry for entry in sys.path if entry != str(root))]
    importlib.invalidate_caches()
