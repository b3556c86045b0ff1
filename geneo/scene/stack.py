"""From the paths that a user gives to a Scene: stacking, naming and picking bands."""

import itertools
import logging
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from geneo import limits
from geneo.bands import ROLES, STORED, BandInfo
from geneo.errors import GeneoError, UsageError, suggest
from geneo.options import Paths, SceneOptions, as_paths, as_words
from geneo.raster.aligned import place
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.scene.masks import QualityMask, open_mask
from geneo.scene.products import landsat
from geneo.scene.scene import Band, Scene

log = logging.getLogger(__name__)
_BAND_NUMBER = re.compile(r"(?:^|[^a-z])b(?:and)?[_ ]?0*(\d{1,3}a?)(?![a-z\d])")
_DATE_WORDS = {"pre": "1", "before": "1", "prefire": "1", "post": "2", "after": "2", "postfire": "2"}


@dataclass(frozen=True)
class _Input:
    bands: list[Band]
    extras: list[Band]  # a product's other bands, which only --bands reaches
    date: str | None
    paths: list[Path]


def _band_token(text: str) -> str | None:
    found = _BAND_NUMBER.findall(text.lower())
    return f"B{found[-1].upper()}" if found else None


def _open_raster(path: Path | str, alone: bool, options: SceneOptions, stack: ExitStack) -> _Input:
    file, stem = stack.enter_context(RasterFile(path, alpha=options.alpha)), Path(path).stem
    single = len(file.indexes) == 1
    role, date = landsat.loose_band(Path(path).name) if single else (None, None)
    words = re.split(r"[^a-z\d]+", stem.lower())
    named = next((word for word in words if word in ROLES), None)
    bands = []
    for index in file.indexes:
        scale, offset = file.scales[index - 1], file.offsets[index - 1]
        name = " ".join((file.descriptions[index - 1] or "").split())[:80] or None
        if single and not alone and (name is None or re.fullmatch(r"(band|layer)[ _]?1", name.lower())):
            name = _band_token(stem) or named or stem
        # Whole numbers under a Landsat name are unscaled; floating-point ones may have been converted.
        unit = STORED if role and (scale, offset) == (1, 0) and "int" in file.dtypes[index - 1] else None
        nodata = file.nodata[index - 1] if options.nodata is None else options.nodata
        bands.append(Band(file, index, BandInfo(name, role, unit), (nodata,), scale, offset))
    date = date or next((_DATE_WORDS[word] for word in words if word in _DATE_WORDS), None)
    return _Input(bands, [], date, file.paths)


def _open_product(path: Path, grid: Grid | None, options: SceneOptions, stack: ExitStack) -> _Input:
    product = landsat.open_product(path, stack)

    def member(name: str) -> RasterFile:
        location = product.locations[name]
        return stack.enter_context(RasterFile(location if location.endswith(name) else f"{path} ({name})", location))

    files = [member(band.file) for band in product.bands]
    flags = None
    if product.qa_file and "none" not in options.qa_flags:
        patterns = [bits for flag, bits in product.qa_bits.items() if flag in options.qa_flags]
        flags = QualityMask(member(product.qa_file), grid or files[0].grid, patterns)
    elif "none" not in options.qa_flags:
        log.warning("%s has no usable QA band, so cloud and shadow are not masked; --mask can leave them out", path)
    bands = []
    for band, file in zip(product.bands, files, strict=True):
        fill = 0.0 if band.info.unit != STORED or "uint" in file.dtypes[0] else None
        nodata = tuple(dict.fromkeys([fill, file.nodata[0] if options.nodata is None else options.nodata]))
        bands.append(Band(file, 1, band.info, nodata, band.scale, band.offset, flags))
    default = [band for band in bands if band.info.role in ROLES] or bands
    return _Input(default, bands[len(default) :], product.date, [path, *map(Path, product.locations.values())])


def _warn_of_glob_order(inputs: Sequence[_Input]) -> None:
    """A shell sorts names as text, which puts B10 before B2 and B8A after B12."""
    names = [Path(item.bands[0].file.name).name for item in inputs if len(item.bands) == 1]
    for first, second in itertools.pairwise(names):
        a, b = (re.split(r"(\d+)", name.lower()) for name in (first, second))
        at = next((i for i, pair in enumerate(zip(a, b, strict=False)) if pair[0] != pair[1]), 0)
        if at % 2 and a[at] < b[at] and int(a[at]) > int(b[at]):
            log.warning(
                "%s comes before %s, as a shell glob sorts them; if that is wrong, list them in band order",
                first, second,
            )  # fmt: skip
            return


def _dated(inputs: list[_Input]) -> list[_Input]:
    """Number the dates of a stack that has several, so that a model can notice when they are swapped."""
    dates = sorted({item.date for item in inputs if item.date})
    if len(dates) < 2 or len({len(date) for date in dates}) > 1:
        return inputs

    def stamp(bands: list[Band], date: str | None) -> list[Band]:
        return [replace(band, info=replace(band.info, date=dates.index(date) + 1)) for band in bands] if date else bands

    return [replace(item, bands=stamp(item.bands, item.date), extras=stamp(item.extras, item.date)) for item in inputs]


def _pick(words: Sequence[str], stacked: list[Band], reachable: list[Band], scene: str) -> list[Band]:
    """Bands by number, range or name. A name that several dates have picks it from each, date by date."""
    picks: list[tuple[int, Band]] = []
    for word in words:
        folded = re.sub(r"^s[rt]_", "", word.lower())
        named = [band for band in reachable if folded in (band.info.role, (band.info.name or "").lower())]
        if (span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)) or (
            not named and (span := re.fullmatch(r"[bd](\d{1,9})()", folded))
        ):
            first, last = int(span[1]), int(span[2] or span[1])
            if not 1 <= first <= last <= len(stacked):
                raise GeneoError(f"{scene}: has no band {word}; --bands counts its {len(stacked)} bands from 1")
            picks += [(0, band) for band in stacked[first - 1 : last]]
        elif named:
            picks += enumerate(named)
        else:
            names = [name for band in reachable for name in (band.info.role, band.info.name) if name]
            remedy = suggest(word, names) if names else "its bands have no names, so give --bands numbers"
            raise GeneoError(f"{scene}: has no band '{word}'; {remedy}")
    return [band for _, band in sorted(picks, key=lambda pick: pick[0])]


def open_scene(
    paths: Paths, options: SceneOptions, stack: ExitStack, remembered: tuple[Sequence[str], int] | None = None
) -> Scene:
    """Stack the inputs on the first one's grid. `stack` closes the files.

    `remembered` is a model's --bands and the size of the stack they picked from. It stands in for a missing
    --bands when this stack is of that size.
    """
    given = as_paths(paths)
    if not given:
        raise UsageError("no scene is given; name its files, or put 'scene' in the run file")
    name = str(given[0]) + (f" and {len(given) - 1} more" if len(given) > 1 else "")
    inputs: list[_Input] = []
    for path in given:
        grid = inputs[0].bands[0].file.grid if inputs else None
        if landsat.is_product(path):
            inputs.append(_open_product(path, grid, options, stack))
        else:
            inputs.append(_open_raster(_gdal_name(path), len(given) == 1, options, stack))
        if grid is not None:
            require_overlap(inputs[-1].bands[0].file, grid, "the first input")
    _warn_of_glob_order(inputs)
    inputs = _dated(inputs)
    stacked = [band for item in inputs for band in item.bands]
    words = as_words(options.bands) or (remembered[0] if remembered and remembered[1] == len(stacked) else ())
    bands = _pick(words, stacked, [band for item in inputs for band in item.bands + item.extras], name) or stacked
    if len(bands) > limits.BANDS:
        raise GeneoError(
            f"{name}: has {len(bands):,} bands, over the limit of {limits.BANDS:,}; pick some with --bands"
        )
    grid = stacked[0].file.grid
    masks = tuple(open_mask(path, grid, stack) for path in as_paths(options.mask))
    files = [path for item in inputs for path in item.paths] + [path for mask in masks for path in mask.paths]
    return Scene(name, grid, tuple(bands), len(stacked), masks, (*given, *files))


def _gdal_name(path: Path) -> str:
    """Path folds double slashes, which GDAL's virtual paths need."""
    archive = re.match(r"(/vsi(?:zip|tar|gzip)/)(([^/]+).*)", str(path))
    name = f"{archive[1]}/{archive[2]}" if archive and not Path(archive[3]).exists() else str(path)
    return re.sub(r"(https?|s3|gs):/(?!/)", r"\1://", name)


def require_overlap(file: RasterFile, grid: Grid, owner: str) -> None:
    offset, footprint = place(file, grid)
    if not footprint.clip(grid.window).area:
        raise GeneoError(f"{file.name}: does not overlap {owner}; check that it is the right file, and its CRS")
    if not grid.placed and file.grid.window != grid.window:
        raise GeneoError(f"{file.name}: differs in size from {owner}, and neither is georeferenced; crop it to fit")
    if offset is None:
        log.info("%s is on another grid, and is sampled at the nearest pixel to that of %s", file.name, owner)
