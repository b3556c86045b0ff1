"""The sample of both years that `update` learns from: evenly spaced cells, and chips around chosen pixels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geneo.arrays import INVALID, Array, is_valid
from geneo.errors import GeneoError
from geneo.jobs.train.neighbourhoods import cover, pack
from geneo.jobs.years.update.detection import ChangeDetector, CloudFinder, Misfits
from geneo.jobs.years.update.year_pair import DateImage, DateReader, YearPair
from geneo.mapping.matching import fit_images, on_unchanged_blocks, sample_pair
from geneo.mapping.radiometry import Radiometry
from geneo.methods.learning.examples import ORIGIN
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.system.threads import Workers

_CELLS = 100
_CELL_SIDE = 35  # pixels


class Patchwork:
    """The layout of one image that has a lattice's cells at the top, and below them chips around chosen pixels.

    `is_even` flags the pixels of the cells, which stand for the whole scene. `is_sampled` flags those and the chosen
    pixels. Each of them has its margin in the image, and occurs only once.
    """

    def __init__(self, lattice: Lattice, chosen: Array, margin: int, frame: Window) -> None:
        self._lattice = lattice
        is_in_a_row = np.isin(chosen["row"], lattice.rows.lines[lattice.rows.is_core])
        is_in_a_column = np.isin(chosen["column"], lattice.columns.lines[lattice.columns.is_core])
        beyond = chosen[~(is_in_a_row & is_in_a_column)]
        rows, columns = np.unique([beyond["row"], beyond["column"]], axis=1)

        chips = cover(rows, columns, np.arange(len(rows)), margin, frame) if len(rows) else []
        (chips_height, chips_width), packed = pack(chips) if chips else ((0, 0), [])
        height, width = lattice.shape
        self.shape = (height + chips_height, max(width, chips_width))
        self._top = Window(0, 0, height, width)
        self._in_scene = [chip.window for chip in chips]
        self._in_image = [window.shift(height, 0) for window in packed]

        self.is_even = np.zeros(self.shape, bool)
        self.is_even[self._top.slices] = lattice.core
        self.is_sampled = self.is_even.copy()
        for chip, in_image in zip(chips, self._in_image, strict=True):
            its_pixels = (rows[chip.members] - chip.window.top, columns[chip.members] - chip.window.left)
            self.is_sampled[in_image.slices][its_pixels] = True

    def completed(self, cells: Array, read: Callable[[Window], Array], blank: float, workers: Workers) -> Array:
        """The whole image, given that of the lattice. `read` gives the bands in a window of the scene."""
        if not self._in_scene:
            return cells
        image = np.full((len(cells), *self.shape), blank, cells.dtype)
        image[self._top.slices] = cells
        for in_image, values in zip(self._in_image, workers.map(read, self._in_scene), strict=True):
            image[in_image.slices] = values
        return image

    def read_classes(self, read: Callable[[Window], Array], workers: Workers) -> Array:
        """Read a one-band image of class indices."""
        return self.completed(self._lattice.read(read, workers), read, INVALID, workers)

    def origins(self, position: Array) -> Array:
        """The origin (row and column in the scene) of the pixels at these flat indices of the image."""
        rows = np.zeros(self.shape, np.int32)
        columns = np.zeros(self.shape, np.int32)
        rows[self._top.slices] = self._lattice.rows.lines[:, None]
        columns[self._top.slices] = self._lattice.columns.lines
        for in_scene, in_image in zip(self._in_scene, self._in_image, strict=True):
            rows[in_image.slices] = np.arange(in_scene.top, in_scene.bottom)[:, None]
            columns[in_image.slices] = np.arange(in_scene.left, in_scene.right)
        origin = np.zeros(len(position), ORIGIN)
        origin["row"] = rows.take(position)
        origin["column"] = columns.take(position)
        return origin


@dataclass(frozen=True)
class YearSample:
    """The same pixels of both years, with the tests for change and cloud that were fitted to them.

    All planes have the layout of `patchwork`.
    """

    patchwork: Patchwork
    now: DateImage
    planes_now: Array  # the planes in which the years are compared
    planes_then: Array
    radiometry: Radiometry  # brings this year's planes to last year's units
    old_classes: Array  # last year's class indices
    labels: Array  # the class indices of this year's labels, and INVALID where there is none
    replaced: Array  # a flag on the ground of the classes that were replaced as a whole
    detector: ChangeDetector
    clouds_now: CloudFinder | None
    clouds_then: CloudFinder | None

    @cached_property
    def usable(self) -> Array:
        """A flag on the sampled pixels that are valid this year."""
        return self.patchwork.is_sampled & is_valid(self.now.values)

    @cached_property
    def compared(self) -> Array:
        """A flag on the sampled pixels that are valid in both years."""
        return self.usable & is_valid(self.planes_then)

    @cached_property
    def labelled(self) -> Array:
        return self.usable & (self.labels != INVALID)

    @cached_property
    def misfits(self) -> Misfits:
        return self.detector.misfits(self.planes_now, self.planes_then, self.old_classes)

    @cached_property
    def unchanged(self) -> Array:
        """A flag on the compared pixels that did not change strongly, and were not replaced."""
        return self.compared & ~self.replaced & (self.misfits.sharp <= self.detector.sharp_limit)


def pixels_by_class(classes: Array, flags: Array) -> dict[int, Array]:
    """The flat indices of the flagged pixels, by class index."""
    indices = np.unique(classes[flags & (classes != INVALID)]).tolist()
    return {index: np.flatnonzero(flags & (classes == index)) for index in indices}


def _unless_labelled(finder: CloudFinder, image: Array, labels: Array) -> CloudFinder | None:
    """The test for cloud, or None if it would hide most labels of a class, which is then just very bright ground."""
    is_labelled = labels != INVALID
    if not is_labelled.any():
        return finder
    hidden = np.bincount(labels[is_labelled], finder.clouds(image)[is_labelled])
    return None if (2 * hidden > np.bincount(labels[is_labelled])).any() else finder


def sample_both_years(years: YearPair, chosen: Array, workers: Workers) -> YearSample:
    """Sample both years, match their radiometry, hide their clouds and fit the change detector.

    The sample also holds the pixels at the `chosen` origins. They have no say in what counts as change.
    """
    now_reader = DateReader(years.now, range(len(years.now.bands)), "float32")
    then_reader = years.reader_of_last_year()
    pair = sample_pair(now_reader, then_reader, _CELLS, _CELL_SIDE, years.sample_margin, workers)
    guiding = years.guiding
    is_a_series = years.now.series is not None
    names = f"{years.now.name} and {years.then.name}"
    cells = (DateImage(now_reader.bands, pair.now), DateImage(then_reader.bands, pair.then))
    images = (years.compared_planes(cells[0]), years.compared_planes(cells[1]))
    match = fit_images(*images, None if is_a_series else guiding, names, "or label this year's scene and train on it")

    patchwork = Patchwork(pair.lattice, chosen, years.sample_margin, years.now.grid.window.grow(years.sample_margin))
    now = DateImage(now_reader.bands, patchwork.completed(pair.now, now_reader.read, np.nan, workers))
    then = DateImage(then_reader.bands, patchwork.completed(pair.then, then_reader.read, np.nan, workers))
    labels = np.full(patchwork.shape, INVALID, np.uint8)
    if years.labels:
        (labels,) = patchwork.read_classes(years.labels.read, workers)
        labels[~patchwork.is_sampled] = INVALID

    clouds_now = clouds_then = None
    if not is_a_series:  # whose looks were masked one by one, and whose bright patches may be a new crop
        finder, clouds_then = map(CloudFinder.fitted, on_unchanged_blocks(match, *images))
        clouds_now = _unless_labelled(finder, now.only(guiding), labels)
        now.hide_clouds(clouds_now, guiding)
        then.hide_clouds(clouds_then, guiding)

    planes = (years.compared_planes(now), years.compared_planes(then))
    old = years.in_legend(years.old_classes(then, lambda old_map: patchwork.read_classes(old_map.read, workers)))
    unfitted = ChangeDetector(*match.misfit.as_sums())
    sample = YearSample(
        patchwork=patchwork,
        now=now,
        planes_now=planes[0],
        planes_then=planes[1],
        radiometry=match.misfit.radiometry,
        old_classes=old,
        labels=labels,
        replaced=np.zeros_like(old, bool),
        detector=unfitted,
        clouds_now=clouds_now,
        clouds_then=clouds_then,
    )
    fitted_on = sample.compared & patchwork.is_even
    if not fitted_on.any():
        raise GeneoError(f"{names}: have no pixel that is valid in every band; leave the empty ones out with --bands")
    return replace(sample, detector=ChangeDetector.fitted(match.misfit, *planes, fitted_on))
