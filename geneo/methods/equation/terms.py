"""Terms for the default equation: the familiar ones to start from, and their mutations."""

import itertools
import random

from geneo.bands import FEW_BANDS
from geneo.methods.equation.expressions import OPERATORS, Expression, band, bands_of, graft, join, simplify, subtree

_MOST_PAIRS = 60  # of bands; where there are more, half as many are drawn and mutation finds the rest
_BANDS_FOR_PRODUCTS = 8  # with more, products would crowd the library
_NEIGHBOURING_BANDS = (-6, -4, -3, -2, -1, 1, 2, 3, 4, 6)
_PART_ON_THE_LEFT = 0.6
# One draw from 0 to 1 picks a mutation: the first of these that it is below, or else growth by a band.
_KEEP_ONLY_THE_PART = 0.1
_CHANGE_THE_PART = 0.4
# At a term's root, adding a band would only repeat what the sum of terms does, at a fixed weight. In a cube that is
# wanted, since it averages out noise or gives the spectrum's slope.
_ROOT_OPERATORS = "*/"
_CUBE_ROOT_OPERATORS = "+-+-/"


def _normalised_difference(first: int, second: int) -> Expression:
    return join("/", join("-", band(first), band(second)), join("+", band(first), band(second)))


def _changes_between_dates(band_count: int, per_date: int) -> list[Expression]:
    last_date = band_count - per_date  # its first band
    if not last_date:
        return []
    pairs = itertools.islice(itertools.combinations(range(per_date), 2), _MOST_PAIRS)
    return [
        join("-", _normalised_difference(a, b), _normalised_difference(last_date + a, last_date + b)) for a, b in pairs
    ]


def familiar_terms(band_count: int, per_date: int, rng: random.Random) -> list[Expression]:
    """Bands, ratios, products, normalised differences, and the change in those between the first and last date."""
    pairs = list(itertools.combinations(range(band_count), 2))
    if len(pairs) > _MOST_PAIRS:
        pairs = rng.sample(pairs, _MOST_PAIRS // 2)
    with_products = band_count <= _BANDS_FOR_PRODUCTS

    terms = [band(number) for number in range(band_count)]
    for a, b in pairs:
        terms += [join("/", band(a), band(b)), join("/", band(b), band(a)), _normalised_difference(a, b)]
        if with_products:
            terms.append(join("*", band(a), band(b)))
    if with_products:
        terms += [join("*", band(number), band(number)) for number in range(band_count)]
    return terms + _changes_between_dates(band_count, per_date)


def _new_band(part: Expression, band_count: int, rng: random.Random) -> Expression:
    """Any band, or in a cube half of the time a neighbour of one in `part`."""
    number = rng.randrange(band_count)
    if band_count > FEW_BANDS and rng.random() < 0.5:
        neighbour = rng.choice(sorted(bands_of(part)) or [0]) + rng.choice(_NEIGHBOURING_BANDS)
        number = min(max(neighbour, 0), band_count - 1)
    return band(number)


def _grown(part: Expression, new_band: Expression, operators: str | tuple[str, ...], rng: random.Random) -> Expression:
    part_is_left = rng.random() < _PART_ON_THE_LEFT
    operator = rng.choice(operators)
    if part_is_left:
        return join(operator, part, new_band)
    return join(operator, new_band, part)


def mutated(term: Expression, band_count: int, rng: random.Random) -> Expression:
    """A term with one operator or band changed, one part grown by a band, or only one part left."""
    point = rng.randrange(len(term))
    draw = rng.random()
    part = subtree(term, point)
    new_band = _new_band(part, band_count, rng)
    is_root = point == 0

    if draw < _KEEP_ONLY_THE_PART and not is_root:
        return part
    if draw < _CHANGE_THE_PART and len(part) > 1:
        replacement = (rng.choice(OPERATORS), *part[1:])
    elif draw < _CHANGE_THE_PART:
        replacement = new_band
    elif not is_root:
        replacement = _grown(part, new_band, OPERATORS, rng)
    elif band_count > FEW_BANDS:
        replacement = _grown(part, new_band, _CUBE_ROOT_OPERATORS, rng)
    else:
        replacement = _grown(part, new_band, _ROOT_OPERATORS, rng)
    return simplify(graft(term, point, replacement))
