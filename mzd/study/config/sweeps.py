"""Reads the values of one axis, in Hydra's sweep grammar."""

import functools
import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from mzd.errors import InputError
from mzd.study.config.catalog import GROUPS, Catalog

MAX_RUNS = 2_000_000
_FUNCTION = re.compile(r"(range|choice|glob|sort|shuffle|interval|tag|int|float|str|bool)\(.*", re.DOTALL)
_ONE_TEXT = re.compile(
    r"output|data_dir|study|cluster\.(address|tls_\w+|walltime)|instance\.(columns\..+|\w+_sheet)"
)
_PATHS = re.compile(r"instance\.(nodes|loads|distances|path|hub_cost_file)")
_parser = functools.cache(OverridesParser.create)


def split_override(override: str) -> tuple[str, str]:
    key, equals, text = override.partition("=")
    if not equals or not key:
        raise InputError(f"{override!r} is not a setting. Write key=value, as in model.max_lane=60.")
    return key.strip().lstrip("+"), text


def from_text(key: str, text: str, catalog: Catalog) -> Sequence[Any]:
    """Paths and names stay as typed, whatever characters Hydra would read into them."""
    for_hydra = text == "null" or _FUNCTION.fullmatch(text) or text.startswith(("'", '"'))
    if not text.strip():
        raise InputError(f"{key}= has no value. For none, write {key}=null.")
    if not for_hydra and _ONE_TEXT.fullmatch(key):
        return [text]
    if _PATHS.fullmatch(key) and (os.path.exists(text) or not for_hydra):  # noqa: PTH110
        return [text] if os.path.exists(text) else text.split(",")  # noqa: PTH110
    try:
        value = _parser().parse_override(f"key={text}")._value
    except HydraException as error:
        if for_hydra or text.startswith(("[", "{")):
            raise InputError(f"{key}={text} cannot be read: {str(error).splitlines()[0]}") from None
        return text.split(",")
    return _not_empty(key, text, _expand(key, value, catalog))


def from_yaml(key: str, value: Any, catalog: Catalog, lists_sweep: bool = True) -> Sequence[Any]:
    """In a grid a list is a sweep. In a case it is a value, except for a group."""
    if isinstance(value, str) and (_FUNCTION.fullmatch(value) or (lists_sweep and "," in value)):
        return from_text(key, value, catalog)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and (lists_sweep or key in GROUPS):
        return _not_empty(key, value, value)
    return [value]


def _not_empty(key: str, given: Any, values: Sequence[Any]) -> Sequence[Any]:
    if not values:
        raise InputError(f"{key}={given} is an empty sweep, so there would be no runs.")
    return values


def _expand(key: str, value: Any, catalog: Catalog) -> Sequence[Any]:
    if isinstance(value, RangeSweep):
        if not value.step:
            raise InputError(f"{key}: a range needs a step other than 0.")
        count = (value.stop - value.start) / value.step  # type: ignore[operator]
        steps = value.range()
        if not count <= MAX_RUNS and not (isinstance(steps, range) and count < 2**62):
            raise InputError(f"{key} alone has {count:,.0f} values, and a study may have {MAX_RUNS:,} runs.")
        return steps if isinstance(steps, range) else list(steps)
    if isinstance(value, ChoiceSweep):
        return [_unquoted(choice) for choice in value.list]
    if isinstance(value, Glob) and key in GROUPS:
        return value.filter(catalog.options(key))
    if isinstance(value, Glob | IntervalSweep):
        raise InputError(f"{key}: list the values, or use range(start, stop, step).")
    return [_unquoted(value)]


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {name: _unquoted(item) for name, item in value.items()}
    if isinstance(value, float) and math.isnan(value):
        return "nan"
    return value.text if isinstance(value, QuotedString) else value
