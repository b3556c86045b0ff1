"""What `update` has to say of its map: the problems that --strict refuses, and the caveats that it lets pass."""

from typing import NamedTuple

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.jobs.years.update.tiles import FittedUpdate, SampledLabels
from geneo.jobs.years.update.year_pair import YearPair
from geneo.mapping.checks.class_areas import AreaSwing, area_swings, area_text, is_weather
from geneo.mapping.checks.gaps import calendar_problem
from geneo.text.columns import percent

# The least agreement (kappa) between the new model and last year's map that passes. Real pairs give 0.7 and more.
_LEAST_KAPPA = 0.4
_LEAST_LABELS_LEARNT = 0.5  # of a class's labels on changed ground, which the new model must get right
_FEWEST_CONFIRMING = 3  # labelled pixels; one alone may have been misplaced
_ADD_LABELS = (
    "that may be real change or another season, so label a few places of that ground as they are this year, "
    "and add --labels"
)


class Findings(NamedTuple):
    """What the checks found in this year's map."""

    problems: list[str]
    caveats: list[str]
    confirmed: list[str]  # the swings in area that this year's labels vouch for
    kept: list[int]  # the indices of the classes that were kept as having had another season


def _agreement_problem(years: YearPair, relearnt: FittedUpdate) -> str | None:
    """A message if the new model agrees poorly with last year's map. A replaced class is not expected to."""
    lasting = set(relearnt.legend_index.tolist()) - {INVALID, *relearnt.replaced}
    if relearnt.agreement is None or len(lasting) < 2 or (relearnt.agreement.kappa or 0) >= _LEAST_KAPPA:
        return None
    source = years.before_map.labels.path if years.before_map else "last year's map"
    scores = zip(relearnt.agreement.legend, relearnt.agreement.per_class, strict=True)
    worst, _ = min(scores, key=lambda pair: pair[1].f1 or 0)
    return (
        f"no model could be learnt that gives the classes of {source} on the unchanged ground, "
        f"least of all class {worst}; check that the map shows this ground, or label this scene"
    )


def _unlearnt_labels(years: YearPair, relearnt: FittedUpdate) -> list[str]:
    """A message for each class whose labels will hardly reach beyond their own pixels.

    Labels that merely correct unchanged ground need not reach further.
    """
    labels = relearnt.labels
    should_spread = ~labels.is_unchanged | np.isin(labels.given, years.added)
    problems = []
    for index in np.unique(labels.given[should_spread]).tolist():
        learnt = float(np.mean(labels.new[should_spread & (labels.given == index)] == index))
        if learnt < _LEAST_LABELS_LEARNT:
            problems.append(
                f"this year's model gives class {years.legend[index]} to only {percent(learnt)} of its labels, so "
                "other ground like them may be mapped wrongly; label more of it, and of what it resembles"
            )
    return problems


def _is_confirmed(swing: AreaSwing, labels: SampledLabels) -> bool:
    """Whether the ground that a class lost or gained has a few labels, most of which agree with the new model."""
    was_in_it = labels.old == swing.index
    is_in_it = labels.new == swing.index
    is_disputed = was_in_it & ~is_in_it if swing.has_shrunk else is_in_it & ~was_in_it
    agrees = (labels.given == labels.new)[is_disputed]
    return bool(agrees.sum() >= _FEWEST_CONFIRMING and agrees.mean() > 0.5)


def _kept_classes(years: YearPair, relearnt: FittedUpdate, transitions: Array, kept: list[int]) -> list[str]:
    """A message for each class that was `kept` as having had another season, unless labels say that it has."""
    labels = relearnt.labels
    confirmed = labels.given[labels.given == labels.old]
    return [
        f"class {years.legend[index]} looks different this year, but all alike and in its old shape, so it was "
        f"kept on {area_text(int(transitions[index, index]), years.now.grid)} as having had another "
        "season; if it has really changed, label some of it and add --labels"
        for index in kept
        if index not in confirmed
    ]


def _split_classes(years: YearPair, relearnt: FittedUpdate, transitions: Array) -> list[str]:
    """A message for each added class that has taken unchanged ground, where only its look sets a limit to it."""
    return [
        f"class {years.legend[index]} was labelled on ground that did not change, so it has taken all ground of that "
        f"look, {area_text(int(transitions[:, index].sum()), years.now.grid)}; if that is too much, label some of the "
        "other ground too"
        for index in years.added
        if relearnt.splits[:, index].any()
    ]


def _half_replaced(years: YearPair, relearnt: FittedUpdate, transitions: Array, swings: list[AreaSwing]) -> list[str]:
    """A message for each class that seems to have been replaced, but has not vanished and has no labels."""
    settled = {swing.index for swing in swings if swing.has_vanished}.union(relearnt.labels.old.tolist())
    grid = years.now.grid
    return [
        f"class {years.legend[index]} seems to have been replaced nearly everywhere, yet keeps "
        f"{area_text(int(transitions[index, index]), grid)} of its {area_text(int(transitions[index].sum()), grid)}; "
        f"{_ADD_LABELS}"
        for index in relearnt.replaced
        if index not in settled and not is_weather(years.legend[index])
    ]


def check_update(years: YearPair, relearnt: FittedUpdate, transitions: Array) -> Findings:
    """Check this year's scene, model and map. `transitions` count the pixels by last year's class and this year's."""
    now = years.now
    problems = [*now.doubts, calendar_problem(now.series) if now.series else None, _agreement_problem(years, relearnt)]
    swings = [swing for swing in area_swings(transitions) if swing.index not in years.added]
    shrunk = [swing.index for swing in swings if swing.has_shrunk]
    kept = [shift.index for shift in relearnt.detector.shifts if shift.index not in shrunk]
    findings = Findings(list(filter(None, problems)), _kept_classes(years, relearnt, transitions, kept), [], kept)
    findings.caveats.extend(_split_classes(years, relearnt, transitions))
    findings.problems.extend(_unlearnt_labels(years, relearnt))

    for swing in swings:
        areas = swing.describe(years.legend, now.grid, "last year")
        if _is_confirmed(swing, relearnt.labels):
            findings.confirmed.append(areas)
        elif swing.is_grave(years.legend, years.is_mask):
            findings.problems.append(f"{areas}; {_ADD_LABELS}")
        else:
            findings.caveats.append(f"{areas}; {_ADD_LABELS}")
    findings.problems.extend(_half_replaced(years, relearnt, transitions, swings))
    return findings
