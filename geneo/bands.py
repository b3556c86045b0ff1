"""What is known about a band, in a scene or in a model."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

FEW_BANDS = 24  # a longer stack is taken for a cube, whose neighbouring bands are much alike
ROLES = ("blue", "green", "red", "nir", "swir1", "swir2")
OTHER_ROLES = ("coastal", "pan", "cirrus", "thermal", "thermal2")

# Units.
SURFACE = "surface reflectance"
TOP_OF_ATMOSPHERE = "toa reflectance"
KELVIN = "kelvin"
STORED = "digital numbers"

_BAND_NUMBER = re.compile(r"(?:[a-z]+_)?b(?:and)?[_ ]?0*(\d{1,3}a?)")


def band_key(name: str) -> str:
    """The form in which spellings such as B4, B04, SR_B4 and Band 4 are equal."""
    number = _BAND_NUMBER.fullmatch(name.lower())
    return f"b{number[1]}" if number else name.lower()


@dataclass(frozen=True)
class BandInfo:
    """`role` and `unit` come from a product and can be relied on; `name` is whatever the file suggests."""

    name: str | None = None
    role: str | None = None
    unit: str | None = None
    date: int | None = None  # 1 for the earliest date of a stack, where it has several and their order is known

    @property
    def word(self) -> str:
        """The best name that the band has, or an empty text."""
        return self.role or self.name or ""

    @property
    def title(self) -> str | None:
        if self.word and self.date:
            return f"{self.word} of date {self.date}"
        return self.word or None


@dataclass(frozen=True)
class PickedBands:
    """The words of a training's --bands, and the size of the stack that they picked from."""

    words: tuple[str, ...]
    stack_size: int


@dataclass(frozen=True)
class BandMemory:
    """How a training picked its bands, in one way or in one for each scene, and what bands that gave."""

    picks: tuple[PickedBands, ...] = ()
    infos: tuple[BandInfo, ...] = ()

    def has_names_of(self, infos: Iterable[BandInfo]) -> bool:
        words = [band_key(info.word) for info in infos]
        return any(words) and words == [band_key(info.word) for info in self.infos]


def has_band_numbers(infos: Iterable[BandInfo]) -> bool:
    """Whether some have names such as B4, which a position could be mistaken for."""
    return any(_BAND_NUMBER.fullmatch((info.name or "").lower()) for info in infos)
