"""Planes that remote sensing already knows to be useful."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo
from geneo.kernels.shapes import CIRCLE, SQUARE
from geneo.methods.feature.graph import Node, band_node, make_node
from geneo.text.numbers import rounded

_SOURCES = 12  # bands that get the whole treatment in the bank
_RICH = 60  # bands beyond which the spectrum alone, smoothed, validates as well
_BANK_BANDS = 250
_PAIRS = 100


def date_length(bands: Sequence[BandInfo]) -> int:
    """How many bands one date seems to have: by repeating names, or else half of a long stack without roles."""
    names, count = [info.role or info.name for info in bands], len(bands)
    for period in range(1, count // 2 + 1):
        if all(names) and count % period == 0 and names == names[:period] * (count // period):
            return period
    return count // 2 if count % 2 == 0 and 4 <= count <= 30 and not any(info.role for info in bands) else count


def _spread(count: int, most: int) -> list[int]:
    return sorted({round(place) for place in np.linspace(0, count - 1, min(count, most))})


def indices(bands: Sequence[BandInfo], rng: np.random.Generator) -> list[Node]:
    """Bands, normalised differences of two bands, and the change in each from the first date to the last."""
    raw, period = [band_node(band) for band in range(len(bands))], date_length(bands)
    last = len(bands) - period
    pairs = list(itertools.combinations(range(period if len(bands) > 8 else len(bands)), 2))
    planes = [raw[band] for band in _spread(len(raw), 60)]
    for low, high in (pairs[index] for index in np.sort(rng.permutation(len(pairs))[:_PAIRS])):
        planes.append(make_node("CONTRAST", raw[low], raw[high]))
        if last and high < period:
            later = make_node("CONTRAST", raw[last + low], raw[last + high])
            planes += [later, make_node("SUBP", planes[-1], later)]
    planes += [make_node("CONTRAST", raw[band], raw[last + band]) for band in range(period if last else 0)]
    return list(dict.fromkeys(planes))


def smoothed(plane: Node, radius: int) -> Node:
    return make_node("GAUSS", plane, parameters=[radius])


def despeckled(plane: Node) -> list[Node]:
    """Ways to clean a plane before it is thresholded. The median and the closing leave its edges in place."""
    filters = [make_node(name, plane, parameters=(radius, CIRCLE)) for name in ("MEDIAN", "CLOSE") for radius in (2, 3)]
    return [*filters, smoothed(plane, 2), smoothed(plane, 4)]


def bank(bands: Sequence[BandInfo], values: Callable[[Node], Array]) -> list[list[Node]]:
    """A broad, fixed set of planes: bands and indices at several scales, bent at their quartiles, and texture.

    They come in groups that share genes. `values` gives a plane at the labelled pixels.
    """
    chosen = [band_node(band) for band in _spread(len(bands), _SOURCES if len(bands) <= _RICH else 0)]
    period = date_length(bands) if 8 < len(bands) <= _SOURCES else len(chosen)
    pairs = [(i, i + step) for step in (1, 3) for i in range(len(chosen) - step) if i // period == (i + step) // period]
    pairs = pairs[:14] + [(i, i + period) for i in range(len(chosen) - period)]

    def bends(plane: Node) -> list[Node]:
        sample = values(plane)
        levels = np.percentile(sample[:: 1 + len(sample) // 4000], [25, 50, 75])
        return [make_node("CLIP_HI", plane, parameters=[rounded(level, 3)]) for level in levels]

    others = [band_node(band) for band in _spread(len(bands), _BANK_BANDS)]
    groups = [[smoothed(band, 2)] for band in others if band not in chosen]
    for source in chosen + [make_node("CONTRAST", chosen[low], chosen[high]) for low, high in dict.fromkeys(pairs)]:
        near = smoothed(source, 2)
        bent = [smoothed(bend, radius) for bend in bends(source) for radius in (3, 6)]
        groups.append([source, near, smoothed(source, 7), bends(near)[1], *bent])
    for band in chosen:
        textures = [smoothed(make_node(name, band, parameters=(1, SQUARE)), 3) for name in ("SD", "ERODE", "DILATE")]
        groups.append([*textures, make_node("SD", band, parameters=(3, SQUARE))])
    return groups
