"""Notes the modules, programs and data files that a plug-in uses beyond its own source.

They are seen through Python's audit events, since no reading of the source could find them all.
"""

import ast
import contextlib
import functools
import hashlib
import itertools
import json
import os
import re
import shutil
import sys
import sysconfig
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mzd.compiled import use_cache_for
from mzd.study.plugins.source import Source
from mzd.system.files import system_folders

# The activity of a plug-in that is being imported. Otherwise its activity is the name of its group.
IMPORT = "import"
# A row lists at most this many files that earlier runs used. Without a limit, a plug-in that reads a file
# for each instance would fill the store.
_MOST_EARLIER_FILES = 50
_CLOCK_SLACK = 20_000_000  # In nanoseconds.
_SYSTEM = system_folders()
_FILE_NAME = re.compile(r"[^\n\0]{1,200}\.[A-Za-z]\w{0,9}")
_INSTALLED = re.compile(r"/(?:site|dist)-packages/([^/]+)")
_IMPORTS_BY_NAME = re.compile(rb"import_module|__import__")

Stamp = tuple[int, int]


@dataclass
class _Record:
    """The files that a plug-in used in one activity, by absolute path.

    `files` has each one's stamp and digest when it was used. `latest` lists those of the last watched block,
    and `outputs` those that the plug-in wrote.
    """

    files: dict[Path, tuple[Stamp, str]] = field(default_factory=dict)
    latest: list[Path] = field(default_factory=list)
    outputs: set[Path] = field(default_factory=set)


_records: dict[Source, dict[str, _Record]] = defaultdict(lambda: defaultdict(_Record))
_watchers: list["_Watcher"] = []


class _Watcher:
    """Collects the files that a plug-in uses during one `watching` block."""

    def __init__(self, source: Source, activity: str) -> None:
        self.source, self.record, self._start = source, _records[source][activity], time.time_ns()
        self.other_threads = {thread.ident for thread in threading.enumerate()} - {threading.get_ident()}
        self._stamps: dict[Path, Stamp] = {}
        self._written: set[Path] = set()
        self.choose_cache()

    def note_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note the files that an audit event names. Any word of a command may be a file or a module."""
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT):
            self._written.add(_absolute(arguments[0]))
        elif event in _FILE_EVENTS:
            self.use(_FILE_EVENTS[event](arguments))
        else:
            commands, folder = _COMMAND_EVENTS[event](arguments)
            for position, command in enumerate(map(os.fsdecode, commands)):
                words = re.findall(r"[^\s=;|&<>'\"]+", command)
                for word in {command, *words, *(f"{word.replace('.', '/')}.py" for word in words)}:
                    for within in ("", *re.findall(r"\bcd\s+([^\s;|&]+)", command)):
                        self.use(Path(folder or "", within.strip("'\""), word))
                if words and (position == 0 or len(words) > 1):
                    self.use(shutil.which(words[0]))

    def use(self, name: Any) -> None:
        """Note a file's stamp, if `name` is a file that counts as a dependency."""
        with contextlib.suppress(OSError, TypeError, ValueError):  # It need not name a file.
            path = _absolute(name)
            if path not in self._stamps and _is_dependency(path, self.source) and path.is_file():
                self._stamps[path] = _stamp(path)
                if len(self._stamps) <= _MOST_EARLIER_FILES:
                    self.choose_cache()

    def choose_cache(self) -> None:
        """Choose Numba's cache by the plug-in's source and the files that it has used so far.

        Numba itself misses edits to whatever a cached function calls or reads from another file.
        """
        imported = {path: stamp for path, (stamp, _) in _records[self.source][IMPORT].files.items()}
        use_cache_for(self.source.digest + repr(sorted((imported | self._stamps).items())))

    def finish(self) -> None:
        """Add the files that were read to the record, with their digests, and leave out those written."""
        record = self.record
        record.outputs |= {path for path in self._written if os.path.exists(path)}  # noqa: PTH110
        for path, stamp in self._stamps.items():
            with contextlib.suppress(OSError):
                now = _stamp(path)
                if path.suffix == ".py":
                    record.files[path] = stamp, _digest(path, now) if now == stamp else "edited meanwhile"
                elif now != stamp or self._start - _CLOCK_SLACK < now[0] < time.time_ns() + _CLOCK_SLACK:
                    record.outputs.add(path)  # A program that the plug-in started has written it.
                elif path not in record.outputs:
                    record.files[path] = stamp, _digest(path, now)
        if any(_IMPORTS_BY_NAME.search(content) for _, content in self.source.files):
            # Importing a module that is already loaded raises no event.
            record.files = _loaded_modules(self.source) | record.files
        for path in record.outputs & record.files.keys():
            del record.files[path]
        record.latest = [path for path in self._stamps if path in record.files]


def _command_words(program: Any, words: Any) -> list[Any]:
    """The program and arguments of a `Popen`. On Windows its event has them as one line."""
    if isinstance(words, str):
        words = [words, *re.findall(r'"([^"]+)"', words)]
    return [program, *words] if program else list(words)


_FILE_EVENTS = {
    **dict.fromkeys(("open", "ctypes.dlopen", "sqlite3.connect"), lambda arguments: arguments[0]),
    "import": lambda arguments: arguments[1],
    "exec": lambda arguments: getattr(arguments[0], "co_filename", None),
}
_COMMAND_EVENTS = {
    "subprocess.Popen": lambda arguments: (_command_words(*arguments[:2]), arguments[2]),
    "os.posix_spawn": lambda arguments: ([arguments[0], *arguments[1]], None),
    "os.system": lambda arguments: ([arguments[0]], None),
}
_EVENTS = {*_FILE_EVENTS, *_COMMAND_EVENTS}


@functools.cache
def _install_hook() -> None:
    """Install the audit hook, once for the process."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _watchers and threading.get_ident() not in _watchers[-1].other_threads:
            with contextlib.suppress(Exception):  # An error here would be raised in the plug-in's code.
                _watchers[-1].note_event(event, arguments)

    sys.addaudithook(hook)


@contextlib.contextmanager
def watching(source: Source | None, activity: str, settings: str = "{}") -> Iterator[None]:
    """Record the files that a plug-in uses within the block. `activity` is `IMPORT` or its group.

    A file that the source or `settings` (JSON) name counts too, since native code opens files without an
    audit event.
    """
    if source is None:
        yield
        return
    _install_hook()
    _watchers.append(watcher := _Watcher(source, activity))
    # Python would reuse cached bytecode after an edit in the same second that keeps the file's size.
    writes_no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        for value in json.loads(settings).values():
            if isinstance(value, str):
                watcher.use(os.path.expanduser(value))  # noqa: PTH111
        for path in _named_in(source):
            watcher.use(path)
        yield
    finally:
        sys.dont_write_bytecode = writes_no_bytecode
        watchers, _watchers[:] = _watchers[:-1], []  # Hashing opens files too.
        watcher.finish()
        _watchers[:] = watchers
        if watchers:
            watchers[-1].choose_cache()
        else:
            use_cache_for(None)


@functools.cache
def _named_in(source: Source) -> list[Path]:
    """The paths that the source may name in strings that look like file names.

    Each is taken from the working folder, and from the folder of the file that has the string.
    """
    paths = []
    for name, content in source.files:
        with contextlib.suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(content)):
                if isinstance(node, ast.Constant) and _FILE_NAME.fullmatch(str(node.value)):
                    paths.append(Path(str(node.value)))
                    paths += [(source.root / name).parent / paths[-1]] if source.root else []
    return paths


def dependencies_of(source: Source | None, group: str) -> str | None:
    """As JSON, a digest for each file that the plug-in has used in this process."""
    digests = {}
    for record in (_records[source][IMPORT], _records[source][group]) if source else ():
        for path in (*itertools.islice(record.files, _MOST_EARLIER_FILES), *record.latest):
            digests[_name(path, source)] = record.files[path][1]
    return json.dumps(digests, sort_keys=True) if digests else None


def locate(name: str, source: Source | None) -> Path:
    """The current path of a file that a row lists under `name`."""
    return Path(name) if name.startswith("./") or not source or not source.root else source.root / name


def current_digest(path: Path) -> str | None:
    """The digest of a file's current contents, or None if it cannot be read."""
    try:
        return _digest(path.absolute(), _stamp(path))
    except OSError:
        return None


def forget_edited() -> Iterator[tuple[Source, set[Path]]]:
    """Drop the record of each plug-in whose used files have since changed. Yields its source and files."""
    for source, records in list(_records.items()):
        used = {path: digest for record in records.values() for path, (_, digest) in record.files.items()}
        if any(current_digest(path) != digest for path, digest in used.items()):
            del _records[source]
            yield source, set(used)


def _name(path: Path, source: Source | None) -> str:
    """The name under which a row lists a file: relative if possible, so that the project can move."""
    if source and source.root and path.is_relative_to(source.root):
        return path.relative_to(source.root).as_posix()
    return f"./{path.relative_to(Path.cwd()).as_posix()}" if path.is_relative_to(Path.cwd()) else str(path)


def _loaded_modules(source: Source) -> dict[Path, tuple[Stamp, str]]:
    """The Python files that any plug-in of the same folder has used, with their stamps and digests."""
    neighbours = (by_activity for other, by_activity in _records.items() if other.root == source.root)
    records = (record for by_activity in neighbours for record in by_activity.values())
    return {path: use for record in records for path, use in record.files.items() if path.suffix == ".py"}


def _absolute(name: Any) -> Path:
    return Path(os.path.abspath(os.fsdecode(name)))  # noqa: PTH100


def _stamp(path: Path) -> Stamp:
    """A file's modification time and size, which show cheaply that it has changed."""
    status = path.stat()
    return status.st_mtime_ns, status.st_size


@functools.lru_cache(maxsize=10_000)
def _digest(path: Path, _stamp: Stamp) -> str:
    """The digest of a file's contents. `_stamp` is only a cache key, so that an edited file is read again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _is_dependency(path: Path, source: Source) -> bool:
    """Whether a file is the user's or in the plug-in's installed package, and not already in its source."""
    text = path.as_posix()
    if path.suffix in (".pyc", ".nbi", ".nbc") or any(text.endswith(f"/{name}") for name, _ in source.files):
        return False
    if installed := _INSTALLED.search(text):
        return source.root is None and any(name.startswith(f"{installed[1]}/") for name, _ in source.files)
    return is_users_file(path)


def is_users_file(path: Path) -> bool:
    """Whether a file is no part of the system, Python, a library, or a cache."""
    text, home = path.as_posix(), Path.home().as_posix()
    folders = (*_SYSTEM, f"{home}/.cache", f"{home}/.config", *_python_paths())
    return not (_INSTALLED.search(text) or f"{text}/".startswith(tuple(f"{one}/" for one in folders)))


@functools.cache
def _python_paths() -> tuple[str, ...]:
    paths = (Path(__file__).parents[2], sysconfig.get_path("stdlib"), sys.executable)
    return tuple(Path(path).as_posix() for path in paths)
