"""Opens the paths that a user gives as a Scene, by stacking their bands on one grid and picking among them."""

import itertools
import logging
import re
from collections.abc import Sequence
from contextlib import ExitStack

from geneo import limits
from geneo.bands import TrainingBands
from geneo.errors import GeneoError, UsageError, concerning
from geneo.options.shared import PeriodOptions, SceneOptions
from geneo.options.sources import Source, as_source
from geneo.options.values import Paths, as_paths, as_words
from geneo.raster.aligned import locate, require_overlap
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.scene.area import open_area
from geneo.scene.band import Band
from geneo.scene.dates import count_dates, number_dates
from geneo.scene.fill import untagged_fills
from geneo.scene.inputs import InputBand, SceneInput
from geneo.scene.masks import Mask, open_mask
from geneo.scene.picking import Picker
from geneo.scene.product_input import ProductInput
from geneo.scene.products import registry
from geneo.scene.qa_bands import use_qa_band, use_qa_band_as_trained, warn_of_unused_qa_bands
from geneo.scene.raster_input import RasterInput, name_bands
from geneo.scene.scene import Scene
from geneo.scene.series.opening import as_series
from geneo.text.columns import percent

log = logging.getLogger(__name__)

_ADJACENT = 10  # pixels; files that are no further apart lie side by side
_SAME_AREA = 0.8  # the least overlap, as a share, without a warning; two dates of a Landsat scene share more


def _is_sorted_as_text(first: str, second: str) -> bool:
    """Whether two names first differ in a number, and are in order as text but not by that number."""
    first_pieces = re.split(r"(\d+)", first.lower())
    second_pieces = re.split(r"(\d+)", second.lower())
    for a, b in zip(first_pieces, second_pieces, strict=False):
        if a != b:
            return a.isdecimal() and b.isdecimal() and a < b and int(a) > int(b)
    return False


def _warn_of_glob_order(rasters: Sequence[RasterInput]) -> None:
    """Warn if band files seem to be in a shell's order, which sorts names as text and puts B10 before B2."""
    names = [as_source(raster.file.name).name for raster in rasters if raster.is_band_file]
    for first, second in itertools.pairwise(names):
        if _is_sorted_as_text(first, second):
            log.warning(
                "%s comes before %s, as a shell glob sorts them; if that is wrong, list them in band order",
                first,
                second,
            )
            return


def _require_one_area(file: RasterFile, grid: Grid) -> None:
    """Refuse a file that lies beside the first input, and warn of one that overlaps it only in part.

    Files with the same bands that lie side by side are tiles of one scene, and not a stack.
    """
    if not grid.is_georeferenced or not file.grid.is_georeferenced:
        return
    footprint = locate(file, grid).footprint
    shared = footprint.clip(grid.window).area / min(footprint.area or 1, grid.window.area)
    remedy = "if they are tiles of one area, join them with geneo composite, or map them one by one with --each"
    if not shared and footprint.grow(_ADJACENT).overlaps(grid.window):
        raise GeneoError(f"{file.name}: does not overlap the first input, but lies beside it; {remedy}")
    if 0 < shared < _SAME_AREA:
        overlap = f"{percent(shared)} of the first input's area"
        log.warning("%s shares only %s, and only that is used; %s", file.name, overlap, remedy)


def _open_input(path: Source, is_alone: bool, options: SceneOptions, cleanup: ExitStack) -> SceneInput:
    if product_format := registry.format_of(path):
        return ProductInput(product_format.open(path, cleanup), options, cleanup)
    return RasterInput(path, is_alone, options, cleanup)


def _describe_rasters(rasters: Sequence[RasterInput], options: SceneOptions, trained: TrainingBands) -> None:
    """Name the rasters' bands and set their QA band, by --band-names and --qa-band or as a model was trained."""
    _warn_of_glob_order(rasters)
    if names := as_words(options.band_names) or trained.names:
        name_bands(rasters, names, is_from_model=not options.band_names)
    if options.qa_band:
        use_qa_band(rasters, options.qa_band, options)
    elif trained.qa_band:
        use_qa_band_as_trained(rasters, trained.qa_band, options, 0 if trained.picks else len(trained.infos))


def _first_inputs_grid(inputs: Sequence[SceneInput], picked_of: dict[SceneInput, list[InputBand]]) -> Grid:
    """The grid of the first input, after checking that the others overlap it."""
    first, *others = inputs
    grid = first.grid_file(picked_of[first]).grid
    for item in others:
        file = item.grid_file(picked_of[item])
        if [band.info.word for band in item.default_bands] == [band.info.word for band in first.default_bands]:
            _require_one_area(file, grid)
        require_overlap(file, grid, "the first input")
    return grid


def _picked(picker: Picker, options: SceneOptions, trained: TrainingBands, name: str) -> list[InputBand]:
    entries = as_words(options.bands)
    picked = picker.pick(entries) if entries else picker.pick_as_trained(trained)
    if not picked:
        raise GeneoError(f"{name}: has no band but its QA band; give the other bands too")
    if len(picked) > limits.BANDS:
        raise GeneoError(
            f"{name}: has {len(picked):,} bands, over the limit of {limits.BANDS:,}; pick some with --bands"
        )
    return picked


def open_scene(
    paths: Paths | None,
    options: SceneOptions,
    cleanup: ExitStack,
    training_bands: TrainingBands | None = None,
    onto: Scene | None = None,
    periods: PeriodOptions | None = None,
) -> Scene:
    """Open the inputs as one scene, on the first input's grid.

    With `onto`, the scene takes that scene's grid and study area instead. `training_bands` says how a model's training
    picked and named its bands, and stands in for options that are not given. The scene is a series if that model's
    was, or if `periods` is given and the scene has many dates.
    """
    given = as_paths(paths)
    if not given:
        raise UsageError("no scene is given; name its files, or put 'scene' in the run file")
    name = str(given[0])
    if len(given) > 1:
        name += f" and {len(given) - 1} more"
    trained = training_bands or TrainingBands()
    inputs = [_open_input(path, len(given) == 1, options, cleanup) for path in given]
    rasters = [item for item in inputs if isinstance(item, RasterInput)]
    with concerning(name):
        _describe_rasters(rasters, options, trained)
    number_dates(inputs)

    picker = Picker(inputs, name)
    picked = _picked(picker, options, trained, name)
    warn_of_unused_qa_bands(rasters, picked, options)
    picked_of = {item: [band for band in dict.fromkeys(picked) if band.owner is item] for item in inputs}
    grid = _first_inputs_grid(inputs, picked_of)
    outside: Mask | None = None
    if onto:
        require_overlap(inputs[0].grid_file(picked_of[inputs[0]]), onto.grid, onto.name)
        outside = onto.outside
        grid = onto.grid
    elif options.area:
        outside = area = open_area(options.area, grid, name, cleanup)
        grid = area.grid

    band_of: dict[InputBand, Band] = {}
    for item, its_picks in picked_of.items():
        band_of.update(zip(its_picks, item.open(its_picks, grid), strict=True))
    masks = tuple(open_mask(path, grid, cleanup) for path in as_paths(options.mask))
    files = [*given, *(path for part in (*inputs, *masks, outside) if part for path in part.paths)]
    fills = untagged_fills([item.bands_without_quality() for item in inputs]) if options.nodata is None else ()
    bands = tuple(band_of[band] for band in picked)
    scene = Scene(
        name, grid, bands, len(picker.stacked), masks, tuple(files), fills, outside, count_dates(bands, trained)
    )
    cleanup.callback(scene.warn_of_fill)
    return as_series(scene, trained, periods)
