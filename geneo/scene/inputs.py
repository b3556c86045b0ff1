"""The interface of a scene's inputs, which are rasters or products. Each lists its bands, and opens those picked."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from geneo.bands import BandInfo
from geneo.options.sources import Source
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.scene.band import Band


@dataclass(eq=False)
class InputBand:
    """A band of an input that --bands may pick, and that has not been opened yet.

    `number` identifies it to its `owner`: a raster's band number, or an index into a product's bands.
    """

    owner: "SceneInput"
    number: int
    info: BandInfo


class SceneInput(ABC):
    """One of the paths that make up a scene: a raster or a product.

    `default_bands` are stacked unless --bands picks others. `extra_bands` are a product's other bands, which only
    --bands reaches by name. Values of `date` that have the same length sort in order of time. A product's
    `origin` is its platform, and a text by which a newer processing of the same pass sorts later.
    """

    path: Source
    default_bands: list[InputBand]
    extra_bands: list[InputBand]
    date: str | None
    paths: list[Source]
    origin: tuple[str, str] = ("", "")

    @abstractmethod
    def grid_file(self, picked: Sequence[InputBand]) -> RasterFile:
        """The file whose grid best suits the picked bands."""

    @abstractmethod
    def open(self, picked: Sequence[InputBand], grid: Grid) -> list[Band]:
        """Open the picked bands, with their quality masks on the scene's grid."""

    def without_quality(self, bands: Sequence[InputBand]) -> list[Band]:
        """Bands of a plain raster without their quality masks, for finding untagged fill. A product gives none."""
        return []
