"""Which bands the words of --bands mean, and which a model's memory of them does."""

import itertools
import re
from collections.abc import Sequence
from contextlib import suppress

from geneo.bands import BandMemory, PickedBands, has_band_numbers, is_spelling_of
from geneo.errors import GeneoError, listing, suggest
from geneo.scene.inputs import Offer, SceneInput

_NUMBER_OR_RANGE = re.compile(r"(?P<first>\d{1,9})(?:-(?P<last>\d{1,9}))?")
_POSITION = re.compile(r"(?P<letter>[bd])(?P<number>\d{1,9})")


class Picker:
    def __init__(self, inputs: Sequence[SceneInput], scene_name: str) -> None:
        self.stacked = [band for item in inputs for band in item.offers]
        self._reachable = [band for item in inputs for band in item.offers + item.extras]
        self._scene_name = scene_name

    def _numbered(self, word: str, first: int, last: int) -> list[Offer]:
        count = len(self.stacked)
        if not 1 <= first <= last <= count:
            raise GeneoError(f"{self._scene_name}: has no band {word}; --bands counts its {count} bands from 1")
        return self.stacked[first - 1 : last]

    def _unknown(self, word: str) -> GeneoError:
        names = [name for band in self._reachable for name in (band.info.role, band.info.name) if name]
        remedy = suggest(word, names) if names else "its bands have no names, so give --bands numbers"
        return GeneoError(f"{self._scene_name}: has no band '{word}'; {remedy}")

    def _named(self, word: str) -> list[Offer]:
        """Those of exactly that name or role, or else those whose name is another spelling of it."""
        exact = [band for band in self._reachable if word.lower() in (band.info.role, (band.info.name or "").lower())]
        return exact or [band for band in self._reachable if is_spelling_of(word, band.info.name)]

    def _by_date(self, word: str) -> list[list[Offer]]:
        """A name gives one band for each date that has it; numbers give one group."""
        if span := _NUMBER_OR_RANGE.fullmatch(word):
            return [self._numbered(word, int(span["first"]), int(span["last"] or span["first"]))]
        if named := self._named(word):
            return [[band] for band in named]
        position = _POSITION.fullmatch(word.lower())
        if position and (position["letter"] == "d" or not has_band_numbers(band.info for band in self._reachable)):
            number = int(position["number"])
            return [self._numbered(word, number, number)]
        raise self._unknown(word)

    def pick(self, words: Sequence[str]) -> list[Offer]:
        """Bands by number, range or name. A name that several dates have picks it from each, date by date."""
        if not words:
            return self.stacked
        picked = []
        for groups_of_a_date in itertools.zip_longest(*map(self._by_date, words), fillvalue=[]):
            for group in groups_of_a_date:
                picked += group
        return picked

    def _as_positions(self, words: Sequence[str]) -> list[str]:
        """How older models read a word such as B3 that was not exactly a band's name."""
        names = {(band.info.name or "").lower() for band in self._reachable}
        plain = [re.sub(r"^s[rt]_", "", word.lower()) for word in words]
        return [word[1:] if _POSITION.fullmatch(word) and word not in names else word for word in plain]

    def _readings(self, picked: PickedBands, roles: Sequence[str]) -> list[list[Offer]]:
        """By today's rules; as older models meant them; and by the roles, for a sensor that numbers bands otherwise."""
        readings = []
        error = None
        for words in (picked.words, self._as_positions(picked.words), roles or picked.words):
            try:
                readings.append(self.pick(words))
            except GeneoError as unknown:
                error = error or unknown
        if error and not readings:
            raise error
        return readings

    def _by_roles(self, memory: BandMemory) -> list[Offer]:
        """A stack of another size may still have just one band of each role that the model needs."""
        found = [self._named(role) for role in memory.roles]
        if found and all(len(offers) == 1 for offers in found):
            return [offers[0] for offers in found]
        return self.stacked

    def pick_as_trained(self, memory: BandMemory) -> list[Offer]:
        """A training's --bands stands in for a missing one when this stack is of the same size."""
        suitable = [picked for picked in memory.picks if picked.stack_size == len(self.stacked)]
        if not suitable:
            return self._by_roles(memory) if len(self.stacked) != len(memory.infos) else self.stacked
        if len(suitable) == 1:
            readings = self._readings(suitable[0], memory.roles)
            as_trained = [bands for bands in readings if memory.has_names_of(band.info for band in bands)]
            return as_trained[0] if as_trained else self.pick(suitable[0].words)

        fitting = []
        for picked in suitable:
            with suppress(GeneoError):
                fitting.append(self.pick(picked.words))
        as_trained = [bands for bands in fitting if memory.has_names_of(band.info for band in bands)]
        first, *others = as_trained or fitting or [self.stacked]
        if any(bands != first for bands in others):
            ways = listing(f"'{','.join(picked.words) or 'all'}'" for picked in suitable)
            raise GeneoError(
                f"{self._scene_name}: the training scenes had their bands picked in several ways ({ways}); "
                "say with --bands which suits this one"
            )
        return first
