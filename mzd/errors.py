"""The exception and the warning that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting, file or argument is wrong. The message names the cause and needs no traceback."""


class StudyWarning(UserWarning):
    """Something about a stored study that its user should know."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence offering the known words nearest to a mistyped one, or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=3)
    return f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""


def listing(words: Iterable[str], most: int = 5) -> str:
    """The first few words, and a count of the rest."""
    every = list(words)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
