"""Compares two years of a series by their summaries, and matches one year to the other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array, is_valid
from geneo.bands import Timeline
from geneo.kernels.sums import weighted_sums
from geneo.mapping.matching import BandMatch, Match, fit_images, on_unchanged_blocks, rescaled, sample_to_match
from geneo.mapping.radiometry import Radiometry, guiding_bands
from geneo.scene.scene import Scene
from geneo.system.threads import Workers

_PARTS = 4  # of the calendar, which for a year are its seasons
_GAIN_FACTOR = 2  # the most by which a period's gain may differ from its layer's usual one


@dataclass(frozen=True)
class YearSummary:
    """The means of some layers over a few parts of the calendar, in which two years can be compared.

    Single periods differ with the days of their looks and with their gaps. Over a season, most of that cancels.
    `groups` has the bands of each mean.
    """

    groups: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, timeline: Timeline, bands: Sequence[int]) -> "YearSummary":
        """The summary of those of these bands that belong to a period. Of very many means, an even spread is kept."""
        groups = defaultdict(list)
        for band in filter(timeline.is_dated, bands):
            part = _PARTS * timeline.period_of(band) // timeline.calendar.count
            groups[timeline.layer_of(band), part].append(band)
        means = [tuple(groups[key]) for key in sorted(groups)] or [tuple(bands)]
        return cls(tuple(means[index] for index in guiding_bands(len(means))))

    @property
    def bands(self) -> list[int]:
        return sorted(band for group in self.groups for band in group)

    def planes(self, bands: Sequence[int], image: Array) -> Array:
        """The summary of an image of these bands, in float32."""
        plane_of = dict(zip(bands, image, strict=True))
        means = []
        for group in self.groups:
            planes = [plane_of[band].astype(np.float32, copy=False) for band in group]
            means.append(weighted_sums(planes, np.full((1, len(group)), 1 / len(group)), np.zeros(1)))
        return np.concatenate(means)


class SeriesMatch(Match):
    """The match of a series. Its bands are named after their layers, and its text has one row for each layer."""

    def _rows(self) -> list[list[str]]:
        def span(values: list[float]) -> str:
            return f"{min(values):.3g} to {max(values):.3g}" if len(values) > 1 else f"{values[0]:.3g}"

        rows = [["  layer", "gains", "offsets"]]
        for name in dict.fromkeys(entry.name for entry in self.bands):
            entries = [entry for entry in self.bands if entry.name == name]
            rows.append([f"  {name}", span([each.gain for each in entries]), span([each.offset for each in entries])])
        return rows


def _steadied(gains: Array, layers: Array) -> Array:
    """The gains, each kept near the median of its layer's.

    A period that was filled in may lack the contrast that the other year has. A high gain would only magnify its noise.
    """
    usual = np.array([np.median(gains[layers == layer]) for layer in layers])
    return gains.clip(usual / _GAIN_FACTOR, usual * _GAIN_FACTOR)


def matched_series(scene: Scene, reference: Scene, bands: Sequence[int], workers: Workers) -> tuple[Scene, Match]:
    """Give each of these bands the reference's mean and spread, on the ground whose year changed least.

    Values that were filled in count like any others, since the model reads them and was trained on them too.
    """
    timeline = scene.timeline
    assert timeline is not None
    pair = sample_to_match(scene, reference, bands, workers)
    is_in_both = is_valid(pair.now) & is_valid(pair.then)
    summary = YearSummary.of(timeline, bands)
    now, then = (np.where(is_in_both, summary.planes(bands, image), np.nan) for image in (pair.now, pair.then))
    fit = fit_images(now, then, None, f"{scene.name} and {reference.name}", "or leave out --match")

    now, then = on_unchanged_blocks(fit, pair.now, pair.then)
    layers = np.array([timeline.layer_of(band) if timeline.is_dated(band) else band for band in bands])
    gains = _steadied(Radiometry.between(now, then).gains, layers)
    offsets = then.mean(axis=1, dtype=np.float64) - gains * now.mean(axis=1, dtype=np.float64)
    entries = [
        BandMatch.of(band, scene.bands[band].info.word or f"band {layer + 1}", gain, offset)
        for band, layer, gain, offset in zip(bands, layers, gains, offsets, strict=True)
    ]
    return rescaled(scene, entries), SeriesMatch(reference.name, tuple(entries), float(fit.unchanged.mean()))
