"""Expressions as tuples of prefix tokens, such as ('/', '-', 'b4', 'b3', '2.5')."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from geneo.arrays import Array
from geneo.kernels import equations
from geneo.text.numbers import spell

T = TypeVar("T")
Expression = tuple[str, ...]
OPERATORS = ("+", "-", "*", "/")  # in the order of the kernels' numbers
ZERO, ONE = ("0",), ("1",)


def band(number: int) -> Expression:
    """The band with this number, counted from 0."""
    return (f"b{number + 1}",)


def constant(value: float) -> Expression:
    return (spell(value),)


def join(operator: str, left: Expression, right: Expression) -> Expression:
    return (operator, *left, *right)


def is_constant(expression: Expression) -> bool:
    return len(expression) == 1 and expression[0][0] != "b"


def bands_of(expression: Expression) -> set[int]:
    return {int(token[1:]) - 1 for token in set(expression) if token[0] == "b"}


def fold(expression: Expression, leaf: Callable[[str], T], branch: Callable[[str, T, T], T]) -> T:
    """Combine an expression from its leaves up."""
    stack: list[T] = []
    for token in reversed(expression):
        stack.append(branch(token, stack.pop(), stack.pop()) if token in OPERATORS else leaf(token))
    return stack[0]


def depth(expression: Expression) -> int:
    """The most operators between the root and a leaf."""
    return fold(expression, lambda _: 0, lambda _, left, right: 1 + (left if left > right else right))


def subtree_end(expression: Expression, start: int) -> int:
    missing, at = 1, start
    while missing:
        missing += 1 if expression[at] in OPERATORS else -1
        at += 1
    return at


def graft(expression: Expression, start: int, branch: Expression) -> Expression:
    """The expression with `branch` in place of the subtree at `start`."""
    return expression[:start] + branch + expression[subtree_end(expression, start) :]


@functools.lru_cache(4096)
def _code(token: str) -> int:
    if token in OPERATORS:
        return equations.OPERATOR - OPERATORS.index(token)
    return int(token[1:]) - 1 if token[0] == "b" else equations.CONSTANT


def evaluate(
    expressions: Sequence[Expression], table: Array, rows: Array | None = None, dtype: type = np.float64
) -> Array:
    """A row of values per expression. `rows` gives each band's row of `table`, if that is not its number."""
    tokens = list(itertools.chain.from_iterable(expressions))
    codes, constants = np.fromiter(map(_code, tokens), np.int64, len(tokens)), np.zeros(len(tokens))
    for at in np.flatnonzero(codes == equations.CONSTANT):
        constants[at] = float(tokens[at])
    if rows is not None:
        codes[codes >= 0] = rows[codes[codes >= 0]]
    return equations.evaluate_tokens(codes, constants, np.cumsum([0, *map(len, expressions)]), table, dtype)


def _simplified(operator: str, left: Expression, right: Expression) -> Expression:
    if is_constant(left) and is_constant(right):
        return constant(evaluate([join(operator, left, right)], np.zeros((1, 1)))[0, 0])
    if right == (ZERO if operator in "+-" else ONE):
        return left
    if (operator, left) in (("+", ZERO), ("*", ONE)):
        return right
    if operator == "/" and right in (ZERO, left):
        return ONE
    if (operator == "-" and left == right) or (operator == "*" and ZERO in (left, right)):
        return ZERO
    return join(operator, left, right)


def simplify(expression: Expression) -> Expression:
    """A shorter expression with exactly the same value at every valid pixel.

    Nothing is regrouped, as that would change the rounding, and 0 / x stays, since it is 1 where x is 0.
    """
    return fold(expression, lambda token: (token,), _simplified)
