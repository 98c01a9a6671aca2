"""Collects the reader's messages to the user: questions and faults, which stop the reading, and notes."""

import json
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mzd.errors import InputError
from mzd.instances.files import NAME_SETTINGS

MOST_FAULTS, _MOST_CHOICES = 20, 8
# Settings of `instance=tables`, by their names without the "instance." in front.
Settings = Mapping[str, Any]


def pasted(settings: Settings) -> str:
    """The settings as words for a shell."""

    def text(value: Any, is_one_name: bool) -> str:
        if isinstance(value, list):
            return f"[{','.join(text(one, False) for one in value)}]"
        # A name stays as it is typed, unless it starts like a list, a quote, a function or a reference.
        form = r"(?![a-z]+\(|.*\$\{)[\w#%].*" if is_one_name else r"[^\W\d][\w .-]*"
        is_plain = isinstance(value, str) and value != "null" and re.fullmatch(form, value)
        return str(value) if is_plain else json.dumps(value, ensure_ascii=False).replace("${", r"\${")

    words = (
        f"{name}={text(value, bool(re.fullmatch(NAME_SETTINGS, name)))}" for name, value in settings.items()
    )
    return " ".join(shlex.quote(f"instance.{word}") for word in words)


class Question(NamedTuple):
    """What is unclear, and the settings that settle it, each with its case. The likeliest is first."""

    text: str
    choices: list[tuple[Settings, str]]

    def __str__(self) -> str:
        lines = (f"  {pasted(settings)}   {case}".rstrip() for settings, case in self.choices[:_MOST_CHOICES])
        return "\n  ".join([f"{self.text} Add one of these:", *lines])


class UnclearInputError(InputError):
    """The input has more than one plausible reading. `questions` has the settings that choose."""

    def __init__(self, message: str, questions: Iterable[Question] = ()) -> None:
        super().__init__(message)
        self.questions = list(questions)


class Messages:
    """The notes, questions and faults so far. The reading goes on, so that one error can report many."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.omissions: list[str] = []
        self.unread: list[str] = []
        self.questions: list[Question] = []
        self._faults: list[str] = []
        self._count = 0

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def omission(self, text: str) -> None:
        """Add a note about loads that were left out."""
        self.note(text)
        self.omissions.append(text)

    def take_over(self, other: "Messages") -> None:
        """Add the notes, questions and faults of `other` to these."""
        for text in other.notes:
            self.note(text)
        for question in other.questions:
            self.ask(question.text, *question.choices)
        self.faults(other._faults, other._count)

    def ask(self, text: str, *choices: tuple[Settings, str]) -> None:
        """Record a question, unless another table has asked the same. The caller goes on with a guess."""
        if all(question.choices != list(choices) for question in self.questions):
            self.questions.append(Question(text, list(choices)))

    def fault(self, text: str) -> None:
        """Record a fault. It is not raised until `stop_on_faults` is called."""
        self.faults([text], 1)

    def faults(self, texts: Iterable[str], count: int) -> None:
        """Record `count` faults of one kind, leaving room in the message for other kinds."""
        self._count += count
        room = min(MOST_FAULTS // 2, MOST_FAULTS - len(self._faults))
        self._faults += [text for _, text in zip(range(room), texts, strict=False)]

    def stop_on_faults(self) -> None:
        """Raise an InputError that lists the recorded questions and faults, if there are any."""
        lines = [*map(str, self.questions), *self._faults]
        if (rest := self._count - len(self._faults)) > 0:
            lines.append(f"... and {rest:,} more.")
        if lines[1:]:
            kind = "questions or faults" if self.questions else "faults"
            lines.insert(0, f"The input has {self._count + len(self.questions):,} {kind}:")
        if lines:
            text = "\n  ".join(lines)
            raise UnclearInputError(text, self.questions) if self.questions else InputError(text)
