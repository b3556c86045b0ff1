"""One path of a scene, a raster or a product. Its bands are offered by name, and only those picked are opened."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from geneo.bands import BandInfo
from geneo.options.sources import Source
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.scene.band import Band


@dataclass(eq=False)
class Offer:
    """A band that --bands may pick. `number` is its place in its `owner`, in that one's own terms."""

    owner: "SceneInput"
    number: int
    info: BandInfo


class SceneInput(ABC):
    """`extras` are a product's other bands, which only --bands reaches. Dates of one length sort in order of time."""

    offers: list[Offer]
    extras: list[Offer]
    date: str | None
    paths: list[Source]

    @abstractmethod
    def grid_file(self, picked: Sequence[Offer]) -> RasterFile:
        """The file whose grid is best for these of its bands."""

    @abstractmethod
    def open(self, picked: Sequence[Offer], grid: Grid) -> list[Band]:
        """These of its bands, with their masks on the scene's grid."""

    def bands_without_quality(self) -> list[Band]:
        """All of its bands, if it is a plain raster."""
        return []
