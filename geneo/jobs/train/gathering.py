"""Gathering the examples that a search trains on: a sample of labelled pixels, and some from all over the scenes.

The cost grows with the number of labels, and not with the size of the scenes.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, concerning, listing
from geneo.jobs.train.labelled_scenes import LabelledScene
from geneo.jobs.train.neighbourhoods import read_neighbourhoods, thinned_to_area
from geneo.jobs.train.options import TrainingArguments
from geneo.jobs.train.scanning import LabelCounts, LabelScanner, Sampling
from geneo.jobs.train.targets import SharedLegend, Targets, choose_targets, merge_legends
from geneo.kernels.fisher import gather
from geneo.labels.amounts import warn_of_amounts
from geneo.legend.classes import Legend, MapClass
from geneo.methods.learning.examples import ORIGIN, Examples
from geneo.methods.learning.geometry import on_edges, patch_numbers
from geneo.methods.learning.sampling import Pixels, Reservoir
from geneo.methods.learning.trainer import SampleBudget
from geneo.options.search import SearchOptions
from geneo.options.values import as_texts
from geneo.raster.engine import Job
from geneo.raster.lattice import Lattice
from geneo.scene.scene import Scene
from geneo.system.memory import MEGABYTE
from geneo.text.columns import align

log = logging.getLogger(__name__)

# The sampled pixels and their neighbourhoods are held in one image.
_IMAGE_BYTES = 400 * MEGABYTE  # the memory that the labelled pixels may take in it
# A series has hundreds of bands, and its search makes more planes of each. So its image is smaller, unless that would
# leave too few labelled pixels.
_SERIES_IMAGE_BYTES = 160 * MEGABYTE
_FEWEST_SERIES_PIXELS = 2000
_AREA_PER_PIXEL = 6  # pixels of image allowed for each labelled pixel that a method asks for
# For a method that needs neighbourhoods, labels are sampled in whole squares, whose pixels share one margin.
_LABELLED_CELL_SIDE = 64  # pixels
# For a series the squares shrink, down to the smallest side, until its image holds enough of them.
_ENOUGH_LABELLED_CELLS = 100
_SMALLEST_CELL_SIDE = 8  # pixels

# Unlabelled pixels come from square cells on a lattice over the scenes.
_UNLABELLED_CELLS = 100  # the most cells over all scenes, since each costs a read
_UNLABELLED_CELL_SIDE = 20  # pixels
_UNLABELLED_PART = 4  # they may add a quarter to the image


def _origins_on(lattice: Lattice, scene_number: int) -> Array:
    """The origin (scene, row and column) of each pixel in a lattice's cells."""
    rows, columns = lattice.grid_positions(lattice.core)
    origin = np.zeros(len(rows), ORIGIN)
    origin["scene"] = scene_number
    origin["row"] = rows
    origin["column"] = columns
    return origin


def _unlabelled_origins(scenes: Sequence[Scene], count: int, margin: int, most_area: int) -> Array:
    """Choose up to `count` pixels from all over the scenes, whatever their labels, and return their origins.

    With `margin` pixels around them, they cover at most about `most_area` pixels. The choice does not depend on the
    run's seed.
    """
    cells = min(_UNLABELLED_CELLS, most_area / (_UNLABELLED_CELL_SIDE + 2 * margin) ** 2)
    side = _UNLABELLED_CELL_SIDE
    if (affordable := min(scene.affordable_cells(cells) for scene in scenes)) < cells:
        side = int(side * math.sqrt(cells / affordable))  # fewer cells, with as many pixels in all
        cells = affordable
    lattices = [Lattice.over(scene.grid.window, cells / len(scenes), side, margin) for scene in scenes]
    origin = np.concatenate([_origins_on(lattice, number) for number, lattice in enumerate(lattices)])
    chosen = np.random.default_rng(0).permutation(len(origin))[:count]
    return origin[np.sort(chosen)]


@dataclass(frozen=True)
class Gathered:
    """The examples to train on, the classes to map, and the counts of all the labels that were sampled from."""

    examples: Examples
    targets: Targets
    counts: LabelCounts


class _SampleSize:
    """The limits on how many labelled pixels are read, and on how many of them the search gets."""

    def __init__(self, budget: SampleBudget, options: SearchOptions, scene: Scene) -> None:
        self._options = options
        self._budget = budget
        self._is_series = scene.series is not None
        self.needs_neighbours = budget.margin > 0
        # How many pixels of all bands fit in memory, and how many are taken unless there is a reason for more.
        pixel_bytes = len(scene.bands) * np.dtype(budget.precision).itemsize
        self._capacity = _IMAGE_BYTES // pixel_bytes
        self._usual_capacity = _SERIES_IMAGE_BYTES // pixel_bytes if self._is_series else self._capacity
        self.most_read = self._most_to_read(budget)

    def _most_to_read(self, budget: SampleBudget) -> int:
        usual = min(budget.pixels, self._usual_capacity)
        if self._options.sample is None:
            return usual
        asked = self._capacity if self._options.sample_share else int(self._options.sample)
        if not self.needs_neighbours:
            return asked
        # Pixels are read in whole squares, so reading only a small sample would bunch it in a few places.
        # Read the usual number instead. The small sample is drawn from those later.
        return max(usual, min(asked, self._capacity))

    @property
    def cell_side(self) -> int:
        """The side in pixels of the squares that are sampled whole."""
        if not self.needs_neighbours:
            return 1
        if not self._is_series:
            return _LABELLED_CELL_SIDE
        side = math.isqrt(self._usual_capacity // _ENOUGH_LABELLED_CELLS) - 2 * self._budget.margin
        return min(_LABELLED_CELL_SIDE, max(_SMALLEST_CELL_SIDE, side))

    def fitted_to_the_image(self, pixels: Pixels, scenes: Sequence[Scene]) -> Pixels:
        """A sample of the labelled pixels that fits in the image with its margins."""
        pixels = pixels.sample(self.most_read)
        area = min(self._capacity, _AREA_PER_PIXEL * self.most_read)
        if self._is_series and self._options.sample is None:
            fewer = thinned_to_area(pixels, scenes, self._budget, min(area, self._usual_capacity))
            if fewer.size >= min(pixels.size, _FEWEST_SERIES_PIXELS):
                return fewer
            pixels = pixels.sample(_FEWEST_SERIES_PIXELS)
        return thinned_to_area(pixels, scenes, self._budget, area)

    @property
    def unlabelled_area(self) -> int:
        """The most pixels that the unlabelled pixels and their margins may take in the image."""
        return self._usual_capacity // _UNLABELLED_PART

    def new_reservoir(self) -> Reservoir:
        share = self._options.sample_share
        if share is None or self.needs_neighbours:
            return Reservoir(self.most_read)
        return Reservoir(self.most_read, share)

    def for_the_search(self, usable: int) -> int:
        """The number of pixels that the search should get, when there are `usable` labelled pixels in all."""
        if share := self._options.sample_share:
            return max(1, round(share * usable))
        return int(self._options.sample or self.most_read)


def _scan_labels(
    sources: Sequence[LabelledScene], shared: SharedLegend, sampling: Sampling, job: Job, maps_every_class: bool
) -> LabelCounts:
    counts = LabelCounts()
    for number, source in enumerate(sources):
        its_counts = LabelScanner(number, source, shared.recodings[source.labels], sampling).scan(job)
        if maps_every_class:
            unnamed = [code for code in its_counts.labelled if not shared.known.get(code, MapClass(code)).name]
            warn_of_amounts(source.labels, unnamed)
        counts.add(its_counts)
    return counts


def _log_counts(counts: LabelCounts, labelled: Legend) -> None:
    rows = [["  class", "pixels", "dropped"]]
    for entry in labelled:
        usable = counts.usable[entry.code]
        rows.append([f"  {entry}", f"{usable:,}", f"{counts.labelled[entry.code] - usable:,}"])
    lines = [f"{counts.usable.total():,} labelled pixels", align(rows)]
    lines += [f"  dropped {count:,} {reason}" for reason, count in counts.dropped.items() if count]
    log.info("%s", "\n".join(lines))


def _warn_of_untagged_blanks(counts: LabelCounts, sources: Sequence[LabelledScene]) -> None:
    """Warn of label codes that probably stand for unlabelled pixels.

    In a label raster without a nodata value, a 0 or a 255 beside two or more other classes is likely to be one.
    """
    suspects = [source.labels for source in sources if source.labels.zero_may_be_blank]
    if not suspects or len(counts.labelled) <= 2:
        return
    if 0 in counts.labelled:
        suspects[0].warn_of_zero()
    suspects[0].warn_of_usual_blanks(counts.labelled)


class _Sample(NamedTuple):
    """The sampled labelled pixels, and the image that holds them and the unlabelled ones."""

    pixels: Pixels
    image: Array
    position: Array  # the labelled pixels' flat indices in the image
    unlabelled: Array  # the unlabelled pixels' flat indices in the image


def _with_neighbours(
    pixels: Pixels, unlabelled: Array, scenes: Sequence[Scene], budget: SampleBudget, job: Job
) -> _Sample:
    """Read the sampled pixels and their neighbourhoods into one image."""
    read = read_neighbourhoods(np.concatenate([pixels.origin, unlabelled]), scenes, budget, job.workers)
    return _Sample(pixels, read.image, *np.split(read.position, [pixels.size]))


def _as_one_row(pixels: Pixels, unlabelled: Array, scenes: Sequence[Scene], budget: SampleBudget, job: Job) -> _Sample:
    """Put the sampled pixels side by side in an image of one row, for a method that needs no neighbourhoods."""
    table = np.ascontiguousarray(pixels.values.T)
    if len(unlabelled):
        read = read_neighbourhoods(unlabelled, scenes, budget, job.workers)
        table = np.hstack([table, gather(list(read.image), read.position, table.dtype.type)])
    return _Sample(pixels, table[:, None, :], *np.split(np.arange(table.shape[1]), [pixels.size]))


def mark_geometry(origin: Array, sampled_share: float) -> None:
    """Fill in the `patch` and `on_edge` fields of the pixels' origins.

    `sampled_share` is the share of the labelled pixels that were sampled. A scattered sample leaves gaps in a patch, of
    about 1/sqrt(sampled_share) pixels, so pixels that far apart still count as touching.
    """
    reach = 1
    if sampled_share < 1:
        reach = math.ceil(2 / math.sqrt(sampled_share))
    origin["patch"] = patch_numbers(origin, reach)
    origin["on_edge"] = on_edges(origin)


def _as_examples(sample: _Sample, unlabelled_origin: Array, targets: Targets, counts: LabelCounts) -> Examples:
    """Turn a sample into examples: sorted by class, reweighted, and without the invalid unlabelled pixels."""
    pixels = sample.pixels
    codes, code_index = np.unique(pixels.code, return_inverse=True)
    target = targets.indices(codes)[code_index]

    # A sample favours rare classes; these weights give each class its true share back.
    true_masses = np.array([counts.mass[code] for code in codes.tolist()])
    sampled_masses = np.bincount(code_index, pixels.weight)
    weight = pixels.weight * (true_masses / sampled_masses)[code_index]

    order = np.lexsort((pixels.origin["column"], pixels.origin["row"], pixels.origin["scene"], target))
    is_valid = ~np.isnan(gather(list(sample.image), sample.unlabelled)).any(axis=0)
    return Examples(
        image=sample.image,
        position=sample.position[order],
        target=target[order],
        weight=weight[order] / weight[order].mean(),
        origin=pixels.origin[order],
        class_count=len(targets.legend),
        is_mask=bool(targets.feature),
        unlabelled=sample.unlabelled[is_valid],
        unlabelled_origin=unlabelled_origin[is_valid],
    )


def _require_variation(examples: Examples, scene_name: str) -> None:
    """Refuse examples that all have the same band values."""
    if not any(np.ptp(examples.band_values(band)) for band in range(len(examples.image))):
        raise GeneoError(f"{scene_name}: every labelled pixel has the same values; check that it is the right file")


def gather_examples(
    sources: Sequence[LabelledScene], budget: SampleBudget, arguments: TrainingArguments, job: Job
) -> Gathered:
    """Scan the labels of every scene, decide what to map, and read a sample that fits the method's budget."""
    scenes = [source.scene for source in sources]
    size = _SampleSize(budget, arguments, scenes[0])
    sampling = Sampling(
        reservoir=size.new_reservoir(),
        seed=arguments.seed,
        cell=size.cell_side,
        precision=budget.precision,
        keeps_values=not size.needs_neighbours,
    )
    shared = merge_legends([source.labels for source in sources])
    counts = _scan_labels(sources, shared, sampling, job, maps_every_class=not as_texts(arguments.classes))

    labelled = tuple(shared.known.get(code, MapClass(code)) for code in sorted(counts.labelled))
    _log_counts(counts, labelled)
    _warn_of_untagged_blanks(counts, sources)
    with concerning(listing([source.labels.path for source in sources], 3)):
        targets = choose_targets(labelled, shared.known, as_texts(arguments.classes), counts, arguments.class_names)

    usable = counts.usable.total()
    wanted = size.for_the_search(usable)
    pixels = sampling.reservoir.pixels()
    unlabelled = _unlabelled_origins(scenes, budget.unlabelled, budget.margin, size.unlabelled_area)
    if size.needs_neighbours:
        pixels = size.fitted_to_the_image(pixels, scenes)
        mark_geometry(pixels.origin, sampled_share=1)  # whole squares were sampled, so patches have no gaps
        sample = _with_neighbours(pixels, unlabelled, scenes, budget, job)
    else:
        pixels = pixels.sample(min(wanted, size.most_read))
        mark_geometry(pixels.origin, pixels.size / usable)
        sample = _as_one_row(pixels, unlabelled, scenes, budget, job)
    examples = _as_examples(sample, unlabelled, targets, counts)
    examples = examples.thinned(max(wanted, examples.class_count), np.random.default_rng(arguments.seed))

    _require_variation(examples, scenes[0].name)
    if len(examples) < usable:
        log.info("training on a sample of %s of them", f"{len(examples):,}")
    return Gathered(examples, targets, counts)
