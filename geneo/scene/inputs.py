"""One path of a scene, a raster or a product, opened as named bands."""

import logging
import re
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from geneo.bands import KELVIN, ROLES, STORED, SURFACE, TOP_OF_ATMOSPHERE, BandInfo
from geneo.errors import listing
from geneo.options.shared import NO_QA, SceneOptions
from geneo.options.sources import Source, as_source
from geneo.options.values import as_numbers, as_words
from geneo.raster.files import NotARaster, RasterFile
from geneo.raster.grid import Grid
from geneo.scene.masks import QualityMask
from geneo.scene.products import registry
from geneo.scene.products.product import LooseBand, Product, ProductBand
from geneo.scene.scene import Band

log = logging.getLogger(__name__)
_BAND_NUMBER = re.compile(r"(?:^|[^a-z])b(?:and)?[_ ]?0*(\d{1,3}a?)(?![a-z\d])")
_DEFAULT_DESCRIPTION = re.compile(r"(band|layer)[ _]?1", re.IGNORECASE)
_DATE_WORDS = {"pre": "1", "before": "1", "prefire": "1", "post": "2", "after": "2", "postfire": "2"}
_LONGEST_NAME = 80
_MOST_IN_UNIT = {SURFACE: 2, TOP_OF_ATMOSPHERE: 2, KELVIN: 400}
_LEAST_IN_ANY_UNIT = -2


@dataclass(frozen=True)
class SceneInput:
    """`extras` are a product's other bands, which only --bands reaches. Dates of one length sort in order of time."""

    bands: list[Band]
    extras: list[Band]
    date: str | None
    paths: list[Source]

    @property
    def first_file(self) -> RasterFile:
        return self.bands[0].file


def _words_of(stem: str) -> list[str]:
    return re.split(r"[^a-z\d]+", stem.lower())


def _name_from_file(stem: str) -> str:
    """Such as B4 or nir, if the file's name holds such a word."""
    if numbers := _BAND_NUMBER.findall(stem.lower()):
        return f"B{numbers[-1].upper()}"
    return next((word for word in _words_of(stem) if word in ROLES), stem)


def _date_from_file(stem: str) -> str | None:
    return next((_DATE_WORDS[word] for word in _words_of(stem) if word in _DATE_WORDS), None)


def _description(file: RasterFile, index: int) -> str | None:
    text = file.descriptions[index - 1] or ""
    return " ".join(text.split())[:_LONGEST_NAME] or None


def _nodata(file: RasterFile, index: int, options: SceneOptions) -> tuple[float | None, ...]:
    return as_numbers(options.nodata) or (file.nodata[index - 1],)


def _open_raster_file(path: Source, options: SceneOptions) -> RasterFile:
    try:
        return RasterFile(path, alpha=options.alpha)
    except NotARaster:
        if path.is_dir():
            raise registry.not_a_product(path) from None
        raise


def _open_raster(path: Source, is_alone: bool, options: SceneOptions, cleanup: ExitStack) -> SceneInput:
    file = cleanup.enter_context(_open_raster_file(path, options))
    if options.nodata is not None:
        file.ignore_nodata_colour()
    is_band_file = len(file.indexes) == 1
    loose = registry.recognise_band_file(path.name) if is_band_file else LooseBand()
    bands = []
    for index in file.indexes:
        name = _description(file, index)
        if is_band_file and not is_alone and (name is None or _DEFAULT_DESCRIPTION.fullmatch(name)):
            name = _name_from_file(path.stem)
        scale = file.scales[index - 1]
        offset = file.offsets[index - 1]
        # Whole numbers under a product's name are unscaled; floating-point ones may have been converted.
        is_as_downloaded = loose.role and scale == 1 and offset == 0 and "int" in file.dtypes[index - 1]
        info = BandInfo(name, loose.role, STORED if is_as_downloaded else None)
        bands.append(Band(file, index, info, _nodata(file, index, options), scale, offset))
    return SceneInput(bands, [], loose.date or _date_from_file(path.stem), file.paths)


def _open_member(product: Product, name: str, cleanup: ExitStack) -> RasterFile:
    location = product.locations[name]
    is_own_file = location.endswith(name)
    title = location if is_own_file else f"{product.path} ({name})"
    return cleanup.enter_context(RasterFile(title, location))


def _quality_mask(product: Product, grid: Grid, options: SceneOptions, cleanup: ExitStack) -> QualityMask | None:
    if NO_QA in options.qa_flags:
        return None
    if product.quality is None:
        log.warning(
            "%s has no usable QA band, so cloud and shadow are not masked; --mask can leave them out", product.path
        )
        return None
    unknown = [flag for flag in map(str.lower, as_words(options.qa)) if flag not in product.quality.patterns]
    if unknown:
        log.warning(
            "%s: its QA band has no flag for %s, so that is not masked; --mask can leave it out",
            product.path,
            listing(unknown),
        )
    patterns = [bits for flag, bits in product.quality.patterns.items() if flag in options.qa_flags]
    return QualityMask(_open_member(product, product.quality.file, cleanup), grid, patterns)


def _nodata_values(band: ProductBand, file: RasterFile, options: SceneOptions) -> tuple[float | None, ...]:
    """A band of no known unit in another type has been converted, and its fill value may now be data."""
    was_converted = band.info.unit == STORED and "uint" not in file.dtypes[0]
    fill = None if was_converted else band.fill
    return tuple(dict.fromkeys([fill, *_nodata(file, 1, options)]))


def _is_in_its_unit_already(band: ProductBand, file: RasterFile) -> bool:
    """Clipping tools store floats: some the same numbers as before, and some reflectance or kelvin."""
    if "float" not in file.dtypes[0] or band.info.unit not in _MOST_IN_UNIT:
        return False
    values = file.overview(1)
    values = values[(values != band.fill) & (values > _LEAST_IN_ANY_UNIT)]
    return bool(len(values)) and float(np.quantile(values, 0.9)) < _MOST_IN_UNIT[band.info.unit]


def _open_product(product: Product, grid: Grid | None, options: SceneOptions, cleanup: ExitStack) -> SceneInput:
    files = [_open_member(product, band.file, cleanup) for band in product.bands]
    quality = _quality_mask(product, grid or files[0].grid, options, cleanup)
    bands = []
    converted = []
    for band, file in zip(product.bands, files, strict=True):
        nodata = _nodata_values(band, file, options)
        if _is_in_its_unit_already(band, file):
            converted.append(band.info.word)
            band = replace(band, scale=1.0, offset=0.0)
        bands.append(Band(file, 1, band.info, nodata, band.scale, band.offset, quality))
    if converted:
        log.info(
            "%s: the values of %s look converted already, and are not scaled again", product.path, listing(converted)
        )
    usual = [band for band in bands if band.info.role in ROLES] or bands
    extras = [band for band in bands if band not in usual]
    return SceneInput(usual, extras, product.date, [product.path, *map(as_source, product.locations.values())])


def open_input(
    path: Source, grid: Grid | None, is_alone: bool, options: SceneOptions, cleanup: ExitStack
) -> SceneInput:
    """`grid` is that of the scene's first input, unless this is it. `is_alone` says that there is no other."""
    if product_format := registry.format_of(path):
        return _open_product(product_format.open(path, cleanup), grid, options, cleanup)
    return _open_raster(path, is_alone, options, cleanup)
