"""A plug-in's source: its module, and the modules that it imports from the same folder."""

import ast
import functools
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """The code of a plug-in. `files` has each module's path under `root`, with its contents.

    An installed plug-in has no root: its file counts towards run ids, and is not sent to workers. Code from a
    notebook and an external program have no root either, and their `files` hold digests in place of contents.
    `pickled` holds a class, function or object that was given from Python.
    """

    root: Path | None
    files: tuple[tuple[str, bytes], ...]
    pickled: bytes = field(default=b"", compare=False, repr=False)

    @classmethod
    def of_digest(cls, name: str, digest: str, pickled: bytes) -> "Source":
        """The source of something that has no file, and is identified by its digest."""
        return cls(None, ((f"{name}.sha256", digest.encode()),), pickled)

    @functools.cached_property
    def digest(self) -> str:
        digests = (name.encode() + hashlib.sha256(content).digest() for name, content in self.files)
        return hashlib.sha256(b"".join(digests)).hexdigest()


def module_files(root: Path, module: str) -> Iterator[str]:
    """The files under `root` that importing the module runs."""
    parts = module.split(".")
    for depth in range(1, len(parts) + 1):
        stem = "/".join(parts[:depth])
        yield from (name for name in (f"{stem}/__init__.py", f"{stem}.py") if (root / name).is_file())


def with_imports(root: Path, waiting: list[str]) -> dict[str, bytes]:
    """Read the `waiting` files, and all that they import from under `root`. Returns contents by path."""
    files: dict[str, bytes] = {}
    while waiting:
        if (name := waiting.pop()) not in files and not name.startswith("mzd/"):
            files[name] = (root / name).read_bytes()
            waiting += [path for module in _imports(name, files[name]) for path in module_files(root, module)]
    return files


def _imports(name: str, content: bytes) -> Iterator[str]:
    """The names of the modules that a file may import. `from a import b` gives a.b."""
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
