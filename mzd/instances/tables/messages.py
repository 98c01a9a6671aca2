"""Collects what a reader has to tell: faults, which stop it, and notes, which do not."""

from collections.abc import Iterable

from mzd.errors import InputError

MOST_FAULTS = 20


class Messages:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.omissions: list[str] = []
        self._faults: list[str] = []
        self._count = 0

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def omission(self, text: str) -> None:
        """A note on loads that were left out."""
        self.note(text)
        self.omissions.append(text)

    def take_over(self, other: "Messages") -> None:
        for text in other.notes:
            self.note(text)
        self.faults(other._faults, other._count)

    def fault(self, text: str) -> None:
        self.faults([text], 1)

    def faults(self, texts: Iterable[str], count: int) -> None:
        """Record `count` faults of one kind, leaving room in the message for other kinds."""
        self._count += count
        room = min(MOST_FAULTS // 2, MOST_FAULTS - len(self._faults))
        self._faults += [text for _, text in zip(range(room), texts, strict=False)]

    def stop_on_faults(self) -> None:
        if self._count == 1:
            raise InputError(self._faults[0])
        if self._count:
            rest = self._count - len(self._faults)
            lines = [
                f"The input has {self._count:,} faults:",
                *self._faults,
                *[f"... and {rest:,} more."] * (rest > 0),
            ]
            raise InputError("\n  ".join(lines))
