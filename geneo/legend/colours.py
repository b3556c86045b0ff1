"""Colours for classes: the customary one for a common name, and for the rest clearly distinct ones."""

import colorsys
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from geneo.legend.classes import MapClass, names_of


class _CoverType(NamedTuple):
    """A common kind of land cover: the words that name it, and its customary colours."""

    words: str  # a pattern for one word of a name
    shades: tuple[str, ...]  # for the first class of this kind in a legend, and for further ones


# These follow the usual land-cover legends. Towns are lighter than forests, for readers who confuse red and green.
_COVER_TYPES = (
    _CoverType(r"forest(ed)?|wood(land)?|tree|conifer(ous)?|evergreen|deciduous", ("#1b7837", "#68ab5f", "#0b3d1c")),
    _CoverType(r"water|lake|river|sea|ocean|pond|reservoir|flood(ed)?", ("#2166ac", "#6baed6", "#08306b")),
    _CoverType(r"urban|developed|built|town|city|settlement|building|residential", ("#f2604f", "#f9b8b0", "#800026")),
    _CoverType(r"crop(land)?|agricultur(e|al)|farm(land)?|arable|cultivated|field|corn", ("#f2d024", "#ab6c28")),
    _CoverType(r"grass(land)?|herbaceous|pasture|meadow|prairie|savannah?", ("#b8e186", "#e3e3c2")),
    _CoverType(r"shrub(land|by)?|scrub|bush|heath", ("#a08a3c", "#ccb879")),
    _CoverType(r"wetland|marsh|swamp|bog|mangrove|peat(land)?", ("#41b6a6", "#b8d9eb")),
    _CoverType(r"bare|barren|soil|sand|rock|sediment|desert", ("#d9bf9a", "#8c7a6b")),
    _CoverType(r"burn(ed|t)?|fire|scar", ("#7f2704", "#fd8d3c")),
    _CoverType(r"snow|ice|glacier", ("#c6f1f7",)),
    _CoverType(r"cloud|cirrus", ("#ffffff", "#c9c9d9")),
    _CoverType(r"shadow", ("#3a3a4a",)),
    _CoverType(r"road|impervious|paved", ("#6e6e6e",)),
)
_NEGATION = re.compile(r"no|non|not|to")  # "non-forest" and "forest to town" must not get the forest's colour

# Colours for other classes, in the order of use. Colour-blind readers can also tell the first seven apart.
_DISTINCT = (
    "#d55e00", "#0072b2", "#009e73", "#f0e442", "#cc79a7", "#332288", "#56b4e9", "#882255",
    "#999933", "#222222", "#ffb58a", "#aa44ee", "#8c5a2b", "#99e6b3", "#ff2d95", "#777777",
)  # fmt: skip
_RAMP = ("#fdc926", "#ed7953", "#bd3786", "#7201a8", "#0d0887")
_CLEARLY_APART = 110  # the least `distance` between distinct colours; black to white is about 765
_WHEEL_COLOURS = 400  # how many candidates are generated once the list above is used up
_GOLDEN_STEP = 0.618  # turns of the colour wheel between hues, so that each falls in the widest gap so far


def hex_colour(parts: Sequence[int]) -> str:
    return "#{:02x}{:02x}{:02x}".format(*parts[:3])


def rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return red, green, blue


def distance(first: str, second: str) -> float:
    """The approximate difference between two colours as the eye sees it, which is most sensitive to green."""
    red, green, blue = (a - b for a, b in zip(rgb(first), rgb(second), strict=True))
    return math.sqrt(3 * red**2 + 4 * green**2 + 2 * blue**2)


def _customary_shades(name: str) -> tuple[str, ...]:
    """The customary colours for a class name, if it has any.

    The last word that has such colours decides, so a cloud shadow is coloured as a shadow.
    """
    words = re.findall(r"[a-z]+", unicodedata.normalize("NFKD", name.lower()))
    if any(map(_NEGATION.fullmatch, words)):
        return ()
    for word in reversed(words):
        for cover_type in _COVER_TYPES:
            if re.fullmatch(f"({cover_type.words})s?", word):
                return cover_type.shades
    return ()


def _wheel_colour(number: int) -> str:
    """The `number`-th generated colour. Saturation and value cycle separately, to tell similar hues apart."""
    hue = number * _GOLDEN_STEP % 1
    saturation = 0.4 + 0.25 * (number % 3)
    value = 0.95 - 0.2 * (number % 4)
    return hex_colour([round(255 * part) for part in colorsys.hsv_to_rgb(hue, saturation, value)])


def _spare_colours(taken: Sequence[str]) -> Iterator[str]:
    """Yield colours without end, each distinct from `taken` and from those yielded before.

    The listed colours that are distinct enough come first. After them comes always the generated colour that is
    furthest from all so far.
    """
    taken = list(taken)
    for colour in _DISTINCT:
        if all(distance(colour, other) >= _CLEARLY_APART for other in taken):
            taken.append(colour)
            yield colour
    wheel = map(_wheel_colour, range(_WHEEL_COLOURS))
    gaps = {colour: min(distance(colour, other) for other in taken) for colour in wheel}
    while True:
        furthest = max(gaps, key=gaps.__getitem__)
        yield furthest
        gaps = {colour: min(gap, distance(colour, furthest)) for colour, gap in gaps.items()}


def fill_in(names: Sequence[str | None], given: Sequence[str | None]) -> list[str]:
    """A colour for every class: the `given` one, or else a customary one for its name, or else a distinct one."""
    chosen = list(given)
    for index, name in enumerate(names):
        unused = [shade for shade in _customary_shades(name or "") if shade not in chosen]
        if unused and not chosen[index]:
            chosen[index] = unused[0]
    spare = _spare_colours([colour for colour in chosen if colour])
    return [colour or next(spare) for colour in chosen]


def ramp(count: int) -> list[str]:
    """Colours for classes that have an order, such as years. They grow steadily darker, from yellow to violet."""
    stops = list(map(rgb, _RAMP))
    shades = []
    for number in range(count):
        position = (len(stops) - 1) * (number / (count - 1) if count > 1 else 0.5)
        index = min(int(position), len(stops) - 2)
        ends = zip(stops[index], stops[index + 1], strict=True)
        shades.append(hex_colour([round(low + (high - low) * (position - index)) for low, high in ends]))
    return shades


def colours(legend: Sequence[MapClass]) -> list[str]:
    """A colour for every class: its own, or else one that suits its name and stands apart from the others."""
    return fill_in(names_of(legend), [entry.colour for entry in legend])
