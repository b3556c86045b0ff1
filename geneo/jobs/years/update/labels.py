"""This year's labels for `update`: matching their classes to last year's, and sampling their pixels."""

import itertools
import logging
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, concerning, listing
from geneo.jobs.train.labelled_scenes import LabelledScene
from geneo.jobs.train.neighbourhoods import thinned_to_area
from geneo.jobs.train.scanning import LabelCounts, LabelScanner, Sampling
from geneo.jobs.years.update.options import UpdateArguments
from geneo.labels.codes import USUAL_BLANKS, require_map_code
from geneo.labels.labels import Labels
from geneo.labels.opening import open_labels
from geneo.legend.classes import Legend, MapClass, codes_of, index_by_code, name_key, names_of, next_code
from geneo.legend.misspellings import nearly_equal_names
from geneo.methods.learning.sampling import Reservoir
from geneo.methods.learning.trainer import SampleBudget
from geneo.options.shared import LabelFileOptions, LabelOptions, SceneOptions
from geneo.raster.engine import Job
from geneo.raster.window import Window
from geneo.scene.scene import Scene

log = logging.getLogger(__name__)

# Labelled pixels are sampled in whole squares, whose pixels share one margin.
_MOST_PIXELS = 10_000
_CELL_SIDE = 16  # pixels
_MOST_VALUES = 8_000_000  # of all bands, in the sampled pixels and their margins


@dataclass(frozen=True)
class NewLabels:
    """This year's labels.

    `legend` has last year's classes, and those that the labels have `added`. `index_of` gives the index in it of each
    of the labels' codes. `origins` are those of a sample of the labelled pixels, of which there are `count` in all.
    """

    file: Labels
    legend: Legend
    added: Legend
    index_of: dict[int, int]
    origins: Array
    count: int

    def read(self, window: Window) -> Array:
        """Read a window as a one-band image of indices in `legend`."""
        return self.file.index_image(window, self.index_of)


def sample_labels(labels: Labels, scene: Scene, margin: int, job: Job) -> tuple[Array, LabelCounts]:
    """The origins of a sample of the labelled pixels that are valid in the scene, and the counts of them all."""
    sampling = Sampling(Reservoir(_MOST_PIXELS), seed=0, cell=_CELL_SIDE, precision="float32", keeps_values=False)
    counts = LabelScanner(0, LabelledScene(scene, labels, None, SceneOptions()), {}, sampling).scan(job)
    pixels = sampling.reservoir.pixels().sample(_MOST_PIXELS)
    budget = SampleBudget(_MOST_PIXELS, margin, radius=margin)
    return thinned_to_area(pixels, [scene], budget, _MOST_VALUES // len(scene.bands)).origin, counts


def open_new_labels(arguments: UpdateArguments, scene: Scene, cleanup: ExitStack) -> Labels | None:
    if arguments.labels is None:
        return None
    options = LabelOptions(**arguments.values_of(LabelFileOptions))
    labels = open_labels(arguments.labels, scene.grid, options, cleanup)
    labels.outside = scene.outside.covers if scene.outside else None
    return labels


def _counterpart(entry: MapClass, labels: Labels, known: Iterable[MapClass]) -> MapClass | None:
    """The known class that a label stands for: the one of its name, or else of its code, unless both have names."""
    known = list(known)
    for other in known:
        if entry.name and other.name and name_key(entry.name) == name_key(other.name):
            return other
    for other in known:
        if labels.has_codes and other.code == entry.code and not (entry.name and other.name):
            return other
    return None


def _new_class(entry: MapClass, labels: Labels, known: Legend) -> MapClass:
    """The class that a label adds. It keeps its own code, if it has one that is free."""
    for old_name, new_name in nearly_equal_names(itertools.product(known, [entry])):
        raise GeneoError(
            f"{labels.path}: has the class '{new_name}', and last year's map has '{old_name}'; if they are one, "
            "spell them alike, and otherwise tell them further apart"
        )
    if not labels.has_codes or entry.code in codes_of(known):
        return replace(entry, code=next_code(known))
    with concerning(labels.path):
        require_map_code(entry.code)
    return entry


def _classes_in_a_map(labels: Labels, labelled: Legend, legend: Legend) -> dict[int, MapClass]:
    """The class of this year's map for each code of the labels."""
    if not labels.has_codes and len(labelled) > 1 and not any(names_of(legend)):
        raise GeneoError(
            f"{labels.path}: has class names but no codes, and last year's classes ({listing(legend)}) have codes but "
            "no names; give --field a numeric field with those codes"
        )
    classes: dict[int, MapClass] = {}
    for entry in labelled:
        known = (*legend, *classes.values())
        classes[entry.code] = _counterpart(entry, labels, legend) or _new_class(entry, labels, known)
    return classes


def _classes_in_a_mask(labels: Labels, labelled: Legend, legend: Legend, feature: Legend) -> dict[int, MapClass]:
    """The mask's class for each code of the labels. Labels of 0 and 1 mean the mask's own 0 and 1."""
    other, own = legend
    is_binary = labels.has_codes and set(codes_of(labelled)) <= {0, 1}
    true_classes = (own, *feature) if is_binary or not feature else (replace(own, code=-1), *feature)
    classes = {entry.code: own if _counterpart(entry, labels, true_classes) else other for entry in labelled}
    if false := [entry for entry in labelled if classes[entry.code] is other]:
        log.info("the labels of class %s count as %s, since the model is a mask of %s", listing(false), other, own)
    return classes


def _refuse_untagged_blanks(labels: Labels, counts: LabelCounts, scene: Scene) -> None:
    """Refuse a raster of labels without a nodata value, of which one value fills most of the scene.

    Those pixels are most likely unlabelled, and would win over all of last year's map.
    """
    code, pixels = counts.labelled.most_common(1)[0]
    if labels.zero_may_be_blank and code in (0, *USUAL_BLANKS) and 2 * pixels > scene.grid.window.area:
        raise GeneoError(
            f"{labels.path}: has no nodata value, so its {code} would label most of the scene; if {code} means "
            f"unknown, add --unlabelled {code}, and otherwise give the file a nodata value"
        )


def match_new_labels(
    labels: Labels, scene: Scene, legend: Legend, feature: Legend | None, margin: int, job: Job
) -> NewLabels:
    """Scan this year's labels, and match their classes to last year's `legend`.

    For a mask, `feature` holds the classes that its 1 stands for. For a class map it is None.
    """
    origins, counts = sample_labels(labels, scene, margin, job)
    _refuse_untagged_blanks(labels, counts, scene)
    for reason, count in (+counts.dropped).items():
        log.warning("%s: %s %s were left out", labels.path, f"{count:,}", reason)
    labelled = labels.legend(counts.usable)
    if feature is None:
        classes = _classes_in_a_map(labels, labelled, legend)
    else:
        classes = _classes_in_a_mask(labels, labelled, legend, feature)

    added = tuple(entry for entry in classes.values() if entry not in legend)
    whole = tuple(sorted((*legend, *added), key=lambda entry: entry.code))
    if len(whole) > limits.CLASSES:
        raise GeneoError(f"{labels.path}: makes {len(whole)} classes, over the limit of {limits.CLASSES}; use fewer")
    index = index_by_code(whole)
    index_of = {code: index[entry.code] for code, entry in classes.items()}
    return NewLabels(labels, whole, added, index_of, origins, counts.usable.total())
