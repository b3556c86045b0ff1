"""The terms of the default equation: the familiar ones that a search starts from, and their mutations.

A *cube* is a stack of more than FEW_BANDS bands, such as a hyperspectral image, whose neighbouring bands are alike.
In a series, it is a layer's neighbouring periods that are alike.
"""

import itertools
import random
from dataclasses import dataclass

from geneo.bands import FEW_BANDS, Timeline
from geneo.methods.equation.expressions import OPERATORS, Expression, band, bands_of, graft, join, simplify, subtree
from geneo.methods.indices import index_of

_MOST_PAIRS = 60  # if there are more pairs of bands, half this many are drawn and mutation finds the rest
_BANDS_FOR_PRODUCTS = 8  # with more bands, products would crowd out the other starting terms
_NEIGHBOURING_BANDS = (-6, -4, -3, -2, -1, 1, 2, 3, 4, 6)  # the steps from a band of a cube to its neighbours
_NEIGHBOURING_PERIODS = (-3, -2, -1, -1, 1, 1, 2, 3)  # the steps from a period of a series to its neighbours
_PART_ON_THE_LEFT = 0.6  # the chance that a part which grows becomes the left operand
# Cumulative probabilities of the kinds of mutation. In the remaining cases, a part grows by a band.
_KEEP_ONLY_THE_PART = 0.1
_CHANGE_THE_PART = 0.4
# At a term's root, adding a band would only repeat what the sum of terms does, at a fixed weight. In a cube that is
# wanted, since it averages out noise or gives the spectrum's slope.
_ROOT_OPERATORS = "*/"
_CUBE_ROOT_OPERATORS = "+-+-/"


@dataclass(frozen=True)
class BandLayout:
    """How the bands of a scene are arranged: `per_date` of them for each date, and by `timeline` in a series."""

    count: int
    per_date: int
    timeline: Timeline | None = None


def _normalised_difference(first: int, second: int) -> Expression:
    return join("/", join("-", band(first), band(second)), join("+", band(first), band(second)))


def _changes_between_dates(band_count: int, per_date: int) -> list[Expression]:
    """Terms for the change in each normalised difference between the first date and the last."""
    last_date = band_count - per_date  # its first band
    if not last_date:
        return []
    pairs = itertools.islice(itertools.combinations(range(per_date), 2), _MOST_PAIRS)
    return [
        join("-", _normalised_difference(a, b), _normalised_difference(last_date + a, last_date + b)) for a, b in pairs
    ]


def _some_of(pairs: list[tuple[int, int]], rng: random.Random) -> list[tuple[int, int]]:
    return rng.sample(pairs, min(len(pairs), _MOST_PAIRS))


def _series_terms(band_count: int, timeline: Timeline, rng: random.Random) -> list[Expression]:
    """The bands of a series, indices within one period, and a layer's changes and sums between periods.

    The indices are those with a name, such as NDVI, if the layers make any.
    """
    layers = timeline.layers
    layer_pairs = list(itertools.combinations(range(timeline.width), 2))
    named_pairs = [(a, b) for a, b in layer_pairs if index_of(layers[a].word, layers[b].word)]
    in_one_period = [
        pair
        for a, b in named_pairs or _some_of(layer_pairs, rng)
        for pair in zip(timeline.bands_of(a), timeline.bands_of(b), strict=True)
    ]
    in_turn = [(number - timeline.width, number) for number in range(timeline.width, timeline.band_count)]

    terms = [band(number) for number in range(band_count)]
    for a, b in _some_of(in_one_period, rng):
        terms += [join("/", band(a), band(b)), join("/", band(b), band(a)), _normalised_difference(a, b)]
    for earlier, later in _some_of(in_turn, rng):
        terms += [join("-", band(later), band(earlier)), join("+", band(earlier), band(later))]
    return terms


def _stack_terms(band_count: int, per_date: int, rng: random.Random) -> list[Expression]:
    """The terms of a stack: bands, ratios, products and normalised differences.

    A stack of several dates, with `per_date` bands each, also gets the change in the normalised differences between its
    first date and its last.
    """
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


def familiar_terms(layout: BandLayout, rng: random.Random) -> list[Expression]:
    """The terms that a search starts from."""
    if layout.timeline:
        return _series_terms(layout.count, layout.timeline, rng)
    return _stack_terms(layout.count, layout.per_date, rng)


def _neighbour(number: int, layout: BandLayout, rng: random.Random) -> int:
    """Draw a band near this one. In a series, that is its layer in a nearby period, or a layer in the same period."""
    timeline = layout.timeline
    if timeline is None or not timeline.is_dated(number):
        return min(max(number + rng.choice(_NEIGHBOURING_BANDS), 0), layout.count - 1)
    period = timeline.period_of(number)
    if timeline.width > 1 and rng.random() < 0.5:
        return timeline.bands_of(rng.randrange(timeline.width))[period]
    nearby = min(max(period + rng.choice(_NEIGHBOURING_PERIODS), 0), timeline.calendar.count - 1)
    return timeline.bands_of(timeline.layer_of(number))[nearby]


def _new_band(part: Expression, layout: BandLayout, rng: random.Random) -> Expression:
    """Draw a band for a mutation. Among many bands, half of the draws are neighbours of a band in `part`."""
    number = rng.randrange(layout.count)
    if layout.count > FEW_BANDS and rng.random() < 0.5:
        number = _neighbour(rng.choice(sorted(bands_of(part)) or [0]), layout, rng)
    return band(number)


def _grown(part: Expression, new_band: Expression, operators: str | tuple[str, ...], rng: random.Random) -> Expression:
    """Join a part of a term to a new band, with one of `operators` and in a random order."""
    part_is_left = rng.random() < _PART_ON_THE_LEFT
    operator = rng.choice(operators)
    if part_is_left:
        return join(operator, part, new_band)
    return join(operator, new_band, part)


def mutated(term: Expression, layout: BandLayout, rng: random.Random) -> Expression:
    """Mutate a term: change one operator or band, join one part to a new band, or keep only one part."""
    point = rng.randrange(len(term))
    draw = rng.random()
    part = subtree(term, point)
    new_band = _new_band(part, layout, rng)
    is_root = point == 0

    if draw < _KEEP_ONLY_THE_PART and not is_root:
        return part
    if draw < _CHANGE_THE_PART and len(part) > 1:
        replacement = (rng.choice(OPERATORS), *part[1:])
    elif draw < _CHANGE_THE_PART:
        replacement = new_band
    elif not is_root:
        replacement = _grown(part, new_band, OPERATORS, rng)
    elif layout.count > FEW_BANDS:
        replacement = _grown(part, new_band, _CUBE_ROOT_OPERATORS, rng)
    else:
        replacement = _grown(part, new_band, _ROOT_OPERATORS, rng)
    return simplify(graft(term, point, replacement))
