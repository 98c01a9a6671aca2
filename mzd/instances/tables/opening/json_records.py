"""Reads JSON and JSON Lines. Each record is a row, and the first is row 1."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pandas as pd

from mzd.errors import InputError, counted, listing
from mzd.instances.files import TooLargeError
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.grid import Grid, check_cells, from_frame
from mzd.instances.tables.roles import ENDS, plain, ranked

Record = dict[str, Any]
# A header of CSV may start with a bracket too, as in [Origin].
_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
# The escape of one half of a surrogate pair. A whole pair, and an escaped backslash, are group 1.
_HALF_A_CHARACTER = re.compile(r"(?i)(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w")
# With more keys than `_MOST_KEYS`, the rare ones are left out. Their columns would be nearly empty.
_MOST_VALUES, _MOST_KEYS = 8_000_000, 200


def is_json(name: str, text: str) -> bool:
    return bool(_START.match(text)) or name.lower().endswith((".json", ".jsonl", ".ndjson"))


def read_json(name: str, text: str, kind: str, messages: Messages) -> Grid:
    """Read JSON text as a grid.

    `kind` chooses among several lists in one object, as in {"nodes": [...], "loads": [...]}.
    """
    if text.count(",") + text.count("{") + text.count("[") > _MOST_VALUES:
        raise TooLargeError(f"{name} has more than the limit of {_MOST_VALUES:,} values.")
    try:
        records = _records(name, _parsed(text), kind, messages)
        rows = [row for number, record in enumerate(records, 1) for row in _rows(record, number)]
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a table.") from None
    counts = Counter(key for row in rows for key in row)
    keys = [key for key, count in counts.items() if len(counts) <= _MOST_KEYS or count > len(rows) / 100]
    if rare := len(counts) - len(keys):
        messages.note(f"{name}: {counted(rare, 'key')} that few records have were not read.")
    check_cells(name, len(rows), len(keys))
    return from_frame(name, pd.DataFrame(rows, columns=keys, dtype=object), header_row=0)


def _parsed(text: str) -> Any:
    """The JSON value in the text, or a list of the values if there are several, as in JSON Lines."""
    decoder, blank, values = json.JSONDecoder(parse_int=str), re.compile(r"\s*"), []
    text = _HALF_A_CHARACTER.sub(r"\1", text)
    position = len(text) - len(text.lstrip())
    while position < len(text):
        value, position = decoder.raw_decode(text, position)
        values.append(value)
        position = blank.match(text, position).end()  # type: ignore[union-attr]
    return values[0] if len(values) == 1 else values


def _records(name: str, value: Any, kind: str, messages: Messages) -> list[Record]:
    """The records in a JSON value, which may be laid out by row, by column or in pages."""
    if _is_list_of(value, dict):
        are_pages = not _has_ends(value[0]) and any(
            _has_ends(own[0]) for _, own in _lists_of_records(value[0])
        )
        return (
            [row for page in value for row in _records(name, page, kind, messages)]
            if are_pages
            else list(value)
        )
    if _is_list_of(value, list):
        return _under_header(name, value[0], value[1:])
    if not isinstance(value, dict) or not value:
        raise InputError(f'{name} holds no records. Write them as [{{"origin": "A", "destination": "B"}}].')
    if isinstance(value.get("columns"), list) and _is_list_of(value.get("data"), list):
        return _under_header(name, value["columns"], value["data"])
    lists = dict(_lists_of_records(value))
    if lists and "stops" not in map(plain, value):
        chosen = [key for key in lists if plain(key) == kind] or list(lists)
        if len({key.rstrip("0123456789") for key in chosen}) > 1:  # Lists such as page1 and page2 are joined.
            raise InputError(
                f"{name} has the lists {listing(chosen)}. Put the {kind} in one list called {kind}."
            )
        if others := [
            key for key in lists if key not in chosen and _has_ends(lists[key][0]) and kind == "loads"
        ]:
            messages.note(f"{name}: the list {chosen[0]} was read, and not {listing(others)}.")
        messages.unread += [f"{name}, list {key}" for key in lists if key not in chosen and kind == "loads"]
        return [record for key in chosen for record in lists[key]]
    parts = list(value.values())
    if _is_list_of(parts, list):  # A list for each column.
        if len(set(map(len, parts))) > 1:
            raise InputError(f"{name}: the lists {listing(value)} differ in length.")
        return _under_header(name, list(value), list(zip(*parts, strict=True)))
    if _is_list_of(parts, dict):
        if set(value) & {key for part in parts for key in part} and not _has_ends(
            dict.fromkeys(value)
        ):  # A matrix.
            cells = ((row, column, cell) for row, part in value.items() for column, cell in part.items())
            titles = [*ENDS, kind.replace("distances", "distance")]
            return _under_header(name, titles, [cell for cell in cells if cell[2] is not None])
        if all(key.isdecimal() for key in parts[0]):  # As pandas writes it: by column, then by row.
            return [{title: value[title].get(row) for title in value} for row in dict.fromkeys(chain(*parts))]
        return [{"": key} | record for key, record in value.items()]
    return [value]


def _under_header(name: str, header: list[Any], rows: list[Any]) -> list[Record]:
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise InputError(f"{name}, row {number} has {len(row)} values, and the header {len(header)}.")
    return [dict(zip(map(str, header), row, strict=True)) for row in rows]


def _has_ends(record: Record) -> bool:
    return ranked(list(_flattened(record)), ENDS, {}).keys() == set(ENDS)


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def _lists_of_records(record: Record) -> Iterator[tuple[str, list[Record]]]:
    for key, value in record.items():
        if _is_list_of(value, dict):
            yield key, value
        elif isinstance(value, dict):
            yield from _lists_of_records(value)


def _rows(record: Record, number: int) -> list[Record]:
    """The record as one row, or as a row for each stop if it has a list of stops."""
    row = _flattened(record)
    for key, stops in row.items():
        if isinstance(stops, list) and stops and plain(key).endswith("stops"):
            if _has_ends(row):
                break  # The record has its own origin and destination.
            shared = {"Trip Number": number} | {title: row[title] for title in row if title != key}
            return [
                shared | _flattened(stop if isinstance(stop, dict) else {"place": stop}) for stop in stops
            ]
    return [row]


def _flattened(record: Record, prefix: str = "") -> Record:
    """{"origin": {"city": "Tulsa"}} becomes {"origin.city": "Tulsa"}."""
    row: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            row |= _flattened(value, f"{prefix}{key}.")
        else:
            row[prefix + key] = value
    return row
