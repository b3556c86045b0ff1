"""Gathers the looks of a composite's scenes, so that each pass counts once however often it is given."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from geneo.bands import BandInfo, Timeline
from geneo.periods import STEP, Calendar
from geneo.scene.band import Band
from geneo.scene.looks import Look, Series, period_bands
from geneo.scene.scene import Scene
from geneo.scene.series.naming import without_product_id

log = logging.getLogger(__name__)


class Part(NamedTuple):
    """One tile or one processing of a pass. It has each band of the composite, or None for one that it lacks."""

    bands: tuple[Band | None, ...]
    pass_key: Hashable  # equal for the parts of one pass
    version: str  # of two parts of one pass, the newer sorts last


def in_one_period(scene: Scene, looks: Sequence[Look], layers: Sequence[BandInfo] = ()) -> Scene:
    """A scene whose bands are the medians of these looks. By default its layers are all those of `scene`."""
    if scene.timeline:
        layers = layers or (*scene.timeline.layers, *scene.infos[scene.timeline.band_count :])
    timeline = Timeline(Calendar(STEP, 1), tuple(layers or scene.infos))
    series = Series(timeline, tuple(replace(look, period=0) for look in looks))
    return replace(scene, bands=tuple(period_bands(series)), dates=1, series=series)


def _stored_at(look: Look) -> Hashable:
    """Where a look's pixels are stored, which is the same under any path to its files."""
    return tuple((os.path.realpath(band.file.location), band.index) for band in look.parts[0] if band)


class _Passes:
    """Tells which pass each look of some scenes belongs to.

    A date that every file has may be that of an export or of a project. So it marks a pass only beside a platform, or
    among files whose names differ only by a tile's id or a version.
    """

    def __init__(self, scenes: Sequence[Scene]) -> None:
        origins = [scene.origin for scene in scenes if scene.origin]
        days = {look.day for scene in scenes if scene.series for look in scene.series.looks if look.day}
        self._days_tell_passes = len(days.union(origin.day for origin in origins)) > 1
        self._platforms: dict[date, set[str]] = defaultdict(set)
        for origin in origins:
            self._platforms[origin.day] |= {origin.platform} - {""}

    def _only_platform(self, day: date) -> str:
        """The platform of a look that names none, which is its day's only one."""
        return min(self._platforms[day]) if len(self._platforms[day]) == 1 else ""

    def parts_of(self, scene: Scene) -> list[Part]:
        """The parts of a scene's looks. A look whose pass is not known is a pass by itself."""
        assert scene.series
        origin = scene.origin
        if origin and origin.is_exact:
            bands = scene.series.looks[0].parts[0]
            if origin.platform or self._days_tell_passes:
                return [
                    Part(bands, (origin.day, origin.platform or self._only_platform(origin.day), 1), origin.version)
                ]
            if (bare_name := without_product_id(origin.version)) != origin.version:
                return [Part(bands, (origin.day, bare_name), origin.version)]
        parts = []
        looks_of_day: Counter[date] = Counter()
        for look in scene.series.looks:
            pass_key = _stored_at(look)
            if look.day and self._days_tell_passes:
                looks_of_day[look.day] += 1
                pass_key = (look.day, self._only_platform(look.day), looks_of_day[look.day])
            parts += [Part(bands, pass_key, "") for bands in look.parts]
        return parts


def _warn_of_repeats(scenes: Sequence[Scene]) -> None:
    seen = set()
    for scene in scenes:
        assert scene.series
        places = tuple(map(_stored_at, scene.series.looks))
        if places in seen:
            log.warning("%s is given more than once, and counts once; leave the repeats out", scene.name)
        seen.add(places)


def parts_of(scenes: Sequence[Scene]) -> list[Part]:
    """The parts of all looks, in the order given."""
    _warn_of_repeats(scenes)
    passes = _Passes(scenes)
    return [part for scene in scenes for part in passes.parts_of(scene)]


def by_pass(parts: Sequence[Part]) -> list[list[int]]:
    """The indices of each pass's parts, with the newest first. The passes are in the order given."""
    indices: dict[Hashable, list[int]] = {part.pass_key: [] for part in parts}
    for index in sorted(range(len(parts)), key=lambda index: parts[index].version, reverse=True):
        indices[parts[index].pass_key].append(index)
    return list(indices.values())


def as_looks(parts: Sequence[Part]) -> list[Look]:
    """A look for each pass."""
    return [Look(0, None, tuple(parts[index].bands for index in indices)) for indices in by_pass(parts)]


def as_one_scene(scenes: Sequence[Scene], parts: Sequence[Part], layers: Sequence[BandInfo]) -> Scene:
    """The scene whose looks are the `parts` of some scenes on one grid, and whose bands are their medians."""
    fills = tuple(fill for scene in scenes for fill in scene.fills)
    are_all_dated = all(scene.spans for scene in scenes)
    spans = tuple(span for scene in scenes for span in scene.spans) if are_all_dated else ()
    return in_one_period(replace(scenes[0], fills=fills, spans=spans), as_looks(parts), layers)
