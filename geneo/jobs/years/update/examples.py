"""The examples that this year's model learns from: the steadiest ground, this year's labels, and ground like those."""

from dataclasses import dataclass

import numpy as np

from geneo.arrays import INDEX_COUNT, INVALID, Array
from geneo.jobs.train.gathering import mark_geometry
from geneo.jobs.years.update.likeness import Spectra
from geneo.jobs.years.update.sample import YearSample, pixels_by_class
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.trainer import UNLABELLED_PIXELS

# Some change is too slight to detect, so only the share of each class's unchanged pixels that fits best is labelled.
_STEADY_SHARE = 0.7
_FEWEST_OF_A_CLASS = 5  # unchanged pixels that a class needs in the sample to be learnt
_LABELS_SHARE = 0.25  # of a class's weight, which its labels get at the least, however few they are
_LEAST_LABELLED_MASS = 0.01  # of all weight, which a class with labels gets at the least


@dataclass(frozen=True)
class Lessons:
    """The class that each pixel of a sample teaches, as an index in the map's legend, or INVALID.

    `masses` gives each class's expected share of this year's map. `splits` has a row for each of last year's classes,
    which flags the new classes that the labels have split off from its unchanged ground.
    """

    classes: Array
    masses: Array
    splits: Array

    @property
    def indices(self) -> list[int]:
        """The indices in the map's legend of the classes that can be learnt."""
        return [index for index in np.unique(self.classes).tolist() if index != INVALID]


def _steady_pixels(sample: YearSample) -> dict[int, Array]:
    """The flat indices of the sampled pixels that changed least, by last year's class index.

    A class with too few unchanged pixels is left out.
    """
    steady = {}
    for index, members in pixels_by_class(sample.old_classes, sample.unchanged & ~sample.labelled).items():
        if len(members) >= _FEWEST_OF_A_CLASS:
            misfit = sample.misfits.wide.take(members)
            steady[index] = members[misfit <= np.quantile(misfit, _STEADY_SHARE)]
    return steady


def _splits(sample: YearSample, labelled: dict[int, Array], added: list[int]) -> Array:
    """Flag, for each of last year's classes, the added classes whose labels lie mostly on its unchanged ground."""
    splits = np.zeros((INDEX_COUNT, INDEX_COUNT), bool)
    for index in set(added).intersection(labelled):
        members = labelled[index]
        is_unchanged = sample.unchanged.take(members)
        if is_unchanged.mean() > 0.5:
            splits[sample.old_classes.take(members[is_unchanged]), index] = True
    splits[INVALID] = False
    return splits


def _spread_labels(sample: YearSample, steady: dict[int, Array], labelled: dict[int, Array], splits: Array) -> Array:
    """A plane of the labels' classes, on the labelled pixels and on ground that looks like them.

    Changed ground takes the class of the nearest label, unless steady ground of another class looks more like it.
    Unchanged ground takes a class that was split off from its own, if its look is peculiar to that class's labels.
    """
    spectra = Spectra(sample.planes_now, [*steady.values(), *labelled.values()])
    spread = np.full(sample.labels.shape, INVALID, np.uint8)

    changed = np.flatnonzero(sample.usable & ~sample.unchanged)
    groups = [*labelled.values(), *steady.values()]
    nearest = np.argmin([spectra.distances(changed, group) for group in groups], axis=0)
    classes = np.array([*labelled, *[INVALID] * len(steady)], np.uint8)
    spread.put(changed, classes[nearest])

    for index in np.flatnonzero(splits.any(axis=0)).tolist():
        candidates = np.flatnonzero(sample.unchanged & splits[sample.old_classes, index])
        spread.put(candidates[spectra.are_peculiar_to(candidates, labelled[index])], index)
    return np.where(sample.labelled, sample.labels, spread)


def lessons_of(sample: YearSample, added: list[int]) -> Lessons:
    """Decide what each sampled pixel teaches. `added` are the indices of the classes that the labels have added."""
    steady = _steady_pixels(sample)
    labelled = pixels_by_class(sample.labels, sample.labelled)
    splits = _splits(sample, labelled, added)
    classes = np.full(sample.labels.shape, INVALID, np.uint8)
    for index, members in steady.items():
        classes.put(members, index)

    expected = np.where(sample.compared & ~sample.replaced, sample.old_classes, np.uint8(INVALID))
    if labelled:
        spread = _spread_labels(sample, steady, labelled, splits)
        classes = np.where(spread == INVALID, classes, spread)
        expected = np.where(spread == INVALID, expected, spread)
    masses = np.bincount(expected[sample.patchwork.is_even], minlength=INDEX_COUNT).astype(float).clip(1)
    masses[list(labelled)] = masses[list(labelled)].clip(_LEAST_LABELLED_MASS * masses[:INVALID].sum())
    return Lessons(classes, masses, splits)


def _weights(is_label: Array) -> Array:
    """The weights of one class's examples, among which this year's labels are flagged."""
    labels = int(is_label.sum())
    others = len(is_label) - labels
    weight_of_a_label = max(1, others / max(1, labels) * _LABELS_SHARE / (1 - _LABELS_SHARE))
    return np.where(is_label, weight_of_a_label, 1.0)


def examples_of(sample: YearSample, lessons: Lessons, is_mask: bool, precision: str) -> Examples:
    """Training examples from a sample's lessons.

    Each class is weighted by its expected share of the map, since some classes have lost more pixels to change than
    others.
    """
    by_class = [np.flatnonzero(lessons.classes == index) for index in lessons.indices]
    position = np.concatenate(by_class)
    target = np.repeat(np.arange(len(by_class), dtype=np.uint8), [len(members) for members in by_class])
    origin = sample.patchwork.origins(position)
    origin["code"] = target
    mark_geometry(origin, sampled_share=1)

    unlabelled = np.flatnonzero(sample.usable & sample.patchwork.is_even)
    examples = Examples(
        image=sample.now.values.astype(precision, copy=False),
        position=position,
        target=target,
        weight=np.concatenate([_weights(sample.labelled.take(members)) for members in by_class]),
        origin=origin,
        class_count=len(by_class),
        is_mask=is_mask,
        unlabelled=unlabelled,
        unlabelled_origin=sample.patchwork.origins(unlabelled),
    )
    return examples.with_masses(lessons.masses[lessons.indices]).with_fewer_unlabelled(UNLABELLED_PIXELS)
