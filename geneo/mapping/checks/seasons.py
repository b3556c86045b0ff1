"""Whether two dates are of different seasons, in which the same class can look like another."""

import logging
from collections.abc import Sequence

from geneo.scene.scene import Scene
from geneo.spans import Span

log = logging.getLogger(__name__)

_MOST_DAYS_APART = 75  # in the year; the clear looks of one summer often lie two months apart
_DAYS_IN_A_MONTH = 30.4


def are_of_different_seasons(first: Span, second: Span) -> bool:
    """Whether two spans' middles lie far apart in the year, and each outside the other's part of it."""
    if not (first.has_a_season and second.has_a_season):
        return False
    reach = max(_MOST_DAYS_APART, first.length.days / 2, second.length.days / 2)
    return first.days_apart_in_the_year(second) > reach


def season_difference(spans: Sequence[Span], others: Sequence[Span], other_name: str) -> str | None:
    """A clause that says how a scene's season differs from another's, or None if it does not or is not known.

    Stacks of several dates, such as before and after a fire, are compared date by date.
    """
    if len(spans) != len(others):
        return None
    for span, other in zip(spans, others, strict=True):
        if are_of_different_seasons(span, other):
            months = span.days_apart_in_the_year(other) / _DAYS_IN_A_MONTH
            return (
                f"it is of another season than {other_name} ({span} against {other}, "
                f"{months:.0f} months apart in the year)"
            )
    return None


def season_caveat(spans: Sequence[Span], others: Sequence[Span], other_name: str) -> str | None:
    """A warning if dates that are to be compared are of different seasons."""
    difference = season_difference(spans, others, other_name)
    if difference is None:
        return None
    return (
        f"{difference}, so crops, leaves and water levels may pass for a change of class; "
        "use scenes of one season, or check the areas of the classes"
    )


def warn_of_seasons(scene: Scene, other: Scene, other_name: str) -> tuple[str, ...]:
    """Warn if two scenes are of different seasons, and return that as a caveat for the first one's map.

    --strict does not refuse for this, since the map may be right. Two series share a calendar, and so their seasons.
    """
    caveat = None if scene.series or other.series else season_caveat(scene.spans, other.spans, other_name)
    if caveat is None:
        return ()
    log.warning("%s: %s", scene.name, caveat)
    return (caveat,)
