"""The layers that a scene's timed bands make up, and how --bands names or counts them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from geneo.bands import OTHER_ROLES, ROLES, BandInfo, band_key, is_spelling_of
from geneo.errors import GeneoError, suggest
from geneo.scene.series.dating import TimedBand, by_input
from geneo.scene.series.passes import Pass, passes_of
from geneo.scene.series.request import NotASeries
from geneo.scene.series.steps import natural_order

_NUMBERS = re.compile(r"[bd]?(?P<first>\d{1,9})(?:-(?P<last>\d{1,9}))?", re.IGNORECASE)
_SPECTRUM = ("coastal", *ROLES[:3], "rededge1", "rededge2", "rededge3", "nir_broad", *ROLES[3:])
_ROLE_ORDER = tuple(dict.fromkeys(_SPECTRUM + OTHER_ROLES))


class Choice(NamedTuple):
    """The layers of a series by their keys, and the bands that stand beside it."""

    keys: list[str]
    undated: list[TimedBand]


def _usual_order(key: str) -> tuple[int, list[tuple[int, str]]]:
    return _ROLE_ORDER.index(key) if key in _ROLE_ORDER else len(_ROLE_ORDER), natural_order(key)


def goes_by(info: BandInfo, word: str) -> bool:
    return word.lower() == info.role or is_spelling_of(word, info.name)


class Layers:
    """Bands sorted into passes and layers. A layer that has fewer than `fewest_dates`, such as a DEM, is undated.

    Layers come in the order of the stacks that hold them, or of the earliest file that has them all. The files of a
    date come in no order, so layers that are spread over those are sorted by wavelength and name.
    """

    def __init__(self, bands: Sequence[TimedBand], fewest_dates: int = 2) -> None:
        self.bands = bands
        self.passes = passes_of(bands)
        self.key_of = {band: key for each in self.passes for part in each.parts for key, band in part.items()}
        self.bands_of: dict[str, list[TimedBand]] = defaultdict(list)
        for band in bands:
            if band in self.key_of:
                self.bands_of[self.key_of[band]].append(band)
        self.dated_keys = self._in_order([key for key in self.bands_of if self.count_dates(key) >= fewest_dates])
        self.undated = [band for band in bands if self.key_of.get(band) not in self.dated_keys]

    def _in_order(self, keys: list[str]) -> list[str]:
        inputs = by_input([band for key in keys for band in self.bands_of[key]])
        if any(len({band.time for band in bands}) > 1 for bands in inputs.values()):
            return keys
        for part in (part for each in self.passes for part in each.parts):
            if part.keys() >= set(keys) and len({part[key].band.owner for key in keys}) == 1:
                return [key for key in part if key in keys]
        return sorted(keys, key=_usual_order)

    def count_dates(self, key: str) -> int:
        return len({band.time for band in self.bands_of[key]})

    def passes_with(self, keys: Sequence[str]) -> list[Pass]:
        """The passes that have any of these layers."""
        return [each for each in self.passes if any(key in part for part in each.parts for key in keys)]

    def info(self, key: str) -> BandInfo:
        """What a layer's bands agree on. Sensors number their bands differently, so a name may have to be left out."""
        infos = [band.layer for band in self.bands_of[key]]
        names = sorted({info.name for info in infos if info.name})
        units = {info.unit for info in infos} - {None}
        return BandInfo(
            names[0] if len(set(map(band_key, names))) == 1 else None,
            next((info.role for info in infos if info.role), None),
            units.pop() if len(units) == 1 and all(info.unit for info in infos) else None,
        )

    def named(self, word: str) -> Choice:
        """The layers and undated bands that go by a role or a name."""
        keys = [key for key in self.dated_keys if key == word.lower() and key in _ROLE_ORDER] or [
            key for key in self.dated_keys if any(goes_by(band.layer, word) for band in self.bands_of[key])
        ]
        if sum(key in _ROLE_ORDER for key in keys) > 1:
            raise NotASeries(f"'{word}' is {' or '.join(keys)}, depending on the sensor; give --bands by such roles")
        return Choice(keys, [] if keys else [band for band in self.undated if goes_by(band.band.info, word)])

    def _numbered(self, word: str, whole: Choice) -> Choice:
        """The layers that a number or a range counts to. The undated bands come after them."""
        span = _NUMBERS.fullmatch(word)
        if span is None:
            names = [self.info(key).word for key in self.dated_keys] + [band.band.info.word for band in self.undated]
            remedy = suggest(word, filter(None, names)) if any(names) else "name its layers with --band-names"
            raise GeneoError(f"has no band '{word}'; {remedy}")
        first, last = int(span["first"]), int(span["last"] or span["first"])
        count = len(whole.keys)
        if not 1 <= first <= last <= count + len(whole.undated):
            raise GeneoError(f"has no layer {word}; --bands counts its {count} layers from 1")
        return Choice(whole.keys[first - 1 : last], whole.undated[max(0, first - 1 - count) : max(0, last - count)])

    def picked(self, words: Sequence[str], whole: Choice) -> Choice:
        """The layers that --bands names or counts, or all of `whole` if it has no words."""
        choices = [named if any(named := self.named(word)) else self._numbered(word, whole) for word in words]
        if not choices:
            return whole
        return Choice(
            [key for each in choices for key in each.keys], [band for each in choices for band in each.undated]
        )
