"""The Pareto front of equations, which holds the best one of each size, and the choice of one from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.equation.additive import TermSearch
from geneo.methods.equation.expressions import SizeLimits, join, operands
from geneo.methods.equation.folds import FoldedSample
from geneo.methods.equation.genetic import Report
from geneo.methods.equation.sums import FittedEquation, Terms, fit_sum, sum_size
from geneo.methods.equation.terms import BandLayout, familiar_terms
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.trainer import scalar_rng
from geneo.methods.learning.transfer import is_clearly_better

_TOLERANCE = 1.0  # the fitness, out of 1000, that is given up for a shorter equation
_RATIO_NODES = 3  # the size of a ratio of two bands
# The lead over one term that a sum needs on scenes left out. A few scenes say little, so it has to be clear.
_LEAST_LEAD = 0.01
_STANDARD_ERRORS = 2


class Choice(NamedTuple):
    """The equation that a search chose, and the front that it was chosen from.

    `front` rises in size and in fitness. It is empty if no search over sums was made.
    """

    chosen: FittedEquation
    front: list[FittedEquation]


@dataclass(frozen=True)
class SumSettings:
    """The settings of a search for a weighted sum of terms."""

    limits: SizeLimits
    in_log_odds: bool
    layout: BandLayout
    generations: int
    population: int


def _without_repeats(sums: Iterable[Terms]) -> list[Terms]:
    """The distinct sums, where sums that differ only in the order of their terms count as one."""
    return list({frozenset(terms): terms for terms in sums}.values())


def _best_single_terms(singles: Sequence[Terms], sample: FoldedSample) -> list[Terms]:
    """The single term of each size that validates best, and the inverse of the best ratio."""
    worst_first = sorted(singles, key=lambda terms: sample.accuracies(terms).mean())
    best_by_size = {len(term): term for (term,) in worst_first}
    best = list(best_by_size.values())
    # If a ratio falls with the class, it needs a factor of -1. Its inverse rises, and is two nodes shorter.
    ratio = best_by_size.get(_RATIO_NODES)
    if ratio and ratio[0] == "/":
        numerator, denominator = operands(ratio)
        best.append(join("/", denominator, numerator))
    return [(term,) for term in best]


def _shortlist(candidates: Sequence[Terms], sample: FoldedSample, in_log_odds: bool) -> list[Terms]:
    """The sums that are worth the cost of a fit to all pixels: the best single term and the latest sum of each size."""
    singles = [terms for terms in candidates if len(terms) <= 1]
    latest_by_size = {sum_size(terms, in_log_odds): terms for terms in candidates if len(terms) > 1}
    return _best_single_terms(singles, sample) + list(latest_by_size.values())


def _pareto_front(equations: Iterable[FittedEquation]) -> list[FittedEquation]:
    """The equations that are fitter than every shorter one, shortest first."""
    front: list[FittedEquation] = []
    for fitted in sorted(equations, key=lambda fitted: (len(fitted.equation), -fitted.fitness)):
        if not front or fitted.fitness > front[-1].fitness:
            front.append(fitted)
    return front


def _shortest_near_best(front: Sequence[FittedEquation]) -> FittedEquation:
    good_enough = front[-1].fitness - _TOLERANCE
    return next(fitted for fitted in front if fitted.fitness >= good_enough)


def _safer_across_scenes(
    favourite: FittedEquation, equations: Sequence[FittedEquation], sample: FoldedSample
) -> FittedEquation:
    """Choose the best single term, unless `favourite` is clearly better on scenes that it was not fitted to.

    A sum's constants may not carry over from one scene to another.
    """
    singles = [fitted for fitted in equations if len(fitted.terms) == 1]
    if not singles:
        return favourite
    single = max(singles, key=lambda fitted: sample.accuracies(fitted.terms).mean())
    is_better = is_clearly_better(
        sample.accuracies(favourite.terms),
        sample.accuracies(single.terms),
        standard_errors=_STANDARD_ERRORS,
        least_lead=_LEAST_LEAD,
    )
    return favourite if is_better else single


def search_sums(
    table: Array, examples: Examples, start: Terms, settings: SumSettings, rng: np.random.Generator, report: Report
) -> Choice:
    """Evolve weighted sums of terms for the examples of a mask, and choose one. `table` holds their band values."""
    sample = FoldedSample(table, examples, rng)
    term_rng = scalar_rng(rng)
    library = [*start, *familiar_terms(settings.layout, term_rng)]
    search = TermSearch(sample, settings.layout, settings.limits, settings.in_log_odds, library, start, term_rng)
    search.evolve(settings.generations, settings.population, report)

    candidates = _without_repeats(search.visited)
    if sample.spans_scenes:  # an index that suits other scenes may fit these ones too poorly to be visited
        candidates += [(term,) for term in library if len(term) > _RATIO_NODES and search.fits([term])]
    shortlist = _shortlist(candidates, sample, settings.in_log_odds)
    equations = [fit_sum(terms, table, examples, settings.in_log_odds) for terms in shortlist]
    equations = [fitted for fitted in equations if settings.limits.allow(fitted.equation)]

    front = _pareto_front(equations)
    chosen = _shortest_near_best(front)
    if sample.spans_scenes:
        chosen = _safer_across_scenes(chosen, equations, sample)
    return Choice(chosen, front)
