"""The kinds of product that geneo reads. The rest of geneo reaches them only through here."""

from geneo.errors import GeneoError
from geneo.options.sources import Source
from geneo.scene.products.landsat import Landsat
from geneo.scene.products.product import LooseBand, ProductFormat

FORMATS: tuple[ProductFormat, ...] = (Landsat(),)


def format_of(path: Source) -> ProductFormat | None:
    for product_format in FORMATS:
        if product_format.claims(path):
            return product_format
    return None


def not_a_product(folder: Source) -> GeneoError:
    """The error for a folder that no format claims and that is no raster either."""
    missing = " or ".join(product_format.band_files for product_format in FORMATS)
    return GeneoError(f"{folder}: has no {missing}; give one product, or the rasters themselves in order")


def scene_name(file_name: str) -> str | None:
    for product_format in FORMATS:
        if name := product_format.scene_name(file_name):
            return name
    return None


def recognise_band_file(file_name: str) -> LooseBand:
    for product_format in FORMATS:
        if band := product_format.recognise_band_file(file_name):
            return band
    return LooseBand()
