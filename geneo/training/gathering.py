"""From training scenes and labels to examples in memory. The cost follows the labels, not the scenes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, concerning, listing
from geneo.legend import Legend, MapClass, select_classes
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.patches import Patch, cover, pack
from geneo.methods.learning.sampling import Pixels, Reservoir
from geneo.methods.learning.trainer import Appetite
from geneo.options import TrainingOptions, Words, as_words
from geneo.raster.engine import Job
from geneo.raster.grid import Window
from geneo.scene.scene import SceneReader
from geneo.text.columns import align
from geneo.training.scanning import ON_NODATA, Census, Surveyor
from geneo.training.sources import Source, merge_legends

log = logging.getLogger(__name__)
_CELL = 64  # where context is needed, squares of this side are sampled whole, so that they share their margin
_IMAGE_BYTES = 400 * 2**20
_AREA_PER_PIXEL = 6  # of image, for each labelled pixel that a method wants


@dataclass(frozen=True)
class Gathered:
    """`classes` is empty for a mask, whose true classes are `feature`."""

    examples: Examples
    classes: Legend
    feature: Legend
    census: Census


def gather_examples(
    sources: Sequence[Source], wanted: Words | None, appetite: Appetite, options: TrainingOptions, job: Job
) -> Gathered:
    known = merge_legends(sources)
    pixel_bytes = len(sources[0].scene.bands) * np.dtype(appetite.precision).itemsize
    fraction = options.sample if options.sample and options.sample <= 1 else None
    room, context = _IMAGE_BYTES // pixel_bytes, appetite.margin > 0
    budget = min(appetite.pixels, room)
    if options.sample:
        asked = room if fraction else int(options.sample)
        budget = max(budget, min(asked, room)) if context else asked
    reservoir = Reservoir(budget, 1.0 if context else fraction or 1.0)
    surveyor = Surveyor(reservoir, options.seed, _CELL if context else 1, appetite.precision, not context)
    census = Census()
    for number, source in enumerate(sources):
        census.add(surveyor.survey(number, source, job))
    legend = tuple(known.get(code, MapClass(code)) for code in sorted(census.labelled))
    _describe(census, legend, sources)
    with concerning(listing([source.labels.path for source in sources], 3)):
        classes, feature = _targets(legend, known, as_words(wanted, split=False), census)
    total = census.pixels.total()
    count = max(1, round(fraction * total)) if fraction else int(options.sample or budget)
    pixels = reservoir.pixels().best(budget if context else min(count, budget))
    if context:
        pixels, image, position = _neighbourhoods(pixels, sources, appetite, min(room, _AREA_PER_PIXEL * budget), job)
    else:
        image, position = np.ascontiguousarray(pixels.values.T)[:, None, :], np.arange(len(pixels.code))
    examples = _examples(pixels, image, position, classes, feature, census)
    examples = examples.thinned(max(count, examples.classes), np.random.default_rng(options.seed))
    if not any(np.ptp(band.reshape(-1)[examples.position]) for band in examples.image):
        raise GeneoError(
            f"{sources[0].scene.name}: every labelled pixel has the same values; check that it is the right file"
        )
    if len(examples) < total:
        log.info("training on a sample of %s of them", f"{len(examples):,}")
    return Gathered(examples, classes, feature, census)


def _describe(census: Census, legend: Legend, sources: Sequence[Source]) -> None:
    rows = [
        [f"  {c}", f"{census.pixels[c.code]:,}", f"{census.labelled[c.code] - census.pixels[c.code]:,}"] for c in legend
    ]
    lines = [f"{census.pixels.total():,} labelled pixels", align([["  class", "pixels", "dropped"], *rows])]
    lines += [f"  dropped {count:,} {reason}" for reason, count in census.dropped.items() if count]
    log.info("\n".join(lines))
    blank = next((source.labels for source in sources if source.labels.zero_may_be_blank), None)
    if blank and 0 in census.labelled and len(legend) > 2:
        blank.warn_of_zero()


def _targets(legend: Legend, known: dict[int, MapClass], words: Sequence[str], census: Census) -> tuple[Legend, Legend]:
    """The classes of a class map, or else those that make a mask true."""
    usable = tuple(entry for entry in legend if census.pixels[entry.code])
    lost = f" ({census.dropped[ON_NODATA]:,} lie on nodata or masked ground; see --qa)" if usable != legend else ""
    if not words and {entry.code for entry in usable} == {0, 1}:
        words = ["1"]
    if words:
        named = tuple(entry for code, entry in known.items() if entry.name and code not in census.labelled)
        feature = select_classes(legend + named, words)
        absent = [entry for entry in feature if entry not in usable]
        if len(absent) == len(feature):
            raise GeneoError(
                f"has no true pixels, of class {listing(feature)}{lost}; give --class one of {listing(usable)}"
            )
        if set(usable) <= set(feature):
            raise GeneoError(
                f"has no false pixels{lost}; label some other ground, or give it a class with --background 0"
            )
        if absent:
            log.warning("--class names %s, which no usable pixel has", listing(absent))
        return (), feature
    if len(usable) < 2 and usable[0].code == 0:
        raise GeneoError(f"has only class 0, and so no true pixels{lost}; label the feature with another code")
    if len(usable) < 2:
        raise GeneoError(
            f"has only class {usable[0]}, and so no false pixels{lost}; label a second class, or add --background 0"
        )
    if strays := [entry.code for entry in usable if not 0 <= entry.code <= limits.CLASS_CODE]:
        raise GeneoError(
            f"has the class {strays[0]}, and a map's codes are limited to 0 to {limits.CLASS_CODE:,}; "
            f"recode it, or add --unlabelled {strays[0]}"
        )
    if usable != legend:
        log.warning(
            "class %s has no usable pixel and cannot be mapped", listing(sorted({*legend} - {*usable}, key=str))
        )
    return usable, ()


def _neighbourhoods(
    pixels: Pixels, sources: Sequence[Source], appetite: Appetite, area: int, job: Job
) -> tuple[Pixels, Array, Array]:
    """As many pixels as fit in about `area`, an image of their surroundings, and their places in it."""
    while True:
        rows, columns, scenes = (pixels.place[name] for name in ("row", "column", "scene"))
        patches: list[Patch] = []
        for number in np.unique(scenes):
            # A rim of NaN beyond a scene's edge keeps windows from reaching the next patch.
            frame = sources[number].scene.grid.window.grow(appetite.radius if len(patches) or len(sources) > 1 else 0)
            found = cover(rows, columns, np.flatnonzero(scenes == number), appetite.margin, frame)
            if len(found) > 1 and len(sources) == 1:
                found = cover(rows, columns, np.arange(len(rows)), appetite.margin, frame.grow(appetite.radius))
            patches += found
        excess = sum(patch.area for patch in patches) / area
        fewer = pixels.best(int(0.95 * len(rows) / excess)) if excess > 1 else pixels
        if len(fewer.code) == len(rows):
            break
        pixels = fewer
    shape, corners = pack(patches)
    image = np.full((len(sources[0].scene.bands), *shape), np.nan, appetite.precision)
    position = np.empty(len(rows), np.int64)

    def copy(task: tuple[SceneReader, Patch, tuple[int, int]]) -> None:
        reader, patch, (top, left) = task
        window = Window(*patch[:4])
        image[:, top : top + window.shape[0], left : left + window.shape[1]] = reader.read(window)
        members = patch.members
        position[members] = (rows[members] - patch.top + top) * shape[1] + columns[members] - patch.left + left

    for number in np.unique(scenes):
        reader = SceneReader(sources[number].scene, dtype=appetite.precision)
        own = [(reader, *pair) for pair in zip(patches, corners, strict=True) if scenes[pair[0].members[0]] == number]
        list(job.workers.map(copy, sorted(own, key=lambda task: (task[1].top // 512, task[1].left))))
    return pixels, image, position


def _examples(
    pixels: Pixels, image: Array, position: Array, classes: Legend, feature: Legend, census: Census
) -> Examples:
    codes, member = np.unique(pixels.code, return_inverse=True)
    targets = np.isin(codes, [entry.code for entry in feature]) if feature else np.arange(len(codes))
    target = targets.astype(np.uint8)[member]
    order = np.lexsort((pixels.place["column"], pixels.place["row"], pixels.place["scene"], target))
    # A sample favours rare classes; these weights give each class its true share back.
    masses = np.array([census.mass[code] for code in codes.tolist()])
    weight = pixels.weight[order] * (masses / np.bincount(member, pixels.weight))[member[order]]
    return Examples(
        image,
        position[order],
        target[order],
        weight / weight.mean(),
        pixels.place[order],
        len(classes) or 2,
        bool(feature),
    )
