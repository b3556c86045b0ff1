"""The interface that every kind of product has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

from geneo.arrays import Array
from geneo.bands import OTHER_ROLES, ROLES, BandInfo
from geneo.options.sources import Source
from geneo.scene.quality import QualityScheme

ONLY_RESOLUTION = 0  # of a product whose first band always sets the grid


@dataclass(frozen=True)
class ProductBand:
    """A band's files, by their resolution in metres. Its value is stored * scale + offset, except for `fills`.

    A doubtful offset may have been applied to the pixels already.
    """

    files: Mapping[int, str]
    info: BandInfo
    scale: float
    offset: float
    fills: tuple[float, ...]
    has_doubtful_offset: bool = False


class QualityBand(NamedTuple):
    files: Mapping[int, str]
    scheme: QualityScheme
    band: int = 1

    def has(self, flag: str) -> bool:
        return self.scheme.has(flag)


class QualityShapes(NamedTuple):
    """By the words of --qa, polygons in the bands' CRS. Each is its outer ring and then its holes."""

    polygons: Mapping[str, Sequence[Sequence[Array]]]

    def has(self, flag: str) -> bool:
        return flag in self.polygons


@dataclass(frozen=True)
class Product:
    """`locations` say where GDAL finds each file, by its name."""

    path: Source
    bands: list[ProductBand]
    quality: Sequence[QualityBand | QualityShapes]
    date: str | None
    locations: dict[str, str]


def in_usual_order(bands: Sequence[ProductBand]) -> list[ProductBand]:
    return sorted(bands, key=lambda band: (ROLES + OTHER_ROLES).index(band.info.role or ""))


@dataclass(frozen=True)
class LooseBand:
    """What the name of a band file tells, away from its product."""

    role: str | None = None
    date: str | None = None


class ProductFormat(ABC):
    """One kind of product. A new one is a subclass in a file of its own, and an entry in registry.py."""

    band_files: str = ""  # what a folder needs for this format to claim it, for a message

    @abstractmethod
    def claims(self, path: Source) -> bool:
        """Whether this folder or file is such a product. It leaves alone what may be another's."""

    @abstractmethod
    def open(self, path: Source, cleanup: ExitStack) -> Product: ...

    @abstractmethod
    def files(self, path: Source) -> Sequence[Source]:
        """All that the product is read from."""

    def scenes(self, path: Source) -> Sequence[Source]:
        """A source for each of its scenes, if it may hold several."""
        return [path]

    def scene_name(self, path: Source) -> str | None:
        """What its map is called, if that is not just the name of its folder or file."""
        return None

    def recognise_band_file(self, file_name: str) -> LooseBand | None:
        return None
