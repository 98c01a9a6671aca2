"""What each setting means, for `mzd settings`.

A built-in setting is described once, under `Args:` in the docstring of the class or function that takes it.
A comment beside a setting in a YAML file describes it too, which serves plug-ins and the top level.
"""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mzd.study.grid.catalog import Catalog
from mzd.study.plugins import loading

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
