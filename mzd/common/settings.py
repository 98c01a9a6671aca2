"""Checks settings against their annotations, the same way from Python and from a config.

A module that declares public settings postpones its annotations, so that `help` shows `Limit` and not all
that it stands for.
"""

import dataclasses
import datetime
import functools
import inspect
import re
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from mzd.errors import InputError

Target = TypeVar("Target", bound=Callable[..., Any])
# Hydra's mark for a setting that has no default.
UNSET = "???"


def _plain_number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value.item() if isinstance(value, np.generic) else value


def _infinity_as_none(value: object) -> object:
    return None if isinstance(value, float | str) and str(value).lower() in ("inf", ".inf") else value


_SECONDS_IN = {"ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_AMOUNT = rf"(\d+\.?\d*|\.\d+) ?({'|'.join(sorted(_SECONDS_IN, key=len, reverse=True))}) ?"


def as_seconds(value: object) -> object:
    """A duration such as 90s, 10m, 1h30m, 1:30:00 or 2-12:00 in seconds. Anything else is left as it is."""
    if not isinstance(value, str):
        return value
    # Two fields alone could be minutes and seconds, or hours and minutes.
    if (clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+)(?::(\d+))?", value)) and (clock[1] or clock[4]):
        return sum(
            float(field or 0) * unit for field, unit in zip(clock.groups(), (86400, 3600, 60, 1), strict=True)
        )
    if re.fullmatch(f"(?:{_AMOUNT})+", value):
        return sum(float(amount) * _SECONDS_IN[unit] for amount, unit in re.findall(_AMOUNT, value))
    return value


def output_folder(given: object) -> Path:
    """The path of a folder to write in. Refuses a URL, which would make a local folder such as `s3:`."""
    if re.match(r"\s*[A-Za-z][\w+.:-]+:[/\\]", str(given)):
        raise InputError(
            f"{given} is a URL, and mzd writes only to folders. Give a folder on a local or mounted disk, "
            "and copy it to that storage afterwards."
        )
    return Path(str(given)).expanduser()


def _duration(value: object) -> object:
    if isinstance(value := as_seconds(value), str) and not re.fullmatch(r"[-+\d.e]+", value):
        raise ValueError("write seconds, or a duration such as 90s, 10m or 1h30m")
    return value


def _day(value: object) -> object:
    """Accept only a date or YYYY-MM-DD. pydantic would read a number such as 2024 as seconds since 1970."""
    if isinstance(value, datetime.datetime):
        return value.date()
    if not isinstance(value, datetime.date) and not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError("write a day as year-month-day, such as 2025-06-30")
    return value


Day = Annotated[datetime.date, BeforeValidator(_day)]
_NUMBER = BeforeValidator(_plain_number)
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMBER]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMBER]
Fraction = Annotated[float, Field(ge=0, le=1), _NUMBER]
Count = Annotated[int, Field(ge=0, lt=2**63), _NUMBER]
PositiveCount = Annotated[int, Field(gt=0, lt=2**63), _NUMBER]
Limit = Annotated[NonNegative | None, BeforeValidator(_infinity_as_none)]
Duration = Annotated[Positive, BeforeValidator(_duration)]
TimeLimit = Annotated[Duration | None, BeforeValidator(_infinity_as_none)]


@functools.cache
def _adapters(target: Callable[..., Any]) -> dict[str, TypeAdapter[Any]]:
    plain_class = isinstance(target, type) and not dataclasses.is_dataclass(target)
    try:
        hints = typing.get_type_hints(target.__init__ if plain_class else target, include_extras=True)
    except (NameError, TypeError):
        return {}  # A plug-in's annotations need not resolve at run time.
    config = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True)
    return {
        name: TypeAdapter(hints[name], config=config)
        for name in inspect.signature(target).parameters
        if name in hints
    }


def checked(target: Callable[..., Any], values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values converted to the types that `target` declares. `prefix` starts their names in errors."""
    adapters = _adapters(target)
    converted = dict(values)
    for name, value in values.items():
        if name in adapters:
            try:
                converted[name] = adapters[name].validate_python(value)
            except ValidationError as error:
                fault = error.errors()[0]
                reason = fault["msg"].replace("Input", "it", 1).removeprefix("Value error, ")
                if fault["type"] == "less_than_equal" and fault["ctx"]["le"] == 1:
                    reason += " (a fraction: write 75% as 0.75)"
                elif fault["type"] == "int_from_float":
                    reason += " (to draw whole numbers, write int(interval(low,high)))"
                raise InputError(f"{prefix}{name}={value!r} is not valid: {reason}.") from None
    return converted


def checked_together(check: Callable[[Mapping[str, Any]], None]) -> Callable[[Target], Target]:
    """A decorator that attaches `check` to a function, for `check_together` to call.

    It lets a study check the function's settings against each other without calling the function.
    """

    def mark(function: Target) -> Target:
        vars(function)["check_together"] = check
        return function

    return mark


def check_together(target: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    """Check the settings against each other, if `target` is a `Settings` class or has such a check."""
    if isinstance(target, type) and issubclass(target, Settings):
        target(**settings)
    elif check := getattr(target, "check_together", None):
        check(settings)


def defaults_of(target: Callable[..., Any]) -> dict[str, Any]:
    """Each setting of a class or function with its default, or with `UNSET` if it needs a value."""
    defaults = {
        name: UNSET if one.default is one.empty else one.default
        for name, one in inspect.signature(target).parameters.items()
        if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
    }
    for field in dataclasses.fields(target) if dataclasses.is_dataclass(target) else ():
        if field.init and callable(field.default_factory):
            defaults[field.name] = field.default_factory()
    return defaults


def accepts(parameters: Mapping[str, inspect.Parameter], name: str) -> bool:
    """Whether a function with these parameters has one called `name`, or takes any keyword."""
    return name in parameters or any(
        parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()
    )


class Settings:
    """Base of frozen dataclasses whose fields are checked on construction."""

    def __post_init__(self) -> None:
        vars(self).update(checked(type(self), vars(self)))
