"""The years of the maps that `change` is given, and the checks of their order and their seasons."""

import itertools
import logging
from collections.abc import Sequence
from typing import NamedTuple

from geneo.errors import GeneoError, listing
from geneo.mapping.caveats import short_names
from geneo.mapping.checks.seasons import are_of_different_seasons, season_caveat
from geneo.raster.files import RasterFile
from geneo.scene.map_dates import map_dates, map_years
from geneo.spans import Span

log = logging.getLogger(__name__)

_GIVE_YEARS = "give the maps' years with --years"


class _DatedMap(NamedTuple):
    name: str
    year: int
    span: Span


def years_of(files: Sequence[RasterFile]) -> list[int]:
    """The year of each map, by its tags or its name. The maps must all have one, and be in order."""
    found = map_years(files, _GIVE_YEARS)
    years = [year for year in found if year is not None]
    if len(years) < len(files):
        undated = [file.name for file, year in zip(files, found, strict=True) if year is None]
        raise GeneoError(
            f"{listing(undated, 4)}: no year was found in the tags or the name, and --when needs one for every map; "
            f"put it in the name, as in cover-2021.tif, or {_GIVE_YEARS}"
        )
    for (earlier, earlier_year), (later, later_year) in itertools.pairwise(zip(files, years, strict=True)):
        if later_year == earlier_year:
            raise GeneoError(
                f"{earlier.name} and {later.name} are both of {later_year}, and --when needs one map a year; "
                f"leave one out, join them with geneo composite, or {_GIVE_YEARS}"
            )
        if later_year < earlier_year:
            raise GeneoError(
                f"{later.name} is of {later_year}, but comes after {earlier.name} of {earlier_year}; "
                f"list the maps with the earliest first, or {_GIVE_YEARS}"
            )
    return years


def _sure_dates(files: Sequence[RasterFile]) -> list[_DatedMap]:
    """The maps whose dates are known without a guess."""
    named = zip(short_names(files), map_dates(files), strict=True)
    return [_DatedMap(name, dated.year, dated.span) for name, dated in named if dated and not dated.doubt]


def warn_of_the_order(files: Sequence[RasterFile]) -> None:
    """Warn if a map is of an earlier year than the one before it, which turns gains into losses."""
    for earlier, later in itertools.pairwise(_sure_dates(files)):
        if later.year < earlier.year:
            log.warning(
                "%s is of %d, but comes after %s of %d; list the maps with the earliest first, or %s",
                *(later.name, later.year, earlier.name, earlier.year, _GIVE_YEARS),
            )
            return


def warn_of_long_steps(files: Sequence[RasterFile], years: Sequence[int]) -> None:
    """Warn if the maps lie so far apart that what --lasting undoes may have lasted for years."""
    known = years or [each.year for each in _sure_dates(files)]
    steps = [later - earlier for earlier, later in itertools.pairwise(known)]
    if len(known) == len(files) and min(steps) > 1:
        log.warning(
            "the maps are at least %d years apart, so a change that only one of them shows may have lasted for years; "
            "leave out --lasting to keep such changes",
            min(steps),
        )


def warn_of_seasons_between(files: Sequence[RasterFile], known: Sequence[str]) -> tuple[str, ...]:
    """Warn of the two maps whose seasons differ most, if any differ, and return that as a caveat.

    Two dates are passed over if one of the `known` caveats names them both, as that of `update` does.
    """
    pairs = [
        (earlier, later)
        for earlier, later in itertools.combinations(_sure_dates(files), 2)
        if are_of_different_seasons(earlier.span, later.span)
        and not any(str(earlier.span) in caveat and str(later.span) in caveat for caveat in known)
    ]
    if not pairs:
        return ()
    earlier, later = max(pairs, key=lambda pair: pair[0].span.days_apart_in_the_year(pair[1].span))
    caveat = f"{later.name}: {season_caveat([later.span], [earlier.span], earlier.name)}"
    log.warning("%s", caveat)
    return (caveat,)
