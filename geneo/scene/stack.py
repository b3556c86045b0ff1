"""Opens the paths that a user gives as a Scene, by stacking their bands on one grid and picking among them."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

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
from geneo.scene.extent import series_grid
from geneo.scene.fill import UntaggedFill, untagged_fills, untagged_fills_by_date
from geneo.scene.folders import with_folders_listed
from geneo.scene.inputs import InputBand, SceneInput
from geneo.scene.looks import PeriodBand, period_bands
from geneo.scene.masks import open_mask
from geneo.scene.picking import Picker
from geneo.scene.product_input import ProductInput
from geneo.scene.products import registry
from geneo.scene.qa.bands import use_qa_bands, warn_of_unused_qa_bands
from geneo.scene.raster_input import RasterInput
from geneo.scene.roles import give_joint_roles
from geneo.scene.scene import Scene
from geneo.scene.series.dating import Dating
from geneo.scene.series.opening import plan_series
from geneo.scene.series.plan import SeriesPlan
from geneo.scene.series.request import Request
from geneo.scene.series.spanning import spans_of
from geneo.scene.series.timing import time_bands
from geneo.scene.series.units import with_units_checked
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


def _open_inputs(
    paths: Sequence[Source], options: SceneOptions, cleanup: ExitStack, may_be_series: bool
) -> list[SceneInput]:
    """Open each raster and product. In a series, a path may hold several products, as a STAC collection does."""
    inputs: list[SceneInput] = []
    warnings: Counter[str] = Counter()
    for path in paths:
        product_format = registry.format_of(path)
        if product_format is None:
            inputs.append(RasterInput(path, len(paths) == 1, options, cleanup))
            continue
        products = product_format.open_each(path, cleanup) if may_be_series else [product_format.open(path, cleanup)]
        inputs += [ProductInput(product, options, cleanup, warnings) for product in products]
    return inputs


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


def _by_owner(inputs: Sequence[SceneInput], picked: Sequence[InputBand]) -> dict[SceneInput, list[InputBand]]:
    picked_of: dict[SceneInput, list[InputBand]] = {item: [] for item in inputs}
    for band in dict.fromkeys(picked):
        picked_of[band.owner].append(band)
    return picked_of


def _warn_of_a_qa_files_grid(qa_file: RasterFile, bands_file: RasterFile) -> None:
    """Warn if a QA file that comes first gives the scene other pixels than those of its bands."""
    if qa_file.grid.offset_on(bands_file.grid) is None:
        log.warning(
            "%s comes first, so the scene has its grid and not that of %s; list the QA file after the bands",
            qa_file.name,
            bands_file.name,
        )


@dataclass(frozen=True)
class _Opening:
    """The steps that turn opened inputs into a scene, whether it is a stack or a series."""

    name: str
    given: Sequence[Source]
    inputs: Sequence[SceneInput]
    dating: Dating
    options: SceneOptions
    onto: Scene | None
    cleanup: ExitStack
    gives_advice: bool

    def _without_bands(self, grid: Grid) -> Scene:
        """The scene with its study area and its masks, on this grid or on that of the scene that it is put onto."""
        outside = None
        if self.onto:
            outside = self.onto.outside
            grid = self.onto.grid
        elif self.options.area:
            outside = open_area(self.options.area, grid, self.name, self.cleanup)
            grid = outside.grid
        masks = tuple(open_mask(path, grid, self.cleanup) for path in as_paths(self.options.mask))
        paths = [*self.given, *(path for part in (*self.inputs, *masks, outside) if part for path in part.paths)]
        stack_size = sum(len(item.default_bands) for item in self.inputs)
        return Scene(self.name, grid, (), stack_size, masks, tuple(paths), outside=outside)

    def _open_bands(self, picked: Sequence[InputBand], grid: Grid) -> dict[InputBand, Band]:
        rasters = [item for item in self.inputs if isinstance(item, RasterInput)]
        if self.gives_advice:
            warn_of_unused_qa_bands(rasters, picked, self.options)
        band_of: dict[InputBand, Band] = {}
        for item, its_picks in _by_owner(self.inputs, picked).items():
            band_of.update(zip(its_picks, item.open(its_picks, grid), strict=True))
        return band_of

    def stack(self, trained: TrainingBands) -> Scene:
        rasters = [item for item in self.inputs if isinstance(item, RasterInput)]
        _warn_of_glob_order(rasters)
        give_joint_roles(rasters)
        number_dates(self.inputs)
        picked = _picked(Picker(self.inputs, self.name), self.options, trained, self.name)
        picked_of = _by_owner(self.inputs, picked)
        grid = _first_inputs_grid(self.inputs, picked_of)
        first = self.inputs[0]
        if self.onto:
            require_overlap(first.grid_file(picked_of[first]), self.onto.grid, self.onto.name)
        elif not first.default_bands:
            _warn_of_a_qa_files_grid(first.grid_file([]), picked[0].owner.grid_file(picked_of[picked[0].owner]))
        scene = self._without_bands(grid)
        band_of = self._open_bands(picked, scene.grid)
        bands = tuple(band_of[band] for band in picked)
        fills = untagged_fills([item.without_quality(item.default_bands) for item in self.inputs])
        dates = count_dates(bands, trained)
        spans = spans_of(self.dating, picked, bool(self.options.dates), is_one_date=dates == 1)
        return replace(scene, bands=bands, fills=fills, dates=dates, origin=self.dating.origin, spans=spans)

    def _series_grid(self, plan: SeriesPlan) -> Grid:
        """The grid that covers all looks, after checking that the undated bands, and any other scene, overlap it."""
        dated = _by_owner([band.owner for band in plan.dated], plan.dated)
        files = [item.grid_file(picks) for item, picks in dated.items()]
        if not plan.has_days:  # without dates, files that lie side by side are more likely tiles than steps
            _first_inputs_grid(list(dated), dated)
        grid = series_grid(files, has_area=bool(self.options.area or self.onto))
        for band in plan.undated:
            require_overlap(band.owner.grid_file([band]), grid, "the series")
        if self.onto and not any(
            locate(file, self.onto.grid).footprint.overlaps(self.onto.grid.window) for file in files
        ):
            require_overlap(files[0], self.onto.grid, self.onto.name)
        return grid

    def _series_fills(self, plan: SeriesPlan) -> tuple[UntaggedFill, ...]:
        def unmasked(bands: Sequence[InputBand]) -> list[Band]:
            return bands[0].owner.without_quality(bands)

        undated = _by_owner([band.owner for band in plan.undated], plan.undated).values()
        return untagged_fills_by_date([list(map(unmasked, group)) for group in [*plan.fill_groups, undated]])

    def series(self, plan: SeriesPlan) -> Scene:
        scene = self._without_bands(self._series_grid(plan))
        band_of = self._open_bands([*plan.dated, *plan.undated], scene.grid)
        series = plan.series(band_of)
        bands: tuple[Band | PeriodBand, ...] = (*period_bands(series), *(band_of[band] for band in plan.undated))
        return replace(
            scene,
            bands=bands,
            fills=self._series_fills(plan),
            dates=plan.timeline.calendar.count,
            series=series,
            spans=spans_of(self.dating, plan.dated, bool(self.options.dates), is_one_date=False),
        )


def _open(
    paths: Paths | None,
    options: SceneOptions,
    cleanup: ExitStack,
    trained: TrainingBands,
    onto: Scene | None,
    request: Request | None,
) -> Scene:
    given = as_paths(paths)
    if not given:
        raise UsageError("no scene is given; name its files, or put 'scene' in the run file")
    name = str(given[0])
    if len(given) > 1:
        name += f" and {len(given) - 1} more"
    listed = with_folders_listed(given) if request else tuple(given)
    inputs = _open_inputs(listed, options, cleanup, may_be_series=request is not None)
    with concerning(name):
        dating = time_bands(inputs, options, trained, request, name, is_second=onto is not None)
        may_be_series = request is not None and len(dating.times) >= request.fewest_dates
        qa_findings = use_qa_bands(dating, options, trained, may_be_series)
    gives_advice = request is None or request.gives_advice
    if gives_advice:
        for message in dict.fromkeys(qa_findings.doubts + qa_findings.warnings):
            log.warning("%s: %s", name, message)
    plan = plan_series(dating, Picker(inputs, name), options, request, name) if request else None
    opening = _Opening(name, given, inputs, dating, options, onto, cleanup, gives_advice)
    series = with_units_checked(opening.series(plan), request) if plan and request else None
    holds_several = len(inputs) > len(given) or listed != tuple(given)
    if series is None and holds_several:  # a stack has no place for a collection or a folder, and this says so
        _open_inputs(given, options, cleanup, may_be_series=False)

    scene = series or opening.stack(trained)
    scene = replace(scene, qa_doubts=tuple(dict.fromkeys(qa_findings.doubts)))
    if options.nodata is not None:
        return replace(scene, fills=())
    if trained.has_zeros:  # so a doubtful 0 is data to this model
        scene = replace(scene, fills=tuple(fill for fill in scene.fills if not fill.needs_a_gap))
    cleanup.callback(scene.warn_of_fill)
    return scene


def open_scene(
    paths: Paths | None,
    options: SceneOptions,
    cleanup: ExitStack,
    training_bands: TrainingBands | None = None,
    onto: Scene | None = None,
    periods: PeriodOptions | None = None,
) -> Scene:
    """Open the inputs as one scene: a stack on the first input's grid, or a series on a grid that covers its looks.

    With `onto`, the scene takes that scene's grid and study area instead. `training_bands` says how a model's training
    picked and named its bands, and stands in for options that are not given. The scene is a series if that model's
    was, or if `periods` is given and the scene has many dates.
    """
    trained = training_bands or TrainingBands()
    return _open(paths, options, cleanup, trained, onto, Request.of(trained, periods))


def open_unchecked_series(paths: Paths, options: SceneOptions, cleanup: ExitStack, periods: PeriodOptions) -> Scene:
    """Open the inputs as a series of these periods, for a job that compares the looks' units itself."""
    request = Request.of(TrainingBands(), periods)
    assert request
    return _open(paths, options, cleanup, request.trained, None, replace(request, checks_units=False))


def open_looks(paths: Paths | None, options: SceneOptions, cleanup: ExitStack) -> Scene:
    """Open the inputs as a series if they have many dates, or a time axis. Otherwise they are a stack.

    This is for a job that wants the looks themselves, so the series' periods mean nothing.
    """
    trained = TrainingBands()
    return _open(paths, options, cleanup, trained, None, Request(trained, wants_only_looks=True, checks_units=False))


def open_dated_files(paths: Paths | None, options: SceneOptions, cleanup: ExitStack) -> Scene:
    """Open files that are known to have several dates as a series, for their looks as `open_looks` does."""
    trained = TrainingBands()
    request = Request(trained, "year", is_required=True, fewest_dates=2, wants_only_looks=True, checks_units=False)
    return _open(paths, options, cleanup, trained, None, request)


def open_for_a_picture(
    paths: Paths | None, options: SceneOptions, cleanup: ExitStack, training_bands: TrainingBands | None = None
) -> Scene:
    """Open the inputs as a series if they make one, and otherwise as a stack without saying why. Either will do.

    A model's `training_bands` name the bands and the QA band, but pick none.
    """
    trained = training_bands or TrainingBands()
    trained = TrainingBands(names=trained.names, qa_band=trained.qa_band)
    return _open(paths, options, cleanup, trained, None, Request(trained, gives_advice=False, checks_units=False))
