"""Reads STAC items of Landsat, Sentinel-2 and HLS.

Catalogues differ in what they name an asset, and in what they declare about its scaling.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from geneo.bands import SURFACE, TOP_OF_ATMOSPHERE, BandInfo, band_key
from geneo.errors import GeneoError
from geneo.options.sources import Source, as_source
from geneo.scene.products import catalogues, hls, landsat, sentinel2
from geneo.scene.products.catalogues import Item
from geneo.scene.products.product import Product, ProductBand, ProductFormat, QualityBand, in_usual_order
from geneo.scene.quality import SCHEMES
from geneo.scene.sensors import MSI, OLI, TM, padded_name, synonym

_VERSION_KEYS = ("s2:processing_baseline", "processing:version", "s2:generation_time")  # the id settles the rest
_QUALITY_METRES = {"scl": 20, "fmask": hls.METRES, "qa_pixel": hls.METRES}


def _text(item: Item, *keys: str) -> str:
    """The item's id and the values of the properties `keys`, joined in lower case for searching."""
    return " ".join([item["id"], *(str(item["properties"].get(key, "")) for key in keys)]).lower()


def _assets_by_band(item: Item, sensor: Mapping[str, str]) -> dict[str, str]:
    """Map each band's key, such as b4, to the name of its asset."""
    key_of_role = {role: key for key, role in sensor.items()}
    assets = {}
    for name, asset in item["assets"].items():
        role = synonym(name) or name.lower()
        if name.lower() == "nir" and sensor is MSI:  # on Sentinel-2, the narrow band is called nir08
            role = "nir_broad"
        key = key_of_role.get(role, band_key(name))
        if key in sensor and isinstance(asset, dict) and "href" in asset:
            assets[key] = name
    return assets


def _declared(asset: Mapping[str, Any], key: str) -> float | None:
    """A number that an asset declares, such as its offset, in either version of STAC's raster extension."""
    bands = asset.get("raster:bands") or asset.get("bands") or [{}]
    for holder in (bands[0], asset):
        value = holder.get(key, holder.get(f"raster:{key}"))
        if isinstance(value, int | float):
            return float(value)
    return None


def _sentinel2_offset(item: Item, asset: Mapping[str, Any], path: Source) -> float:
    """The offset to add to a Sentinel-2 asset's reflectance.

    Earth Search declares an offset even where it says that it has been applied, so that statement is checked first.
    """
    properties = item["properties"]
    if properties.get("earthsearch:boa_offset_applied") or properties.get("sentinel:boa_offset_applied"):
        return 0.0
    declared = _declared(asset, "offset")
    if declared is not None:
        return declared
    baseline = re.search(r" (\d\d)\.\d\d|_n(\d\d)\d\d_", _text(item, "s2:processing_baseline", "processing:version"))
    if baseline is None:
        raise GeneoError(f"{path}: gives neither an offset nor s2:processing_baseline; add that to its properties")
    has_offset = int(baseline[1] or baseline[2]) >= sentinel2.FIRST_BASELINE_WITH_OFFSET
    return sentinel2.OFFSET / sentinel2.QUANTIFICATION if has_offset else 0.0


def _sentinel2_bands(item: Item, path: Source) -> list[ProductBand]:
    unit = TOP_OF_ATMOSPHERE if re.search("l1c|msi1c", _text(item, "s2:product_type")) else SURFACE
    bands = []
    for key, name in _assets_by_band(item, MSI).items():
        offset = _sentinel2_offset(item, item["assets"][name], path)
        info = BandInfo(padded_name(key), MSI[key], unit)
        band = ProductBand(
            {sentinel2.RESOLUTIONS[key]: name}, info, 1 / sentinel2.QUANTIFICATION, offset, sentinel2.FILLS
        )
        # Earth Search has also said that the offset was not applied where it was, so the pixels must be tested.
        may_be_applied = offset != 0 and any(key.startswith("earthsearch:") for key in item["properties"])
        bands.append(replace(band, offset_may_be_applied=may_be_applied))
    return bands


def _landsat_bands(item: Item, spacecraft: int) -> list[ProductBand]:
    """The bands of a Landsat item. Level 1 stays as stored, since only its MTL file has the coefficients."""
    sensor = OLI if spacecraft >= landsat.FIRST_OLI else TM
    is_level_2 = bool(re.search(r"l2s[pr]|_sr\b", _text(item, "landsat:correction")))
    bands = []
    for key, name in _assets_by_band(item, sensor).items():
        unit, scale, offset = landsat.UNCALIBRATED
        if is_level_2:
            is_thermal = sensor[key].startswith("thermal")
            unit, scale, offset = landsat.SURFACE_TEMPERATURE if is_thermal else landsat.SURFACE_REFLECTANCE
        bands.append(
            ProductBand({hls.METRES: name}, BandInfo(key.upper(), sensor[key], unit), scale, offset, landsat.FILLS)
        )
    return bands


def _bands(item: Item, path: Source) -> list[ProductBand]:
    if granule := hls.GRANULE.search(item["id"]):
        sensor = hls.sensor_of(granule)
        return [hls.hls_band(key, sensor[key], name) for key, name in _assets_by_band(item, sensor).items()]
    about = _text(item, "platform", "constellation")
    if re.search(r"sentinel.?2|^s2[a-d]_", about):
        return _sentinel2_bands(item, path)
    spacecraft = re.search(r"landsat.?([4-9])|^l[cote]0([4-9])_", about)
    if spacecraft and "mss" not in _text(item, "instruments"):
        return _landsat_bands(item, int(spacecraft[1] or spacecraft[2]))
    raise GeneoError(f"{path}: is no item of Landsat 4 to 9, Sentinel-2 or HLS; give its assets' addresses as rasters")


def _product(item: Item, document: Source, path: Source) -> Product:
    bands = _bands(item, path)
    if not bands:
        raise GeneoError(f"{path}: has no assets named like bands, such as red or B04; check its collection")
    quality = []
    for name, asset in item["assets"].items():
        if name.lower() in _QUALITY_METRES and isinstance(asset, dict) and "href" in asset:
            quality = [QualityBand({_QUALITY_METRES[name.lower()]: name}, SCHEMES[name.lower()])]

    names = [name for band in bands for name in band.files.values()]
    names += [name for band in quality for name in band.files.values()]
    locations = {name: catalogues.asset_location(str(item["assets"][name]["href"]), document) for name in names}
    properties = item["properties"]
    date = str(properties.get("datetime") or properties.get("start_datetime") or "")[:10].replace("-", "")
    version = " ".join([*(str(properties.get(key, "")) for key in _VERSION_KEYS), item["id"]])
    return Product(path, in_usual_order(bands), quality, date or None, locations, _text(item, "platform"), version)


def _products(path: Source) -> tuple[list[Product], Source]:
    """The product of every item that a path stands for, and their document, which is read only once."""
    items, document = catalogues.read_items(path)
    return [_product(item, document, source) for source, item in items.items()], document


class Stac(ProductFormat):
    """A STAC item or item collection, given as a file or a URL."""

    def claims(self, path: Source) -> bool:
        return catalogues.is_stac(path)

    def open(self, path: Source, cleanup: ExitStack) -> Product:
        return _product(*catalogues.read_item(path), path)

    def open_each(self, path: Source, cleanup: ExitStack) -> list[Product]:
        return _products(path)[0]

    def files(self, path: Source) -> Sequence[Source]:
        products, document = _products(path)
        return [document, *(as_source(location) for product in products for location in product.locations.values())]

    def scenes(self, path: Source) -> Sequence[Source]:
        sources = catalogues.item_sources(path)
        return sources if len(sources) > 1 else [path]

    def scene_name(self, path: Source) -> str | None:
        return catalogues.item_name(path)
