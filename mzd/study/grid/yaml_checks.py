"""Looks through a YAML file before it is built, for what would never finish or not mean what was typed."""

import re
import warnings
from pathlib import Path

import yaml

from mzd.errors import InputError, StudyWarning

MAX_DEPTH, MAX_COPIED_VALUES = 30, 20_000
_SURPRISES = {r"[-+]?0[0-7]+": "in base 8", r"[-+]?[1-9]\d*(:[0-5]?\d)+(\.\d*)?": "in base 60"}


def check_yaml(path: Path) -> None:
    """From the parser's events, which need no recursion and expand no alias."""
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
