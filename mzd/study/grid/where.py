"""Reads the comparisons of `where`. They are parsed with Python's grammar, and never run as Python."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from mzd.errors import InputError

_MOST_CHARACTERS = 1000
_WORDS = {"null": None, "true": True, "false": False}
_ARITHMETIC: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
}
_ORDERS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_ALLOWED = (
    *(
        ast.Compare,
        ast.BoolOp,
        ast.BinOp,
        ast.UnaryOp,
        ast.Attribute,
        ast.Name,
        ast.Constant,
        ast.List,
        ast.Tuple,
    ),
    *(
        ast.Eq,
        ast.NotEq,
        ast.In,
        ast.NotIn,
        ast.And,
        ast.Or,
        ast.Not,
        ast.USub,
        ast.Load,
        *_ARITHMETIC,
        *_ORDERS,
    ),
)
_HOW = "Compare settings, numbers and quoted text, as in where='model.max_local < 0.8 * model.max_lane'."


class Requirement:
    """One test of `where`: a comparison, or several that `or` and `not` join.

    `keys` are the settings that it names. `has_text` is true if it contains quoted text.
    """

    def __init__(self, tree: ast.expr) -> None:
        self._tree, self.text = tree, ast.unparse(tree)
        self.has_text = any(isinstance(getattr(node, "value", None), str) for node in ast.walk(tree))
        inner = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        names = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute | ast.Name))
        self.keys = sorted({ast.unparse(node) for node in names if id(node) not in inner} - _WORDS.keys())
        if (
            not self.keys
            or not _is_test(tree)
            or not all(isinstance(one, _ALLOWED) for one in ast.walk(tree))
        ):
            raise InputError(f"where={self.text} is not a comparison of settings. {_HOW}")

    def is_broken(self, values: Mapping[str, Any]) -> bool:
        """Whether the test is false for these values. It is not, if it depends on a missing setting."""
        try:
            return _truth(self._tree, values) is False
        except (TypeError, ArithmeticError) as error:
            given = ", ".join(f"{key}={value!r}" for key, value in values.items())
            raise InputError(f"where={self.text} has no answer for {given}: {error}.") from None


def read_requirements(given: Any) -> list[Requirement]:
    """Parse `where`, a text or a list of texts. Parts that `and` joins become separate requirements."""
    texts = [] if given in (None, "null") else given if isinstance(given, list | tuple) else [given]
    return [Requirement(part) for text in texts for part in _conjuncts(_parsed(text))]


def _parsed(text: Any) -> ast.expr:
    if not isinstance(text, str) or len(text) > _MOST_CHARACTERS:
        raise InputError(f"where must be a text of up to {_MOST_CHARACTERS:,} characters. {_HOW}")
    try:
        tree = ast.parse(" ".join(text.split("\n")).strip(), mode="eval").body
        ast.unparse(tree)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"where={text} cannot be read. {_HOW} For equality, write ==.") from None
    # Hydra's grammar allows quotes around the whole value, so parse what is inside them.
    return _parsed(tree.value) if isinstance(tree, ast.Constant) and isinstance(tree.value, str) else tree


def _conjuncts(tree: ast.expr) -> list[ast.expr]:
    """Split an expression into the parts that `and` joins."""
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        return [part for value in tree.values for part in _conjuncts(value)]
    return [tree]


def _is_test(tree: ast.expr) -> bool:
    """Whether an expression is a comparison, or comparisons that `and`, `or` and `not` join."""
    if isinstance(tree, ast.BoolOp):
        return all(map(_is_test, tree.values))
    if isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not):
        return _is_test(tree.operand)
    return isinstance(tree, ast.Compare)


def _truth(tree: Any, values: Mapping[str, Any]) -> bool | None:
    """Evaluate a test. Returns None if the answer depends on a setting that `values` lacks."""
    if isinstance(tree, ast.UnaryOp):
        inner = _truth(tree.operand, values)
        return None if inner is None else not inner
    if isinstance(tree, ast.BoolOp):
        parts, decisive = [_truth(part, values) for part in tree.values], isinstance(tree.op, ast.Or)
        return decisive if decisive in parts else None if None in parts else not decisive
    try:
        sides = [_value(side, values) for side in (tree.left, *tree.comparators)]
    except KeyError:
        return None
    return all(map(_holds, sides, tree.ops, sides[1:]))


def _value(tree: ast.expr, values: Mapping[str, Any]) -> Any:
    if isinstance(tree, ast.Constant):
        return tree.value
    if isinstance(tree, ast.List | ast.Tuple):
        return [_value(item, values) for item in tree.elts]
    if isinstance(tree, ast.BinOp):
        return _ARITHMETIC[type(tree.op)](
            _number(_value(tree.left, values)), _number(_value(tree.right, values))
        )
    if isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.USub):
        return -_number(_value(tree.operand, values))
    if isinstance(tree, ast.Attribute | ast.Name):
        name = ast.unparse(tree)
        return _WORDS[name] if name in _WORDS else values[name]
    raise TypeError(f"{ast.unparse(tree)} is not a value")


def _holds(left: Any, comparison: ast.cmpop, right: Any) -> bool:
    if isinstance(comparison, ast.In | ast.NotIn):
        if not isinstance(right, list):
            raise TypeError("`in` needs a list")
        return any(_is_equal(left, item) for item in right) == isinstance(comparison, ast.In)
    if isinstance(comparison, ast.Eq | ast.NotEq):
        return _is_equal(left, right) == isinstance(comparison, ast.Eq)
    left, right = _number(left), _number(right)
    return bool(_ORDERS[type(comparison)](left, left if _is_equal(left, right) else right))


def _is_equal(left: Any, right: Any) -> bool:
    """Compare two values, allowing for rounding in floats, so that 0.1 + 0.2 equals 0.3."""
    if (isinstance(left, float) and isinstance(right, int | float)) or (
        isinstance(right, float) and isinstance(left, int)
    ):
        return math.isclose(left, right, rel_tol=1e-12)
    return bool(left == right)


def _number(value: Any) -> float:
    """The value as a number. null means no limit, so it becomes infinity."""
    if not isinstance(value, int | float | None):
        raise TypeError(f"{value!r} is not a number")
    return math.inf if value is None else value
