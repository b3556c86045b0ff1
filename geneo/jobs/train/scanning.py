"""One pass over the labelled tiles of a training scene, which counts the labels and samples their pixels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.jobs.train.labelled_scenes import LabelledScene
from geneo.jobs.train.neighbourhoods import Chip, cover_by_square, square_side, total_area
from geneo.labels.codes import UNKNOWN, index_codes, require_few_classes
from geneo.labels.fingerprint import fingerprint_text, tile_fingerprint
from geneo.labels.labels import OVERLAPPING, PIXELS_OUTSIDE, SHAPES_OUTSIDE, LabelTile
from geneo.methods.learning.examples import ORIGIN
from geneo.methods.learning.sampling import Pixels, Reservoir, priorities
from geneo.raster.engine import Job
from geneo.raster.tiling import Tiling, plan_tiles
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader

# Reasons for dropping a labelled pixel. They are shown to the user, and are keys in the JSON output.
ON_NODATA = "pixels on nodata or masked ground"
_WEIGHTLESS = "pixels of no weight"

# The memory that a pixel needs while it is scanned: for each band's value, and for its code, origin and priority.
_BYTES_PER_BAND = 8
_LABEL_BYTES = 64
_SPARSE = 0.25  # labels are sparse if the windows around them hold less than this share of their tile


@dataclass
class LabelCounts:
    """Counts of the labelled pixels in a tile, in a scene or in all the training scenes.

    A labelled pixel is usable if it is valid in every band and its weight is above 0.
    """

    labelled: Counter[int] = field(default_factory=Counter)  # pixels by class code
    usable: Counter[int] = field(default_factory=Counter)  # pixels by class code
    mass: Counter[int] = field(default_factory=Counter)  # the summed weight of the usable pixels, by class code

    dropped: Counter[str] = field(default_factory=Counter)  # the labels that were left out, by reason
    gaps: Counter[int] = field(default_factory=Counter)  # the labelled pixels that are invalid, by band
    fingerprint: int = 0  # a hash of the labels of one tile or one scene
    fingerprints: list[str] = field(default_factory=list)  # each scene's hash, as text

    def add(self, other: "LabelCounts") -> None:
        self.labelled.update(other.labelled)
        self.usable.update(other.usable)
        self.mass.update(other.mass)
        self.dropped.update(other.dropped)
        self.gaps.update(other.gaps)
        self.fingerprint += other.fingerprint
        self.fingerprints += other.fingerprints


@dataclass(frozen=True)
class Sampling:
    """The settings and the reservoir with which the usable pixels of all scenes are drawn into one sample."""

    reservoir: Reservoir
    seed: int
    cell: int  # the side, in pixels, of the squares that are sampled whole
    precision: str
    keeps_values: bool  # whether band values are kept, or only where each pixel came from


class _LabelledBox(NamedTuple):
    """The smallest window around a tile's labels, with the class code and shape number of each pixel, flattened."""

    window: Window
    codes: Array
    shapes: Array | None

    @classmethod
    def of(cls, tile: LabelTile, window: Window) -> "_LabelledBox | None":
        labelled = tile.codes != UNKNOWN
        if not labelled.any():
            return None
        box = Window.around(np.flatnonzero(labelled.any(axis=1)), np.flatnonzero(labelled.any(axis=0)))
        shapes = None if tile.shapes is None else tile.shapes[box.slices].reshape(-1)
        return cls(box.shift(window.top, window.left), tile.codes[box.slices].reshape(-1), shapes)


class _Candidates(NamedTuple):
    """Labelled pixels of a `_LabelledBox` that may enter the sample."""

    codes: list[int]  # the distinct class codes
    code_index: Array  # each pixel's index in `codes`
    position: Array  # each pixel's flat index in the box
    weight: Array

    def where(self, keep: Array) -> "_Candidates":
        return _Candidates(self.codes, self.code_index[keep], self.position[keep], self.weight[keep])

    def by_code(self, weight: Array | None = None) -> dict[int, int]:
        """The number of pixels of each class code, or their summed `weight` if that is given."""
        sums = np.bincount(self.code_index, weight, len(self.codes)).tolist()
        return {code: total for code, total in zip(self.codes, sums, strict=True) if total}


def _bands_to_scan(scene: Scene, keeps_values: bool) -> list[int]:
    """The bands that a scan must read. A series' layer is valid in every period or in none, so one period tells."""
    bands = range(len(scene.bands))
    timeline = scene.timeline
    if keeps_values or timeline is None:
        return list(bands)
    return [band for band in bands if band < timeline.width or not timeline.is_dated(band)]


class _LabelledPixelReader:
    """Reads a scene's `bands` at the labelled pixels of a tile.

    The cache of a series decodes long belts of every file. So where its labels are sparse, only they are read.
    """

    def __init__(self, scene: Scene, sampling: Sampling) -> None:
        self.bands = _bands_to_scan(scene, sampling.keeps_values)
        self._precision = sampling.precision
        self._cached = SceneReader(scene, self.bands, sampling.precision)
        self._direct = SceneReader(scene, self.bands, sampling.precision).without_cache() if scene.series else None
        self.rasters = self._cached.rasters
        self.work_bytes = _BYTES_PER_BAND * len(self.bands) + self._cached.series_bytes

    def _read_chips(self, reader: SceneReader, chips: Sequence[Chip], rows: Array, columns: Array) -> Array:
        values = np.empty((len(self.bands), len(rows)), self._precision)
        for window, members in chips:
            values[:, members] = reader.read(window)[:, rows[members] - window.top, columns[members] - window.left]
        return values

    def read(self, box: Window, position: Array, tile: Window) -> Array:
        """The values at these flat indices of `box`, which lies in `tile`, with a row for each band."""
        if self._direct:
            rows, columns = np.divmod(position, box.width)
            rows += box.top
            columns += box.left
            chips = cover_by_square(rows, columns, square_side(self._direct))
            if total_area(chips) < _SPARSE * tile.area:
                return self._read_chips(self._direct, chips, rows, columns)
        values = self._cached.read(box).reshape(-1, box.area)
        return values if len(position) == box.area else values.take(position, axis=1)


class LabelScanner:
    """A reader that counts the labels of one training scene and adds its usable pixels to the sample.

    `number` is the scene's index among the training scenes. `recoding` turns the codes of its label file into the codes
    that all scenes share.
    """

    def __init__(self, number: int, source: LabelledScene, recoding: Mapping[int, int], sampling: Sampling) -> None:
        self._number = number
        self._source = source
        self._recoding = recoding
        self._sampling = sampling
        self._reader = _LabelledPixelReader(source.scene, sampling)
        self._weight_reader = SceneReader(source.weights, dtype="float64") if source.weights else None

    def _tiling(self) -> Tiling:
        rasters = [*self._reader.rasters, *self._source.labels.rasters]
        if self._weight_reader:
            rasters += self._weight_reader.rasters
        return plan_tiles(self._source.scene.grid, rasters, work_bytes=self._reader.work_bytes + _LABEL_BYTES)

    def scan(self, job: Job) -> LabelCounts:
        """Read every tile that has labels, and return the counts. It is an error if no labelled pixel is usable."""
        labels = self._source.labels
        counts = LabelCounts(dropped=Counter(labels.dropped()))
        tiling = self._tiling()
        tiles = [window for window in tiling if labels.touches(window)]
        job = replace(job, workers=job.workers.by_default(tiling.usual_threads))
        for tile_counts, pixels in job.scan(self._scan_tile, tiles, "reading labels"):
            counts.add(tile_counts)
            require_few_classes(len(counts.labelled), labels.path)
            if pixels is not None:
                self._sampling.reservoir.add(pixels)
        if not counts.labelled:
            raise _no_labels(self._source, counts)
        if not counts.usable:
            raise _no_usable_labels(self._source, counts, len(self._reader.bands))
        counts.fingerprints = [fingerprint_text(counts.fingerprint)]
        return counts

    def _weights(self, window: Window, position: Array) -> Array:
        """The weights of the pixels at these flat indices of the window. A nodata weight counts as 0."""
        if self._weight_reader is None:
            return np.ones(len(position))
        weights = np.nan_to_num(self._weight_reader.read(window).reshape(-1))
        if (weights < 0).any():
            name = self._weight_reader.scene.name
            raise GeneoError(f"{name}: holds the weight {weights.min():g}; weights must be 0 or more")
        return weights[position]

    def _labelled_pixels(self, box: _LabelledBox) -> _Candidates:
        position = np.flatnonzero(box.codes != UNKNOWN)
        codes, code_index = index_codes(box.codes[position], self._source.labels.path)
        shared_codes = [self._recoding.get(code, code) for code in codes]
        return _Candidates(shared_codes, code_index, position, self._weights(box.window, position))

    def _scan_tile(self, window: Window) -> tuple[LabelCounts, Pixels | None]:
        """Count one tile's labels, and pick out the pixels that may enter the sample."""
        tile = self._source.labels.read(window)
        counts = LabelCounts(dropped=Counter({OVERLAPPING: tile.conflicts}))
        box = _LabelledBox.of(tile, window)
        if box is None:
            return counts, None
        counts.fingerprint = tile_fingerprint(tile.codes, window)
        labelled = self._labelled_pixels(box)
        counts.labelled.update(labelled.by_code())

        values = self._reader.read(box.window, labelled.position, window)
        gaps = np.isnan(values)
        for row in np.flatnonzero(gaps.any(axis=1)).tolist():
            counts.gaps[self._reader.bands[row]] = int(gaps[row].sum())
        is_valid = ~gaps.any(axis=0)
        has_weight = labelled.weight > 0
        counts.dropped[ON_NODATA] = int((~is_valid).sum())
        counts.dropped[_WEIGHTLESS] = int((is_valid & ~has_weight).sum())

        is_usable = is_valid & has_weight
        usable = labelled.where(is_usable)
        counts.usable.update(usable.by_code())
        counts.mass.update(usable.by_code(usable.weight))
        return counts, self._wanted_pixels(usable, box, values, np.flatnonzero(is_usable))

    def _wanted_pixels(self, usable: _Candidates, box: _LabelledBox, values: Array, index_in_values: Array) -> Pixels:
        """The usable pixels whose priority is low enough that they may still enter the sample."""
        sampling = self._sampling
        rows, columns = np.divmod(usable.position.astype(np.int32), box.window.width)
        rows += box.window.top
        columns += box.window.left
        priority = priorities(sampling.seed, self._number, rows, columns, sampling.cell)
        limits = np.array([sampling.reservoir.limit_for(code) for code in usable.codes])
        keep = np.flatnonzero(priority <= limits[usable.code_index])
        wanted = usable.where(keep)

        code = np.array(wanted.codes)[wanted.code_index]
        origin = np.zeros(len(keep), ORIGIN)
        origin["scene"] = self._number
        origin["row"] = rows[keep]
        origin["column"] = columns[keep]
        origin["code"] = code
        if box.shapes is not None:
            origin["shape"] = box.shapes[wanted.position]
        if not sampling.keeps_values:
            values = values[:0]
        return Pixels(priority[keep], code, wanted.weight, origin, values[:, index_in_values[keep]].T)


def _no_labels(source: LabelledScene, counts: LabelCounts) -> GeneoError:
    """The error for a scene on which no pixel has a label."""
    path = source.labels.path
    dropped = +counts.dropped
    if not dropped:
        return GeneoError(f"{path}: every pixel is unlabelled; check its nodata value")
    if dropped.keys() <= {PIXELS_OUTSIDE, SHAPES_OUTSIDE}:
        return source.labels.missed()
    reasons = "; ".join(f"{count:,} {reason}" for reason, count in dropped.items())
    return GeneoError(f"{path}: no label is usable ({reasons}); correct the labels")


def _no_usable_labels(source: LabelledScene, counts: LabelCounts, bands_read: int) -> GeneoError:
    """The error for a scene whose labelled pixels are all invalid or have no weight."""
    total = counts.labelled.total()
    if source.weights and counts.dropped[ON_NODATA] < total:
        return GeneoError(f"{source.weights.name}: gives no labelled pixel a weight above 0; check --weights")
    empty_bands = [band + 1 for band, count in counts.gaps.items() if count == total]
    if 0 < len(empty_bands) < bands_read:
        scene = source.scene
        culprit = (scene.series and scene.infos[empty_bands[0] - 1].word) or f"band {empty_bands[0]}"
        return GeneoError(f"{scene.name}: {culprit} is nodata under every label; leave it out with --bands")
    return GeneoError(
        f"{source.labels.path}: every label falls on nodata or masked pixels of {source.scene.name}; "
        "check --nodata, --mask and --qa"
    )
