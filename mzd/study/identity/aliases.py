"""Finds the rows that call one file, instance or solver by different names."""

import json
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mzd.analysis.grouping import numbered
from mzd.study.store.commands import Command
from mzd.study.store.settings import StoredSettings, without_noise
from mzd.study.tasks import Component, contents_by_setting, digest

# For each setting of an instance that names files: the path as typed, and the digest of its contents.
RecordedFiles = dict[str, list[str]]
# The same for each stored instance id.
InputFiles = dict[str, RecordedFiles]


class _Choice:
    """An option and its settings, shared by some rows.

    `option` and `values` start as they were typed, and are changed to those that analyses should use.
    """

    def __init__(self, settings: StoredSettings, code: int, row: Mapping[Hashable, Any]) -> None:
        self.group, self.row, self.target = settings.group, row, settings.targets[code]
        self.option = self._typed_option = settings.options[code]
        self.values = self._typed_values = settings.values[code]

    def changes(self) -> dict[str, Any]:
        """The new value of each column that differs from what was typed."""
        keys = [
            key
            for key in self._typed_values | self.values
            if self.values.get(key) != self._typed_values.get(key)
        ]
        renamed = {self.group: self.option} if self.option != self._typed_option else {}
        return renamed | {f"{self.group}.{key}": self.values.get(key) for key in keys}


def alias_columns(
    stored: pd.DataFrame, settings: Mapping[str, StoredSettings], commands: Sequence[Command]
) -> dict[str, Any]:
    """Compute the columns `same_as` and `instance_files`.

    `same_as` has, as JSON, the names and settings that analyses use in place of a row's own, so that one
    thing has one name. It is null for most rows. `instance_files` is a digest of the input files' contents.
    """
    records: list[InputFiles] = [command.get("input_files", {}) for command in commands]
    files = {name: entry for record in records for name, entry in record.items()}
    changes: dict[int, dict[str, Any]] = defaultdict(dict)
    for group, own in settings.items():
        if group != "instance" or _may_have_aliases(stored, own, files):
            codes, choices = _choices(stored, own)
            if group == "instance":
                _follow_moved_files(choices, files, _latest_paths(records))
                _unify_settings_of_same_data(choices, files)
            else:
                _round_floats(choices)
            _unify_option_names(choices)
            differences = [choice.changes() for choice in choices]
            for row in np.flatnonzero(np.array(list(map(bool, differences)), dtype=bool)[codes]).tolist():
                changes[row] |= differences[codes[row]]
    contents = {name: digest(repr(sorted(entry[1] for entry in own.values()))) for name, own in files.items()}
    return {
        "same_as": pd.Series({row: json.dumps(own) for row, own in changes.items()}, stored.index, "str"),
        "instance_files": stored["stored_instance_id"].map(contents).astype("str"),
    }


def _may_have_aliases(stored: pd.DataFrame, settings: StoredSettings, files: InputFiles) -> bool:
    """Whether any instance could have two names. This test is quick even for a million instances."""
    descriptions = pd.Series(settings.codes).groupby(stored["instance_id"]).nunique()
    return bool(files) or len(set(settings.options)) > 1 or bool((descriptions > 1).any())


def _choices(stored: pd.DataFrame, settings: StoredSettings) -> tuple[Any, list[_Choice]]:
    """Return each row's position among the distinct choices, and those choices, oldest first."""
    details = {"instance": ["instance_id", "stored_instance_id"], "solver": ["solver_source"]}.get(
        settings.group, []
    )
    rows = stored[[*details, "sequence"]].assign(code=settings.codes).sort_values("sequence")
    codes, _ = pd.factorize(numbered(rows, [*details, "code"]))
    distinct = rows.iloc[np.unique(codes, return_index=True)[1]].to_dict("records")
    return pd.Series(codes, rows.index).sort_index().to_numpy(), [
        _Choice(settings, row["code"], row) for row in distinct
    ]


def _latest_paths(records: list[InputFiles]) -> dict[tuple[str, str], str]:
    """For each setting and contents, the latest path that had those contents and has had no others since."""
    latest_contents: dict[tuple[str, str], str] = {}
    paths: dict[tuple[str, str], str] = {}
    for entry in reversed([entry for record in records for entry in record.values()]):
        for setting, (path, content) in entry.items():
            if latest_contents.setdefault((setting, str(path)), content) == content:
                paths.setdefault((setting, content), path)
    return paths


def _follow_moved_files(choices: list[_Choice], files: InputFiles, paths: dict[tuple[str, str], str]) -> None:
    """Name each input file by a path that still has its contents, or else by the last path that had them."""
    for choice in choices:
        own = files.get(choice.row["stored_instance_id"], {})
        choice.values = choice.values | {
            key: paths.get((key, content), path) for key, (path, content) in own.items()
        }


def _unify_settings_of_same_data(choices: list[_Choice], files: InputFiles) -> None:
    """Give rows with the same data the settings of the latest.

    A swept setting that leaves the data as they are keeps its value.
    """
    latest = {choice.row["instance_id"]: choice for choice in choices}
    for choice in choices:
        newest, stored_id = latest[choice.row["instance_id"]], choice.row["stored_instance_id"]
        alike = choice.target == newest.target and choice.values.keys() == newest.values.keys()
        if not alike:
            choice.target, choice.option, choice.values = newest.target, newest.option, newest.values
        elif stored_id == newest.row["stored_instance_id"]:
            choice.values = newest.values
        elif paths := files.get(newest.row["stored_instance_id"]):
            choice.values = choice.values | {key: newest.values[key] for key in paths}


def _round_floats(choices: list[_Choice]) -> None:
    """Round 0.30000000000000004 to 0.3 if another row has 0.3."""
    typed = {item for choice in choices for item in choice.values.items() if isinstance(item[1], float)}
    for choice in choices:
        rounded = without_noise(choice.values).items()
        choice.values = choice.values | {
            key: value for key, value in rounded if isinstance(value, float) and (key, value) in typed
        }


def _unify_option_names(choices: list[_Choice]) -> None:
    """Give options that ever had the same code and settings, apart from seeds, their earliest name."""
    names = {pair: pair for pair in ((choice.target, choice.option) for choice in choices)}
    if len(names) == len({target for target, _ in names}):
        return
    order = list(names)
    owners: dict[tuple[str, str, str], tuple[str, str]] = {}
    for choice in choices:
        settings = json.dumps(
            {key: value for key, value in choice.values.items() if key != "seed"}, sort_keys=True
        )
        own = choice.target, choice.option
        other = owners.setdefault((choice.target, str(choice.row.get("solver_source")), settings), own)
        if names[own] != names[other]:
            kept, dropped = sorted((names[own], names[other]), key=order.index)
            names = {pair: kept if name == dropped else name for pair, name in names.items()}
    for choice in choices:
        choice.option = names[choice.target, choice.option][1]


def recorded_files(instance: Component, paths: Mapping[str, Any]) -> RecordedFiles:
    """Each of the `paths` of an instance's settings, with the digest of its contents."""
    contents = contents_by_setting(instance.files)
    return {setting: [paths.get(setting, ""), content[:16]] for setting, content in contents.items()}
