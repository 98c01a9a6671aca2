"""Two different values never share a fingerprint."""

import dataclasses
import random
import types
from collections import defaultdict, deque
from pathlib import PurePosixPath

import numpy as np
import pytest

from mzd.study.plugins.fingerprints import Fingerprint, StateFingerprint


def random_value(draw, depth, hashable=False):
    """Few scalars and short containers, so that many values differ in their nesting alone."""
    kinds = [tuple, frozenset] if hashable else [tuple, frozenset, list, list, dict, dict, deque]
    if depth == 0 or draw.random() < 0.35:
        return draw.choice([1, "a", "a", None, PurePosixPath("a")] if draw.random() < 0.2 else [1, "a"])
    kind, size = draw.choice(kinds), draw.choice([0, 1, 1, 2, 2, 3])
    if kind is dict:
        return {draw.choice(["a", "b", 1, ("a",)]): random_value(draw, depth - 1) for _ in range(size)}
    return kind(random_value(draw, depth - 1, hashable or kind is frozenset) for _ in range(size))


def as_global(value):
    return Fingerprint(eval("lambda: (VALUE, OTHER)", {"VALUE": value, "OTHER": 1, "__name__": "__main__"}))


def as_attribute(value):
    return Fingerprint(type("Solver", (), {"value": value, "__module__": "__main__"}))


def as_closure(value):
    return Fingerprint(lambda: value)


def as_state(value):
    return StateFingerprint(types.SimpleNamespace(value=value))


@pytest.mark.parametrize("fingerprint", [Fingerprint, as_global, as_attribute, as_closure, as_state])
def test_different_nested_data_never_share_a_fingerprint(fingerprint):
    draw, by_digest = random.Random(0), defaultdict(list)
    for _ in range(6000):
        value = random_value(draw, 3)
        by_digest[fingerprint(value).digest].append(value)
    assert len(by_digest) > 2000
    assert not [values for values in by_digest.values() if any(value != values[0] for value in values)]


def test_a_class_attribute_is_not_taken_for_an_entry_of_the_one_before():
    first, second = (
        {"__module__": "__main__"} | body for body in ({"w": {"a": 1}, "b": 2}, {"w": {"a": 1, "b": 2}})
    )
    assert Fingerprint(type("S", (), first)).digest != Fingerprint(type("S", (), second)).digest


def test_cycles_of_different_lengths_differ():
    short, long = [[]], [[]]
    short[0].append(short[0])
    long[0].append(long)
    assert Fingerprint(short).digest != Fingerprint(long).digest


DATACLASS = dataclasses.make_dataclass("Solver", [("seed", int, 0)], frozen=True)
DATACLASS.__module__ = "__main__"


@pytest.mark.parametrize(
    "value", [3, "text", [1, 2], {"a": 1.5}, {1, 2}, np.arange(3), PurePosixPath("a"), DATACLASS]
)
def test_data_that_cannot_collide_keep_the_fingerprints_of_release_1_2(value, monkeypatch):
    now = as_global(value).digest, as_attribute(value).digest
    monkeypatch.setattr(
        Fingerprint, "_has_unclear_end", property(lambda _: False, lambda *_: None), raising=False
    )
    assert now == (as_global(value).digest, as_attribute(value).digest)
