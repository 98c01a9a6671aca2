"""A solver, generator or model that was given as an object, and the settings that it has."""

import contextlib
import copy
import inspect
import json
from collections.abc import Collection
from typing import Any

from mzd.errors import InputError, listing
from mzd.study.plugins.fingerprints import StateFingerprint

# The setting that tells apart objects which hold more than their arguments.
STATE = "object_state"
_MISSING = object()


class GivenObject:
    """Wraps a user's object so that it can be called like a class, with settings.

    Calling it with its own `settings` gives a copy of the object, so that no run affects another.

    If calling the class with the object's attributes gives an equal object, those attributes are its
    settings, and it has the same id as the class with those settings. Any other object also has the setting
    `STATE`, a digest of its data.
    """

    def __init__(self, given: object, opened: Collection[str]) -> None:
        self._given, self.kind, self._opened = given, type(given), opened
        parameters = inspect.signature(type(given)).parameters
        self._arguments = {name: getattr(given, name) for name in parameters if hasattr(given, name)}
        remade = None
        with contextlib.suppress(Exception):  # Its attributes need not be arguments that it accepts.
            remade = self._construct({})
        self.settings = {
            name: value
            for name, value in self._arguments.items()
            if _is_plain(value) and _is_plain(kept := getattr(remade, name, _MISSING)) and kept == value
        }
        state = self._state_of(given)
        if remade is None or self.settings.keys() != parameters.keys() or self._state_of(remade) != state:
            self.settings[STATE] = state[:8]

    @property
    def template(self) -> Any:
        """The callable whose signature says which settings there are."""
        return self if STATE in self.settings else self.kind

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in self.settings]
        )

    def __call__(self, **settings: Any) -> Any:
        changes = {name: value for name, value in settings.items() if value != self.settings[name]}
        if changes and STATE not in self.settings:
            return self._construct(changes)
        return _assigned(copy.deepcopy(self._given), changes)

    def check_together(self, settings: dict[str, Any]) -> None:
        """Refuse changed settings, unless the constructor does nothing with them but store them."""
        changes = {name: settings[name] for name, own in self.settings.items() if settings[name] != own}
        if not changes:
            return
        with contextlib.suppress(Exception):
            if self._state_of(self._construct(changes)) == self._state_of(
                _assigned(self._construct({}), changes)
            ):
                return
        raise InputError(
            f"{listing(changes)} cannot be changed on this {self.kind.__name__}: the object holds "
            "more than its arguments, and its constructor does not simply store the new value. Give a list "
            "of objects, one for each value."
        )

    def _construct(self, changes: dict[str, Any]) -> object:
        return self.kind(**copy.deepcopy(self._arguments) | changes)

    def _state_of(self, thing: object) -> str:
        return StateFingerprint(thing, self._opened).digest


def _assigned(thing: object, values: dict[str, Any]) -> object:
    for name, value in values.items():
        object.__setattr__(thing, name, value)  # Also on a frozen dataclass.
    return thing


def _is_plain(value: Any) -> bool:
    """Whether a value would be unchanged after being written to a config and read back."""
    try:
        text = json.dumps(value)
        return bool(json.loads(text) == value) and "${" not in text and value != "???"
    except (TypeError, ValueError, RecursionError):
        return False
