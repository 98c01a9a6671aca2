"""The config groups and their options, from the package and the user's folders, and what settings mean."""

import contextlib
import copy
import functools
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mzd.common.settings import defaults_of
from mzd.errors import InputError, StudyWarning, suggestion
from mzd.instances import NAME_SETTINGS
from mzd.study.plugins import loading
from mzd.study.tasks import RUN_GROUPS

_NAMES_CELLS = re.compile(rf"(^|\.instance)\.(filter\..+|exclude|country|{NAME_SETTINGS})$")
GROUPS = (*RUN_GROUPS, "cluster", "simulation")
TOP_LEVEL = (
    *("output", "shard", "memory_limit", "data_dir", "best_known"),
    *(f"sample.{name}" for name in ("size", "method", "seed")),
    *(f"tune.{name}" for name in ("budget", "seed", "minimise", "maximise", "max_gap", "parallel")),
)

_PACKAGE = Path(__file__).parents[2]
# A wheel has the configs inside the package, a checkout beside it.
PACKAGED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
BAD_CONFIG = (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, RecursionError, ValueError)

MAX_DEPTH, MAX_COPIED_VALUES = 30, 20_000
_SURPRISES = {r"[-+]?0[0-7]+": "in base 8", r"[-+]?[1-9]\d*(:[0-5]?\d)+(\.\d*)?": "in base 60"}


class Catalog:
    """Finds and reads the options of each config group. `config_dirs` are the user's own folders."""

    def __init__(self, config_dirs: Sequence[Path | str] = ()) -> None:
        self.user_dirs = [Path(folder).expanduser().resolve() for folder in config_dirs]
        for folder in self.user_dirs:
            if not folder.is_dir():
                raise InputError(f"--config-dir: there is no folder {folder}.")
        self._composed: dict[tuple[str, str], dict[str, Any]] = {}
        self.root = read_yaml(PACKAGED / "config.yaml")
        self.default_options = {
            group: option
            for entry in self.root["defaults"]
            if entry != "_self_"
            for group, option in entry.items()
        }

    def options(self, group: str) -> list[str]:
        return sorted(
            {path.stem for folder in (PACKAGED, *self.user_dirs) for path in (folder / group).glob("*.yaml")}
        )

    def path(self, group: str, option: Any) -> Path:
        if not isinstance(option, str | int | float | os.PathLike | None):
            raise InputError(
                f"{group} takes the name of an option, not a {type(option).__name__}. Name one of "
                f"{', '.join(self.options(group))}, and give each of its settings as {group}.NAME."
            )
        folders = dict.fromkeys([PACKAGED.resolve(), *self.user_dirs])
        candidates = (folder / group / f"{option}.yaml" for folder in folders)
        paths = [path for path in candidates if os.path.isfile(path)]  # noqa: PTH113, for too long a name
        if not paths:
            known = self.options(group)
            raise InputError(
                f"{group}={option} is not known.{suggestion(str(option), known)} The options are "
                f"{', '.join(known)}." + ("" if self.user_dirs else " For one of your own, add --config-dir.")
            )
        if len(paths) > 1:
            raise InputError(
                f"{group}={option} could be {paths[0]} or {paths[1]}. Rename yours; `defaults: "
                f"[{option}]` in it inherits the other."
            )
        return paths[0]

    def settings(self, group: str, option: Any) -> dict[str, Any]:
        """An option's settings: the defaults of the built-in target that it extends, and what its files set.

        Hydra is slow, so each option is composed once.
        """
        if (key := (group, str(option))) not in self._composed:
            path, *_ = self._lineage(group, option)  # Reading them checks them, which Hydra would not.
            # Hydra would take a quarter of a second to hand a plain file back as it is.
            is_plain = "defaults" not in (own := read_yaml(path)) and b"@package" not in path.read_bytes()
            written = own if is_plain else self._compose(group, str(option), path)
            self._composed[key] = self._target_defaults(group, option) | written
        return self._composed[key]

    def _target_defaults(self, group: str, option: Any) -> dict[str, Any]:
        packaged = (path for path in self._lineage(group, option) if path.is_relative_to(PACKAGED.resolve()))
        target = next(filter(None, (read_yaml(path).get("_target_") for path in packaged)), None)
        return defaults_of(loading.load(target, None)) if target else {}

    def target(self, group: str, option: str) -> str | None:
        """The `_target_` of an option, found without importing it."""
        targets = (read_yaml(path).get("_target_") for path in self._lineage(group, option))
        return next(filter(None, targets), None)

    def _compose(self, group: str, option: str, path: Path) -> Any:
        overrides = [f"{group}={_quoted(option)}", search_path(self.user_dirs)]
        try:
            with own_hydra():
                config = _plain(compose("config", overrides)[group])
        except BAD_CONFIG as error:
            raise InputError(f"{path} is not a valid config: {error}") from None
        return functools.reduce(_as_typed, self._lineage(group, option), config)

    def written_settings(self, group: str, option: str) -> dict[str, Any]:
        """Much the same as `settings`, but quickly and without Hydra, for the hints in messages."""
        entries = (entry for path in self.files(group, option) for entry in read_yaml(path).items())
        written = {key: value for key, value in entries if key not in ("defaults", "_target_")}
        return self._target_defaults(group, option) | written

    def files(self, group: str, option: str) -> list[Path]:
        """The files that an option inherits from, and last its own."""
        return self._lineage(group, option)[::-1]

    def _lineage(self, group: str, option: Any, heirs: tuple[Path, ...] = ()) -> list[Path]:
        """The option's file, then those that it inherits from."""
        if (path := self.path(group, option)) in heirs:
            raise InputError(f"{path} inherits from itself.")
        listed = read_yaml(path).get("defaults")
        parents = [name for name in listed if name in self.options(group)] if isinstance(listed, list) else []
        return [path, *(one for name in parents[::-1] for one in self._lineage(group, name, (*heirs, path)))]


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        if not path.is_relative_to(PACKAGED):
            check_yaml(path)
        content = _as_typed(copy.deepcopy(_loaded(path, path.read_bytes())), path)
    except InputError:
        raise
    except BAD_CONFIG as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold a mapping of keys to values.")
    return content


def _as_typed(content: Any, path: Path) -> Any:
    """Put back the text of the cells that a file names, where YAML made ON into true or 010 into 8."""

    def restored(value: Any, typed: Any, key: str) -> Any:
        if isinstance(value, dict) and isinstance(typed, dict):
            return {name: restored(one, typed.get(name), f"{key}.{name}") for name, one in value.items()}
        if isinstance(value, list) and isinstance(typed, list) and len(value) == len(typed):
            return [restored(one, text, key) for one, text in zip(value, typed, strict=True)]
        is_changed = isinstance(value, int) and isinstance(typed, str) and typed.lower() != str(value).lower()
        return typed if is_changed and _NAMES_CELLS.search(key) and yaml.safe_load(typed) == value else value

    if path.is_relative_to(PACKAGED):
        return content
    return restored(content, yaml.load(path.read_bytes(), yaml.BaseLoader), "")


@functools.lru_cache(maxsize=100)
def _loaded(path: Path, _content: bytes) -> Any:
    return _plain(OmegaConf.load(path))


def _plain(config: Any) -> Any:
    return OmegaConf.to_container(config, resolve=False)


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def search_path(folders: Sequence[Path]) -> str:
    """The override that lets Hydra find configs in these folders."""
    listed = ",".join(_quoted(f"file://{folder}") for folder in folders)
    return f"hydra.searchpath=[{listed}]"


@contextlib.contextmanager
def own_hydra() -> Iterator[None]:
    """Set up Hydra for our configs, and afterwards restore the state of a caller that uses Hydra too."""
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(PACKAGED), version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = callers


def check_yaml(path: Path) -> None:
    """Refuse a YAML file that is too deep or would expand without end, and warn of misread numbers.

    This reads the parser's events, which needs no recursion and expands no alias.
    """
    count = copied = 0
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(path.read_text(encoding="utf-8")):
        line = f"{path}, line {event.start_mark.line + 1}"
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, count))
            sizes[event.anchor] = MAX_COPIED_VALUES + 1  # An alias inside its own anchor has no end.
            count += 1
            if len(open_collections) > MAX_DEPTH:
                raise InputError(f"{line}: lists and mappings may be nested {MAX_DEPTH} deep at most.")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            size = sizes.get(event.anchor, 1)
            count, copied = count + size, copied + size
            if copied > MAX_COPIED_VALUES:
                raise InputError(f"{line}: aliases may repeat {MAX_COPIED_VALUES:,} values at most.")
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
            if event.implicit[0]:
                _warn_of_other_bases(line, event.value)


def _warn_of_other_bases(line: str, text: str) -> None:
    for pattern, base in _SURPRISES.items():
        if re.fullmatch(pattern, text) and str(value := yaml.safe_load(text)) != text.lstrip("0"):
            warnings.warn(
                f"{line}: YAML reads {text} {base}, as {value}. Put it in quotes to keep it as typed.",
                StudyWarning,
                stacklevel=1,
            )


_YAML_WORDS = {"None": "null", "True": "true", "False": "false"}


def describe_settings(catalog: Catalog, group: str, option: str) -> dict[str, str]:
    """The meaning of each setting of an option, in the words of the command line."""
    target = catalog.settings(group, option).get("_target_", "mzd.Model" if group == "model" else "")
    # A plug-in is not imported only to list its settings.
    meanings = _documented_arguments(loading.load(target, None)) if str(target).startswith("mzd.") else {}
    for path in catalog.files(group, option):
        meanings |= yaml_comments(path)
    return meanings


def yaml_comments(path: Path) -> dict[str, str]:
    """The comment beside each top-level key of a YAML file."""
    return dict(re.findall(r"^([\w.]+):.*?[ \t]# (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE))


def _documented_arguments(target: Callable[..., Any]) -> dict[str, str]:
    """The entries under `Args:` in the docstring of a function, or of a class and its bases."""
    meanings = {}
    for owner in reversed(getattr(target, "__mro__", [target])):
        section = inspect.cleandoc(owner.__doc__ or "").partition("Args:")[2]
        for name, text in re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE):
            line = " ".join(text.split()).removesuffix(".")
            meanings[name] = re.sub(r"\b(None|True|False)\b", lambda word: _YAML_WORDS[word[0]], line)
    return meanings
