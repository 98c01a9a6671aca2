"""Reads the values of one axis, in Hydra's sweep grammar."""

import functools
import inspect
import itertools
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, KeysView, Mapping, Sequence, Set, ValuesView
from fnmatch import fnmatch
from fractions import Fraction
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from mzd.errors import InputError, StudyWarning
from mzd.instances import LIST_SETTINGS, NAME_SETTINGS, PATH_SETTINGS, matching_files, natural_order
from mzd.study.grid.catalog import GROUPS, MAX_DEPTH, Catalog
from mzd.study.grid.sampling import Choices, Interval, interval_in

Axis = tuple[str, Sequence[Any]]
Axes = dict[str, Sequence[Any]]

MAX_RUNS = 2_000_000
# Keys that are never swept, and have a grammar of their own.
STRUCTURES = ("cases", "exclude", "where")
_FUNCTION = re.compile(r"(range|choice|glob|sort|shuffle|interval|tag|int|float|str|bool)\(.*", re.DOTALL)
_ONE_TEXT = re.compile(
    r"output|shard|data_dir|study|best_known|solver\.command|cluster\.(address|scheduler_file|tls_\w+|walltime)"
    rf"|instance\.({NAME_SETTINGS})"
)
_PATHS = re.compile(rf"instance\.({PATH_SETTINGS})")
_LISTS = re.compile(rf"instance\.({LIST_SETTINGS})")
_LIST_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|[^,]+?)\s*(?:,|$)""")
_PLAIN_GLOB = re.compile(r"glob\(([^,'\"]+)\)")
_THOUSANDS = re.compile(r"(?<![\w.])\d{1,3},0\d\d(?![\w.])")


@functools.cache
def _parser() -> OverridesParser:
    parser = OverridesParser.create()
    sort = parser.functions.functions["sort"]

    def sort_values(*arguments: Any, **keywords: Any) -> Any:
        """Leave a range unsorted: Hydra swaps its ends, which can change its values unless the step fits."""
        given = keywords.get("sweep") or next(iter(arguments), None)
        return given if isinstance(given, RangeSweep) else sort(*arguments, **keywords)

    parser.functions.functions["sort"] = sort_values
    # Hydra's `choice` can hold null, but its signature, which the parser checks, leaves that out.
    values = inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL, annotation=Any)
    parser.functions.definitions["choice"] = inspect.Signature([values])
    return parser


def merged(axes: Iterable[Axis]) -> Axes:
    """Collect axes by key. If a key comes twice with different values, warn and keep the last."""
    collected: Axes = {}
    for key, values in axes:
        if key in collected and listed(collected[key]) != listed(values):
            warnings.warn(
                f"{key} is given more than once, and only the last counts. To sweep it, give all its values "
                "at once. Values that belong together go in a study file's cases.",
                StudyWarning,
                stacklevel=1,
            )
        collected[key] = values
    return collected


def single(key: str, values: Sequence[Any]) -> Any:
    """The one value of a setting that cannot be swept."""
    if len(values) != 1 or interval_in(values):
        raise InputError(f"{key} takes one value and cannot be swept.")
    return values[0]


def listed(values: Sequence[Any]) -> Any:
    """The values as a list. A range becomes its text, since it may be very long."""
    return repr(values) if isinstance(values, range) else list(values)


def split_override(override: str) -> tuple[str, str]:
    key, equals, text = override.partition("=")
    if not equals or not key:
        raise InputError(f"{override!r} is not a setting. Write key=value, as in model.max_lane=60.")
    return key.strip().lstrip("+"), text


def from_text(key: str, text: str, catalog: Catalog) -> Sequence[Any]:
    """Parse the text after `key=` into the values of an axis.

    Paths and names stay as typed, even if they hold characters that mean something to Hydra.
    """
    if key in STRUCTURES:
        return [text]
    for_hydra = text == "null" or is_function(text) or text.startswith(("'", '"'))
    if not text.strip():
        raise InputError(f"{key}= has no value. For none, write {key}=null.")
    if _LISTS.fullmatch(key) and (lists := _typed_lists(key, text)):
        return lists
    if not for_hydra and _ONE_TEXT.fullmatch(key):
        return [text]
    if key not in GROUPS and (pattern := _PLAIN_GLOB.fullmatch(text)):
        return [FilePattern([pattern[1].strip()], [])]
    if names_files(key) and (os.path.exists(text) or not for_hydra):  # noqa: PTH110
        return [text] if os.path.exists(text) else _split_names(text)  # noqa: PTH110
    if max(itertools.accumulate((mark in "([{") - (mark in ")]}") for mark in text)) > MAX_DEPTH:
        raise InputError(f"{key}: brackets may be nested {MAX_DEPTH} deep at most.")
    if not for_hydra and (number := _THOUSANDS.search(text)):
        warnings.warn(
            f"In {key}={text}, the comma of {number[0]} separates two values. Write one number without it.",
            StudyWarning,
            stacklevel=1,
        )
    try:
        value = _parser().parse_override(f"key={text}")._value
    except HydraException as error:
        if for_hydra or text.startswith(("[", "{")):
            raise InputError(f"{key}={text} cannot be read: {str(error).splitlines()[0]}") from None
        return _split_names(text)
    return _not_empty(key, text, _expand(key, value, catalog))


def is_function(text: str) -> bool:
    """Whether a text calls a function of the sweep grammar, such as `range(3)`."""
    return bool(_FUNCTION.fullmatch(text))


def names_files(key: str) -> bool:
    """Whether a key is one of the built-in instances' settings for input files."""
    return bool(_PATHS.fullmatch(key))


def _split_names(text: str) -> list[str | None]:
    return [None if name == "null" else name for name in re.split(r",(?![^{}]*\})", text)]


def _typed_lists(key: str, text: str) -> list[list[str]]:
    """Parse [a,b] or [a,b],[c,d] into lists of names.

    Returns [] for any other text, and for one name in brackets: an existing file, or a column such as
    [Loads].
    """
    is_one_name = os.path.exists(text) if names_files(key) else "," not in text  # noqa: PTH110
    if is_one_name or not (text.startswith("[") and text.endswith("]")):
        return []
    return [
        [item[1:-1] if item[0] == item[-1] and item[0] in "'\"" else item for item in _LIST_ITEM.findall(one)]
        for one in re.split(r"\]\s*,\s*\[", text[1:-1])
    ]


def from_mapping(
    mapping: Mapping[str, Any], catalog: Catalog, lists_sweep: bool = False
) -> Iterator[tuple[str, Sequence[Any]]]:
    """Yield the key and values of each axis in a mapping. `{"solver": {"seed": 1}}` sets `solver.seed`."""
    for key, value in mapping.items():
        nested = key in (*GROUPS, "sample", "tune") and isinstance(value, Mapping)
        entries = {f"{key}.{name}": item for name, item in value.items()} if nested else {str(key): value}
        for name, item in entries.items():
            yield name, from_yaml(name, item, catalog, lists_sweep)


def from_yaml(key: str, value: Any, catalog: Catalog, lists_sweep: bool = True) -> Sequence[Any]:
    """Turn a YAML or Python value into the values of an axis.

    With `lists_sweep`, as in a grid, a list is a sweep. Without it, as in a case, a list is one value, except
    for a group such as `solver`.
    """
    if key in STRUCTURES:
        return [value]
    if isinstance(value, str) and (is_function(value) or (lists_sweep and "," in value)):
        return from_text(key, value, catalog)
    if hasattr(value, "tolist") and not isinstance(value, type):  # From NumPy or pandas.
        value = value.tolist()
    elif isinstance(value, Iterator | KeysView | ValuesView | Set):
        value = list(itertools.islice(value, MAX_RUNS + 1))
    if isinstance(value, list | tuple | range) and (lists_sweep or key in GROUPS):
        return _not_empty(key, value, value)
    return [value]


def _not_empty(key: str, given: Any, values: Sequence[Any]) -> Sequence[Any]:
    if not values:
        raise InputError(f"{key}={given} is an empty sweep, so there would be no runs.")
    return values


def _expand(key: str, value: Any, catalog: Catalog) -> Sequence[Any]:
    """Turn what Hydra's parser returned into the values of an axis."""
    if isinstance(value, RangeSweep):
        return _range(key, value.start, value.stop, value.step)
    if isinstance(value, ChoiceSweep):
        return (list if value.simple_form else Choices)(map(_unquoted, value.list))
    if isinstance(value, Glob) and key in GROUPS:
        return value.filter(catalog.options(key))
    if isinstance(value, Glob):
        return [FilePattern(value.include, value.exclude)]
    return [_interval(key, value) if isinstance(value, IntervalSweep) else _unquoted(value)]


def _interval(key: str, sweep: Any) -> Interval:
    if other_tags := sweep.tags - {"log"}:
        raise InputError(f"{key}: the only tag is log, not {min(other_tags)}.")
    if not -math.inf < sweep.start < sweep.end < math.inf:
        raise InputError(f"{key}: an interval needs two finite ends, the lower one first.")
    if sweep.tags and sweep.start <= 0:
        raise InputError(f"{key}: an interval on a log scale must start above 0.")
    return Interval(sweep.start, sweep.end, log=bool(sweep.tags), whole=isinstance(sweep.start, int))


def _range(key: str, *numbers: Any) -> Sequence[Any]:
    """The values of range(start, stop, step), in exact decimals: 0.1 + 0.1 + 0.1 is not 0.3 in binary."""
    if not (numbers[2] and all(abs(number) < math.inf for number in numbers)):
        raise InputError(f"{key}: a range needs finite ends, and a step other than 0.")
    start, stop, step = (Fraction(str(number)) for number in numbers)
    count, whole = math.ceil((stop - start) / step), all(isinstance(number, int) for number in numbers)
    if count > (2**62 if whole else MAX_RUNS):
        raise InputError(f"{key} alone has {count:,} values, and a study may have {MAX_RUNS:,} runs.")
    return range(*numbers) if whole else [float(start + position * step) for position in range(count)]


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {name: _unquoted(item) for name, item in value.items()}
    if isinstance(value, float) and math.isnan(value):
        return "nan"
    return value.text if isinstance(value, QuotedString) else value


class FilePattern(NamedTuple):
    """The value of `glob(…)`: the files that match a pattern of `include` and none of `exclude`."""

    include: list[str]
    exclude: list[str]

    def files(self, key: str) -> list[str]:
        """List the matching files in natural order, so that 9 comes before 10."""
        found = {
            path for pattern in self.include for path in matching_files(pattern) if not self._excludes(path)
        }
        if not found:
            raise InputError(
                f"{key}: no file matches {' or '.join(self.include)}, so there would be no runs."
            )
        return sorted(found, key=natural_order)

    def matches(self, path: str) -> bool:
        return any(fnmatch(path, pattern) for pattern in self.include) and not self._excludes(path)

    def _excludes(self, path: str) -> bool:
        names = path, os.path.basename(path)  # noqa: PTH119
        return any(fnmatch(name, pattern) for name in names for pattern in self.exclude)
