"""The places of a network, and how other tables refer to them."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from mzd.errors import InputError
from mzd.instances.tables.findings import Findings, counted
from mzd.instances.tables.table import Table
from mzd.network.arrays import Ints
from mzd.network.instance import MAX_NODES

UNKNOWN = -1
_MEND = "Correct it, add it there, or set instance.drop_unknown=true."


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def _without_zeros(text: str) -> str:
    digits = re.fullmatch(r"0*(\d+?)(?:\.0+)?", text)
    return digits[1] if digits else text


class Places:
    """Finds a place by its id, or failing that by the one id or name that it can mean."""

    def __init__(
        self, source: str, ids: list[str], names: list[str], findings: Findings, mend: str = _MEND
    ) -> None:
        if len(ids) > MAX_NODES:
            raise InputError(
                f"{source} has {len(ids):,} places, and the limit is {MAX_NODES:,}. "
                "Merge places that lie close together."
            )
        self.source, self.ids, self.names, self._findings = source, ids, names, findings
        self._mend = mend
        self._exact = {text: node for node, text in enumerate(ids)}
        self._loose: list[tuple[str, Callable[[str], str], dict[str, list[int]]]] = []
        for way, key, texts in (
            ("ignoring case and spaces", _folded, ids),
            ("ignoring leading zeros", _without_zeros, ids),
            ("by name", _folded, names),
        ):
            index = defaultdict(list)
            for node, text in enumerate(texts):
                index[key(text)].append(node)
            self._loose.append((way, key, dict(index)))

    def __contains__(self, text: object) -> bool:
        return bool(self._meanings(str(text))[0])

    def find(self, texts: Iterable[str], source: str) -> dict[str, int]:
        """The node that each of one table's texts stands for, or UNKNOWN."""
        meanings = {text: self._meanings(text) for text in texts}
        nodes = {text: found[0] if len(found) == 1 else UNKNOWN for text, (found, _) in meanings.items()}
        spellings = defaultdict(list)
        for text in filter(str.isdigit, nodes):
            spellings[nodes[text]].append(text)
        by_way = defaultdict(list)
        for text, (_, way) in meanings.items():
            # A table that holds both 007 and 7 has not lost its zeros, so they are two places.
            if way and text.isdigit() and len(spellings[nodes[text]]) > 1:
                nodes[text] = UNKNOWN
            if way and nodes[text] != UNKNOWN:
                by_way[way].append(text)
        for way, matched in by_way.items():
            example = f"{matched[0]!r} as {self.ids[nodes[matched[0]]]!r}"
            self._findings.note(
                f"{source}: matched {counted(len(matched), 'place')} {way}, such as {example}."
            )
        return nodes

    def nodes_of(self, table: Table, columns: list[int], lenient: bool) -> list[Ints]:
        """The node in each row of each column. An unknown one is a fault unless `lenient`."""
        factors = [pd.factorize(table.text(column)) for column in columns]
        found = self.find(dict.fromkeys(text for _, texts in factors for text in texts.tolist()), table.name)
        nodes = [
            np.array([found[text] for text in texts.tolist()], dtype=int)[codes] for codes, texts in factors
        ]
        reported = {text for text in found if text and lenient and text not in self}
        for column, column_nodes in zip(columns, nodes, strict=True):
            texts = table.text(column)
            first_seen = (~texts.duplicated() & ~texts.isin(reported)) | (texts == "")
            table.complain((column_nodes == UNKNOWN) & first_seen.to_numpy(), column, self.advice)
            reported |= set(texts.unique().tolist())
        return nodes

    def advice(self, text: str) -> str:
        if not text:
            return "the place is missing. Fill it in, or remove the row."
        if meanings := self._meanings(text)[0]:
            return (
                f"{text!r} may or may not be {' or '.join(repr(self.ids[node]) for node in meanings[:3])}. "
                f"Write the id as in {self.source}."
            )
        nearest = difflib.get_close_matches(text, {*self.ids, *self.names}, n=3, cutoff=0.5)
        hint = f" (nearest: {', '.join(map(repr, nearest))})" if nearest else ""
        return f"{text!r} is not a place in {self.source}{hint}. {self._mend}"

    def _meanings(self, text: str) -> tuple[list[int], str]:
        if text in self._exact:
            return [self._exact[text]], ""
        return next(
            ((index[key(text)], way) for way, key, index in self._loose if text and key(text) in index),
            ([], ""),
        )
