"""The short names by which formulas and phrases refer to a model's bands."""

import re
from collections.abc import Sequence

from geneo.bands import BandInfo, Timeline
from geneo.methods.planes import data_plane

_SHORT_WORD = re.compile(r"[^\W\d]\w{0,10}")
_NUMBERED = re.compile(r"^b(?=\d+$)")  # b6 is the sixth band of a stack, and B6 the band of that name
_PLANE_NAME = re.compile(r"[DST]\d+")  # a band with such a name would be mistaken for a plane


def _dated_names(bands: Sequence[BandInfo]) -> list[str]:
    """Each band's name as an identifier. It ends with its date's number, or with a running number if it is repeated.

    Even a unique name keeps its date, since the file of a long series names only the bands that the model reads.
    """
    names = [re.sub(r"\W+", "_", info.word) for info in bands]
    dated = []
    for index, (name, info) in enumerate(zip(names, bands, strict=True)):
        if name and (info.date or names.count(name) > 1):
            occurrence = names[: index + 1].count(name)
            name = f"{name}_{info.date or occurrence}"
        dated.append(name)
    return dated


def _stack_words(bands: Sequence[BandInfo], fallbacks: Sequence[str]) -> list[str]:
    """Each band's role or name if that is short and unique, or else its fallback."""
    names = [_NUMBERED.sub("B", name) for name in _dated_names(bands)]
    words = []
    for name, fallback in zip(names, fallbacks, strict=True):
        is_usable = _SHORT_WORD.fullmatch(name) and not _PLANE_NAME.fullmatch(name) and names.count(name) == 1
        words.append(name if is_usable else fallback)
    return words


def layer_words(bands: Sequence[BandInfo], timeline: Timeline) -> list[str]:
    """The name of each band of a series without its period, such as nir, or band3 for a layer without a short name."""
    undated = range(timeline.band_count, len(bands))
    fallbacks = [f"band{layer + 1}" for layer in range(timeline.width)] + [str(data_plane(band)) for band in undated]
    words = _stack_words([*timeline.layers, *bands[timeline.band_count :]], fallbacks)
    return words[: timeline.width] * timeline.calendar.count + words[timeline.width :]


def band_words(bands: Sequence[BandInfo], timeline: Timeline | None = None) -> list[str]:
    """The name of each band in formulas, such as nir or D4. In a series it ends with the period, as in nir_Aug."""
    if timeline is None:
        return _stack_words(bands, [str(data_plane(band)) for band in range(len(bands))])
    words = layer_words(bands, timeline)
    for band in range(timeline.band_count):
        words[band] += f"_{timeline.calendar.tag(timeline.period_of(band))}"
    return words
