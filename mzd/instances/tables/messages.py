"""Collects the reader's messages to the user: faults, which stop the reading, and notes, which do not."""

from collections.abc import Iterable

from mzd.errors import InputError

MOST_FAULTS = 20


class Messages:
    """The notes and faults so far. Faults are collected so that one error can report many of them."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.omissions: list[str] = []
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
        """Add the notes and faults of `other` to these."""
        for text in other.notes:
            self.note(text)
        self.faults(other._faults, other._count)

    def fault(self, text: str) -> None:
        """Record a fault. It is not raised until `stop_on_faults` is called."""
        self.faults([text], 1)

    def faults(self, texts: Iterable[str], count: int) -> None:
        """Record `count` faults of one kind, leaving room in the message for other kinds."""
        self._count += count
        room = min(MOST_FAULTS // 2, MOST_FAULTS - len(self._faults))
        self._faults += [text for _, text in zip(range(room), texts, strict=False)]

    def stop_on_faults(self) -> None:
        """Raise an InputError that lists the recorded faults, if there are any."""
        if self._count == 1:
            raise InputError(self._faults[0])
        if self._count:
            rest = self._count - len(self._faults)
            lines = [f"The input has {self._count:,} faults:", *self._faults]
            if rest > 0:
                lines.append(f"... and {rest:,} more.")
            raise InputError("\n  ".join(lines))
