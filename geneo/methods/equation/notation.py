"""Equations as text: infix, `(b4 - b3) / (b4 + b3)`, and prefix, `(/ (- b4 b3) (+ b4 b3))`."""

import re
from collections.abc import Callable, Mapping

from geneo import limits
from geneo.errors import GeneoError, excerpt
from geneo.methods.equation.expressions import OPERATORS, Expression, band, constant, depth, fold, is_constant, join
from geneo.methods.feature.genes import parse_plane
from geneo.text.linear import NUMBER, plain_signs
from geneo.text.numbers import number

_TOKEN = re.compile(rf"{NUMBER}|[a-z]\w*|\S")
# In prefix form an operator and a space follow the first bracket; in infix, (-b1 + b2) has no such space.
_PREFIX = re.compile(r"\(\s*(?:[+*/]|-[\s(])")
_TOO_DEEP = f"is over the limit of {limits.EXPRESSION_DEPTH} levels of expression depth; simplify it"


def prefix(expression: Expression) -> str:
    return fold(expression, str, lambda operator, left, right: f"({operator} {left} {right})")


def infix(expression: Expression, name: Callable[[str], str] = str) -> str:
    """With just the brackets that keep the order of evaluation."""

    def branch(operator: str, left: tuple[str, int], right: tuple[str, int]) -> tuple[str, int]:
        rank = 1 if operator in "+-" else 2
        first = f"({left[0]})" if left[1] < rank else left[0]
        second = f"({right[0]})" if right[1] <= rank or right[0].startswith("-") else right[0]
        return f"{first} {operator} {second}", rank

    return fold(expression, lambda token: (name(token) if token[0] == "b" else token, 3), branch)[0]


class _Parser:
    def __init__(self, text: str, bands: int, names: Mapping[str, int]) -> None:
        self.tokens, self.at = [*_TOKEN.finditer(text)], 0
        self.text, self.bands, self.names = text, bands, names

    def peek(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        token = self.peek()
        self.at += token in wanted
        return token if token in wanted else ""

    def fail(self, expected: str) -> GeneoError:
        place = f"at '{excerpt(self.text[self.tokens[self.at].start() :], 20)}'" if self.peek() else "at the end"
        return GeneoError(f"expected {expected} {place}; write it like (b4 - b3) / (b4 + b3) or (/ b4 b3)")

    def close(self, inside: Expression) -> Expression:
        if not self.take(")"):
            raise self.fail("')'")
        return inside

    def atom(self) -> Expression:
        token = self.peek()
        if re.fullmatch(NUMBER, token):
            result = constant(number(token))
        elif re.fullmatch(r"[bd]\d+", token):
            result = band(parse_plane(token, self.bands).number - 1)
        elif token in self.names:
            result = band(self.names[token])
        else:
            raise self.fail("a band or a number")
        self.at += 1
        return result

    def operand(self, level: int, inner: Callable[[int], Expression]) -> Expression:
        if level > limits.EXPRESSION_DEPTH + 1:
            raise GeneoError(_TOO_DEEP)
        if sign := self.take("+", "-"):
            value = self.operand(level + 1, inner)
            return value if sign == "+" else _negated(value)
        return self.close(inner(level + 1)) if self.take("(") else self.atom()

    def sum(self, level: int) -> Expression:
        result = self.product(level)
        while operator := self.take("+", "-"):
            result = join(operator, result, self.product(level))
        return result

    def product(self, level: int) -> Expression:
        result = self.operand(level, self.sum)
        while operator := self.take("*", "/"):
            result = join(operator, result, self.operand(level, self.sum))
        return result

    def call(self, level: int) -> Expression:
        if not (operator := self.take(*OPERATORS)):
            raise self.fail("one of + - * /")
        result = self.operand(level, self.call)
        if operator == "-" and self.peek() == ")":
            return _negated(result)
        result = join(operator, result, self.operand(level, self.call))
        while operator in "+*" and self.peek() not in (")", ""):
            result = join(operator, result, self.operand(level, self.call))
        return result

    def whole(self, inner: Callable[[int], Expression] | None) -> Expression:
        self.at = 0
        result = self.operand(0, inner) if inner else self.sum(0)
        if self.peek():
            raise self.fail("an operator or the end")
        return result


def _negated(value: Expression) -> Expression:
    return constant(-float(value[0])) if is_constant(value) else join("-", ("0",), value)


def parse_expression(text: str, bands: int, names: Mapping[str, int] | None = None) -> Expression:
    """Either form. `names` are further words for bands, such as nir, with their numbers from 0."""
    text = plain_signs(re.sub(r"#.*", "", text)).strip()
    parser = _Parser(text, bands, names or {})
    if sum(token[0] not in "()" for token in parser.tokens) > limits.EXPRESSION_NODES:
        raise GeneoError(f"is over the limit of {limits.EXPRESSION_NODES:,} nodes; simplify it")
    try:
        expression = parser.whole(parser.call if _PREFIX.match(text) else None)
    except GeneoError as error:
        try:  # (-(b1 + b2) * 2) starts like prefix and is not
            expression = parser.whole(None)
        except GeneoError:
            raise error from None
    if depth(expression) > limits.EXPRESSION_DEPTH:
        raise GeneoError(_TOO_DEEP)
    return expression
