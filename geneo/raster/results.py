"""A result that stands for a raster which a command wrote."""

import base64
import io
import math
import os
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path

import numpy as np

from geneo.arrays import Array
from geneo.legend import Legend, codes_of, colours
from geneo.options.formats import GEOTIFF, require_format
from geneo.palette import rgb
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.system.staging import AUX_XML, copy_whole
from geneo.text.display import Displayed

_PICTURE_SIDE = 600
_OPAQUE = 255


class RasterResult(Displayed, ABC):
    """Any function takes it in place of its file."""

    @abstractmethod
    def __fspath__(self) -> str: ...

    def to_array(self, masked: bool = False) -> Array:
        """The stored values: by row and column for a map, and first by band for a scene. `masked` hides nodata."""
        with gdal_environment(), RasterFile(Path(self), alpha="data") as file, file.handle() as dataset:
            values: Array = dataset.read(masked=masked)
        return values if values.dtype.kind == "f" else values[0]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Copy the GeoTIFF there."""
        require_format(path, GEOTIFF)
        return copy_whole(Path(self), Path(path), sidecar=AUX_XML)


def map_html(path: Path, legend: Legend) -> str:
    """A small picture of a class map, with its key. Empty if the file has gone."""
    from PIL import Image  # slow to import

    if not path.is_file():
        return ""
    with gdal_environment(), RasterFile(path) as file, file.handle() as dataset:
        step = math.ceil(max(dataset.shape) / _PICTURE_SIDE)
        codes = dataset.read(1, out_shape=tuple(math.ceil(side / step) for side in dataset.shape))
    pixels = np.zeros((*codes.shape, 4), np.uint8)
    key = []
    for entry, code, colour in zip(legend, codes_of(legend), colours(legend), strict=True):
        pixels[codes == code] = (*rgb(colour), _OPAQUE)
        key.append(
            f'<span style="color:{escape(colour)};text-shadow:0 0 1px #000">&#9632;</span> {escape(entry.title)}'
        )
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "PNG")
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="The map" src="data:image/png;base64,{data}"><p>{" &nbsp; ".join(key)}</p>'
