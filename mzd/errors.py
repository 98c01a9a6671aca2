"""The exceptions and the warning that users are meant to see."""

import difflib
from collections.abc import Iterable

OUTPUT_FOLLOWS = " The end of its output:"
# The start of the message of a run whose model states a term in two ways that differ.
TERMS_DISAGREE = "The two statements of"


class InputError(ValueError):
    """A setting, file or argument is wrong. The message names the cause and needs no traceback."""


class MissingFileError(InputError):
    """A setting names a file that is not there."""


class StudyStoppedError(RuntimeError):
    """A study cannot usefully go on. Its finished runs are stored, and the message says why."""


class StudyWarning(UserWarning):
    """Something about a stored study that its user should know."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence offering the known words nearest to a mistyped one, or nothing."""
    nearest = difflib.get_close_matches(word, list(known), n=3)
    return f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""


def cause_of(message: str) -> str:
    """The line of a failed run's message that gives the cause.

    That is the first line if the run's output is quoted after it, and otherwise the last, as in a traceback.
    """
    lines = message.strip().splitlines() or [""]
    return (lines[0].partition(OUTPUT_FOLLOWS)[0] if OUTPUT_FOLLOWS in lines[0] else lines[-1])[:300]


def listing(words: Iterable[str], most: int = 5, separator: str = ", ") -> str:
    """The first few words, and a count of the rest."""
    every = list(words)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return separator.join(every[:most]) + rest


def counted(count: float, noun: str) -> str:
    """A number with its noun, such as "1 run" or "1,200 runs"."""
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"
