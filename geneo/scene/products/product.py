"""The interface that every kind of product has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from geneo.bands import BandInfo
from geneo.options.sources import Source


@dataclass(frozen=True)
class ProductBand:
    """A band's file. Its value is stored * scale + offset, except where `fill` is stored."""

    file: str
    info: BandInfo
    scale: float
    offset: float
    fill: float | None


@dataclass(frozen=True)
class QualityBand:
    """By the words of --qa, the bits that are all set where that flag is raised."""

    file: str
    patterns: dict[str, int]


@dataclass(frozen=True)
class Product:
    """`bands` start with the usual roles, in their order. `locations` say where GDAL finds each file, by its name."""

    path: Source
    bands: list[ProductBand]
    quality: QualityBand | None
    date: str | None
    locations: dict[str, str]


@dataclass(frozen=True)
class LooseBand:
    """What the name of a band file tells, away from its product."""

    role: str | None = None
    date: str | None = None


class ProductFormat(ABC):
    """One kind of product. A new one is a subclass in a file of its own, and an entry in registry.py."""

    band_files: str  # what a folder needs for this format to claim it, for a message

    @abstractmethod
    def claims(self, path: Source) -> bool:
        """Whether this folder or file is such a product, going by names. It leaves alone what may be another's."""

    @abstractmethod
    def open(self, path: Source, cleanup: ExitStack) -> Product: ...

    @abstractmethod
    def files(self, path: Source) -> Sequence[Source]:
        """The files on disk that the product is read from."""

    @abstractmethod
    def scene_name(self, file_name: str) -> str | None:
        """The name of a product's archive or metadata file without its ending, if it is one."""

    @abstractmethod
    def recognise_band_file(self, file_name: str) -> LooseBand | None: ...
