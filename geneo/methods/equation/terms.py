"""Terms for the default equation, which is a weighted sum of them."""

import itertools
import random
from collections.abc import Sequence

from geneo.arrays import Array
from geneo.bands import FEW_BANDS
from geneo.methods.equation.expressions import (
    OPERATORS,
    Expression,
    band,
    bands_of,
    constant,
    graft,
    join,
    simplify,
    subtree_end,
)

_PAIRS = 60


def _index(first: int, second: int) -> Expression:
    return join("/", join("-", band(first), band(second)), join("+", band(first), band(second)))


def familiar(bands: int, period: int, rng: random.Random) -> list[Expression]:
    """Bands, ratios, products, normalised differences, and the change in those between the first and last date.

    `period` is the number of bands in a date.
    """
    pairs, last = list(itertools.combinations(range(bands), 2)), bands - period
    terms = [band(number) for number in range(bands)]
    for a, b in pairs if len(pairs) <= _PAIRS else rng.sample(pairs, _PAIRS // 2):
        terms += [join("/", band(a), band(b)), join("/", band(b), band(a)), _index(a, b)]
        terms += [join("*", band(a), band(b))] * (bands <= 8)
    terms += [join("*", band(number), band(number)) for number in range(bands if bands <= 8 else 0)]
    within = list(itertools.combinations(range(period if last else 0), 2))
    return terms + [join("-", _index(a, b), _index(a + last, b + last)) for a, b in within[:_PAIRS]]


def mutated(term: Expression, bands: int, rng: random.Random) -> Expression:
    """A term with one operator or band changed, one part grown by a band, or only one part left."""
    at, choice = rng.randrange(len(term)), rng.random()
    part, other = term[at : subtree_end(term, at)], band(rng.randrange(bands))
    cube = bands > FEW_BANDS
    if cube and rng.random() < 0.5:  # neighbouring bands average out noise, or give the spectrum's slope
        near = rng.choice(sorted(bands_of(part)) or [0]) + rng.choice((-6, -4, -3, -2, -1, 1, 2, 3, 4, 6))
        other = band(min(max(near, 0), bands - 1))
    if choice < 0.1 and at:
        return part
    if choice < 0.4:
        return simplify(graft(term, at, (rng.choice(OPERATORS), *part[1:]) if len(part) > 1 else other))
    operands = (part, other) if rng.random() < 0.6 else (other, part)
    return simplify(graft(term, at, join(rng.choice(OPERATORS if at else "+-+-/" if cube else "*/"), *operands)))


def _opposite(term: Expression) -> Expression | None:
    """Exactly -term, if swapping the sides of a difference gives it."""
    if term[0] == "-":
        middle = subtree_end(term, 1)
        return join("-", term[middle:], term[1:middle])
    if term[0] in "*/" and (first := _opposite(term[1 : subtree_end(term, 1)])):
        return graft(term, 1, first)
    return None


def leading(terms: Sequence[Expression], weights: Array, importance: Array) -> tuple[list[Expression], Array]:
    """The terms by importance, scaled so that the first needs no factor, wherever signs allow that."""
    order = sorted(range(len(terms)), key=lambda i: (not (weights[i] > 0 or _opposite(terms[i])), -importance[i]))
    terms, weights = [terms[i] for i in order], weights[order] / (abs(weights[order[0]]) or 1.0)
    if weights[0] < 0 and (opposite := _opposite(terms[0])):
        terms[0], weights[0] = opposite, 1.0
    return terms, weights


def weighted_sum(terms: Sequence[Expression], weights: Array, bias: float = 0.0) -> Expression:
    total = join("*", constant(weights[0]), terms[0])
    for term, weight in zip(terms[1:], weights[1:], strict=True):
        total = join("+" if weight >= 0 else "-", total, join("*", constant(abs(weight)), term))
    return simplify(join("+" if bias >= 0 else "-", total, constant(abs(bias))))


def sum_size(terms: Sequence[Expression], scaled: bool) -> int:
    """The nodes in their weighted sum. Only a `scaled` one has a first factor and a constant."""
    return sum(map(len, terms)) + 3 * (len(terms) - 1) + 4 * scaled
