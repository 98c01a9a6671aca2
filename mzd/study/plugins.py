"""Imports what a `_target_` names, here or on a worker that has only been sent its source."""

import ast
import functools
import hashlib
import importlib
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mzd.errors import InputError

_imported: dict[str, bytes] = {}


@dataclass(frozen=True)
class Source:
    """A plug-in's module and those it imports from beside it, by path under `root`.

    An installed plug-in has no root: its file counts towards run ids, and is not sent to workers.
    """

    root: Path | None
    files: tuple[tuple[str, bytes], ...]

    @functools.cached_property
    def digest(self) -> str:
        digests = (name.encode() + hashlib.sha256(content).digest() for name, content in self.files)
        return hashlib.sha256(b"".join(digests)).hexdigest()


def find_source(target: str, folders: Sequence[Path]) -> Source | None:
    """None for the product's own targets. The folders are searched before Python's path."""
    module = target.rpartition(".")[0]
    if not module or module == "__main__":
        raise InputError(
            f"_target_: {target} must name a class or function in a module, such as my_module.MySolver."
        )
    if module.split(".")[0] == "mzd":
        return None
    installed = {Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "platlib", "stdlib")}
    for root in (*folders, *(Path(entry).resolve() for entry in sys.path)):
        if files := list(_module_files(root, module)):
            if root in installed:
                return Source(None, ((files[-1], (root / files[-1]).read_bytes()),))
            return Source(root, tuple(sorted(_with_imports(root, files).items())))
    # An editable install can be reached through an import hook alone.
    path = getattr(_import(target, module), "__file__", None)
    return Source(None, ((Path(path).name, Path(path).read_bytes()),) if path else ())


def load(target: str, source: Source | None) -> Any:
    module, _, name = target.rpartition(".")
    if source and source.root:
        _activate(source)
    writes_bytecode = sys.dont_write_bytecode
    # Python trusts cached bytecode after an edit that keeps a file's size and second.
    sys.dont_write_bytecode = writes_bytecode or source is not None
    try:
        found = getattr(_import(target, module), name, None)
    finally:
        sys.dont_write_bytecode = writes_bytecode
    if not callable(found):
        raise InputError(f"_target_: {target}: the module {module} has no class or function {name}.")
    return found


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
    for name, content in source.files:
        sys.modules.pop(name.removesuffix(".py").removesuffix("/__init__").replace("/", "."), None)
        _imported[name] = content
    sys.path[:] = [str(root), *(entry for entry in sys.path if entry != str(root))]
    importlib.invalidate_caches()


def _module_files(root: Path, module: str) -> Iterator[str]:
    """The files under `root` that importing the module runs."""
    parts = module.split(".")
    for depth in range(1, len(parts) + 1):
        stem = "/".join(parts[:depth])
        yield from (name for name in (f"{stem}/__init__.py", f"{stem}.py") if (root / name).is_file())


def _with_imports(root: Path, waiting: list[str]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    while waiting:
        if (name := waiting.pop()) not in files and not name.startswith("mzd/"):
            files[name] = (root / name).read_bytes()
            waiting += [
                path for module in _imports(name, files[name]) for path in _module_files(root, module)
            ]
    return files


def _imports(name: str, content: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return  # Importing it will say what is wrong.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = [*name.split("/")[: -node.level], *filter(None, [node.module])]
            yield from (".".join([*package, alias.name]) for alias in node.names)
