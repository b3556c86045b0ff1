"""The inputs of `update`: this year's scene and labels, and last year's scene and map, all read on this year's grid."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geneo.arrays import FLOAT32_CEILING, INDEX_COUNT, INVALID, Array
from geneo.jobs.years.update.detection import CloudFinder
from geneo.jobs.years.update.labels import NewLabels
from geneo.kernels.classes import look_up, majority
from geneo.labels.map_classes import read_class_set, zero_looks_like_nodata
from geneo.labels.rasters import RasterLabels
from geneo.legend.classes import Legend, codes_of, index_by_code, names_of
from geneo.legend.crosswalk import ClassSet, match_classes
from geneo.mapping.radiometry import guiding_bands
from geneo.mapping.series_matching import YearSummary
from geneo.methods.program import Bands, Program
from geneo.model.model import Model
from geneo.options.search import DEFAULT_RADIUS
from geneo.raster.engine import Job
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader

log = logging.getLogger(__name__)

_MOST_MARGIN = 30  # pixels around each sampled one


class DateImage(NamedTuple):
    """The pixels of one date or series in some of its bands. `values` has a plane for each band index in `bands`."""

    bands: Sequence[int]
    values: Array
    filled: Array | None = None  # for a series, a flag on each value that was filled in

    def only(self, bands: Sequence[int]) -> Array:
        """The planes of these bands in float32, which is precise enough to compare dates."""
        values = self.values
        if list(bands) != list(self.bands):
            values = values[[self.bands.index(band) for band in bands]]
        if values.dtype == np.float32:
            return values
        return values.clip(-FLOAT32_CEILING, FLOAT32_CEILING).astype(np.float32)

    def filled_in(self, bands: Sequence[int]) -> Array | None:
        return None if self.filled is None else self.filled[[self.bands.index(band) for band in bands]]

    def inputs(self, program: Program) -> Bands:
        """The planes that a program reads, in its precision."""
        planes = dict(zip(self.bands, self.values, strict=True))
        return {band: planes[band].astype(program.precision, copy=False) for band in program.reads}

    def classes(self, program: Program, smooth: int) -> Array:
        """The class index that a program gives each pixel, after a majority filter if `smooth` is above 0."""
        classes = program.run(self.inputs(program)).classes
        return majority(classes, smooth) if smooth else classes

    def hide_clouds(self, finder: CloudFinder | None, guiding: Sequence[int]) -> Array:
        """Set cloudy pixels to NaN in every band, and return their mask. Cloud is found in the `guiding` bands."""
        if finder is None:
            return np.zeros(self.values.shape[1:], bool)
        clouds = finder.clouds(self.only(guiding))
        if clouds.any():
            self.values[:, clouds] = np.nan
        return clouds


class DateReader(SceneReader):
    """A reader of some bands of one date, which returns each window as a `DateImage`."""

    def __init__(self, scene: Scene, bands: Iterable[int], precision: str) -> None:
        self.bands = sorted(set(bands))
        super().__init__(scene, self.bands, precision)

    def image(self, window: Window) -> DateImage:
        if self.scene.series:
            return DateImage(self.bands, *self.read_with_gaps(window))
        return DateImage(self.bands, self.read(window))


@dataclass(frozen=True)
class BeforeMap:
    """Last year's map, read from the file given with --before-map.

    `legend` has both the map's classes and the model's. `index_of` gives the index in it of each of the map's codes.
    """

    labels: RasterLabels
    legend: Legend
    index_of: dict[int, int]

    def read(self, window: Window) -> Array:
        """Read a window as a one-band image of indices in `legend`."""
        return self.labels.index_image(window, self.index_of)


def match_before_map(labels: RasterLabels, model: Model, model_name: str, job: Job) -> BeforeMap:
    """Match the classes of last year's map to the model's, as `compare` would."""
    map_side = read_class_set(labels, job)
    if zero_looks_like_nodata(labels, codes_of(map_side.legend)) and 0 not in codes_of(model.legend):
        log.warning(
            "%s has no nodata value, and its 0 was left out as nodata; if 0 is a class, give the file a nodata value",
            labels.path,
        )
        map_side = replace(map_side, legend=map_side.legend[1:])
    has_the_models_names = bool(map_side.other) and model.legend[-1].name in names_of(map_side.legend)
    # A mask model's map may have further classes, such as an overlay's. It is then matched as a class map.
    is_plain_mask = not model.classes and not (has_the_models_names and len(map_side.legend) > 2)
    feature = model.feature if is_plain_mask else None
    matching = match_classes(map_side, ClassSet(model_name, model.legend, feature, other_name=model.other.title), ())
    legend = model.legend if is_plain_mask else matching.legend
    if is_plain_mask and map_side.is_geneo_mask:
        legend = (matching.legend[0], legend[1])  # the map may have a name for its class 0
    return BeforeMap(labels, legend, matching.map_index)


@dataclass(frozen=True)
class YearPair:
    """This year's scene (`now`), with last year's scene (`then`), model and map.

    Last year's classes are read from `before_map` if there is one. Otherwise `model` maps last year's scene. `smooth`
    is the radius of the majority filter on both years' models. `labels` are this year's, if there are any.
    """

    model: Model
    now: Scene
    then: Scene
    before_map: BeforeMap | None
    smooth: int
    labels: NewLabels | None = None

    @property
    def old_legend(self) -> Legend:
        """The classes of last year's map."""
        return self.before_map.legend if self.before_map else self.model.legend

    @property
    def legend(self) -> Legend:
        """The classes of this year's map: last year's, and any that the labels add."""
        return self.labels.legend if self.labels else self.old_legend

    @property
    def added(self) -> list[int]:
        """The indices in `legend` of the classes that the labels add."""
        return [self.legend.index(entry) for entry in self.labels.added] if self.labels else []

    @property
    def is_mask(self) -> bool:
        return not self.model.classes and len(self.legend) == 2

    def in_legend(self, old_classes: Array) -> Array:
        """Turn indices in `old_legend` into indices in `legend`."""
        if not self.added:
            return old_classes
        index_of = index_by_code(self.legend)
        table = np.full(INDEX_COUNT, INVALID, np.uint8)
        table[: len(self.old_legend)] = [index_of[entry.code] for entry in self.old_legend]
        return look_up(table, old_classes)

    @cached_property
    def _summary(self) -> YearSummary | None:
        """The summary in which two series are compared. It covers the whole year of the layers that the model reads."""
        timeline = self.now.timeline
        if timeline is None:
            return None
        return YearSummary.of(timeline, timeline.through_time(self.model.program.reads))

    @cached_property
    def guiding(self) -> list[int]:
        """The indices of the bands in which change and cloud are looked for."""
        return self._summary.bands if self._summary else guiding_bands(len(self.now.bands))

    def compared_planes(self, image: DateImage) -> Array:
        """The planes of one year in which change is measured: the guiding bands, or the summary of a series."""
        return self._summary.planes(image.bands, image.values) if self._summary else image.only(self.guiding)

    @property
    def halo(self) -> int:
        """The margin, in pixels, that must be read around a tile to get last year's classes in it."""
        return 0 if self.before_map else self.model.program.halo + self.smooth

    @property
    def sample_margin(self) -> int:
        """The margin, in pixels, that a sampled pixel needs for both years' models."""
        return min(max(DEFAULT_RADIUS, self.halo), _MOST_MARGIN)

    def reader_of_last_year(self) -> DateReader:
        """A reader of last year's scene, in the bands that are needed to detect change and to get its classes."""
        if self.before_map:
            return DateReader(self.then, self.guiding, "float32")
        program = self.model.program
        return DateReader(self.then, [*self.guiding, *program.reads], program.precision)

    def old_classes(self, then: DateImage, read_before_map: Callable[[BeforeMap], Array]) -> Array:
        """Last year's class of each pixel of the image `then`, as an index in `old_legend`.

        If last year's map is a file, `read_before_map` is called to read the same pixels from it.
        """
        if self.before_map:
            return read_before_map(self.before_map)[0]
        return then.classes(self.model.program, self.smooth)
