"""Soft labels, which a short model is fitted to: class probabilities from the teacher, or from the labels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.methods.feature.teacher import Teacher
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.logistic import evened, label_problem
from geneo.methods.learning.rarity import best_f1_cut, rare_class
from geneo.methods.learning.spectral import FirstGuess
from geneo.system.threads import Workers

# The probabilities are raised to this power, so that a short model spends its few terms where classes meet.
_SHARPENING = 2.5
_SMALL_KIND = 0.1  # a kind of ground is small if it has less than this share of its class
_SMALL_KIND_WEIGHT = 6  # of a pixel whose spectrum shows such a kind
_MOST_KINDS = 16  # of ground that a mask's teacher tells apart; each costs time
_LABELLED_WEIGHT = 2  # of a labelled pixel beside an unlabelled one, since the teacher is surer there


def by_kind(examples: Examples) -> tuple[Examples, Array]:
    """Split a mask's two classes into the kinds of ground that its labels name, such as water and town in "not forest".

    Returns the examples with the kinds as their classes, and the mask's class for each kind. Any other examples are
    returned as they are.
    """
    codes, kind = np.unique(examples.origin["code"], return_inverse=True)
    if not examples.is_mask or not 2 < len(codes) <= _MOST_KINDS:
        return examples, np.arange(examples.class_count)
    class_of_kind = np.zeros(len(codes), int)
    class_of_kind[kind] = examples.target
    split = replace(examples, target=kind.astype(np.uint8), class_count=len(codes), is_mask=False)
    return split.subset(np.argsort(kind, kind="stable")), class_of_kind


def _small_kinds_at(position: Array, kinds: Examples, class_of_kind: Array, workers: Workers) -> tuple[Array, Array]:
    """Find the pixels whose own spectrum shows a small kind of ground, such as a pond in "not forest".

    Windows wash such ground out, and overall accuracy hardly notices. Returns the pixels' indices and their classes.
    """
    is_small = kinds.masses < _SMALL_KIND * np.bincount(class_of_kind, kinds.masses)[class_of_kind]
    if not is_small.any():
        return np.zeros(0, int), np.zeros(0, int)
    kind = FirstGuess(kinds, workers).per_pixel(position).argmax(axis=0)
    (indices,) = np.nonzero(is_small[kind])
    return indices, class_of_kind[kind[indices]]


def _leaning_to(rare: int, probabilities: Array, weight: Array) -> Array:
    """Two classes' probabilities, shifted so that they are even at the threshold with the rare class's best F1."""
    chance = probabilities[rare]
    threshold = np.clip(best_f1_cut(chance, chance, weight).threshold, 1e-3, 0.5)
    shifted = probabilities.copy()
    shifted[rare] *= (1 - threshold) / threshold
    return shifted / shifted.sum(axis=0)


@dataclass(frozen=True, eq=False)
class SoftLabels:
    """Class probabilities at some pixels of an image. The labelled pixels come first."""

    position: Array  # flat positions in the image
    truth: Array  # a row per answer, so a mask has one
    weight: Array
    labelled: Examples  # with the classes' own shares of the weight
    sharpening: float = 1.0  # the factor by which their log-odds are too large

    @classmethod
    def of_labels(cls, examples: Examples) -> Self:
        """The real labels, whose probabilities are all 0 or 1."""
        labels = label_problem(examples)
        return cls(examples.position, labels.truth, labels.weight, examples)

    @classmethod
    def taught(
        cls, teacher: Teacher, examples: Examples, pixels: int, rng: np.random.Generator, workers: Workers
    ) -> Self:
        """Have the teacher learn those examples that lie on its pixels, and label up to `pixels` of each sort."""
        kinds, class_of_kind = by_kind(examples)
        known = teacher.known(kinds)
        labelled = known.thinned(max(pixels, known.class_count), rng)
        position = np.r_[labelled.position, examples.with_fewer_unlabelled(pixels).unlabelled]
        of_kinds = teacher.probabilities(known, examples.effective_size, position, workers)
        weight = np.r_[_LABELLED_WEIGHT * labelled.weight, np.ones(len(position) - len(labelled))]

        classes = np.arange(examples.class_count)
        probabilities = np.array([of_kinds[class_of_kind == index].sum(axis=0) for index in classes])
        # At a small kind of ground, the pixel's own spectrum gets as much say as the teacher.
        small, class_of_small = _small_kinds_at(position, known, class_of_kind, workers)
        probabilities[:, small] = (probabilities[:, small] + (classes[:, None] == class_of_small)) / 2
        weight[small] *= _SMALL_KIND_WEIGHT
        rare = rare_class(examples)
        if rare is not None:
            probabilities = _leaning_to(rare, probabilities, weight)
        sharpened = probabilities**_SHARPENING
        sharpened /= sharpened.sum(axis=0)

        target = class_of_kind[labelled.target].astype(np.uint8)
        return cls(
            position=position,
            truth=(sharpened[1:] if examples.is_mask else sharpened).astype(np.float32),
            weight=evened(sharpened, weight),
            labelled=replace(labelled, target=target, class_count=examples.class_count, is_mask=examples.is_mask),
            sharpening=_SHARPENING,
        )

    def fitness(self, answers: Array) -> float:
        """The fitness on the real labels, of a model that gives these answers at the pixels."""
        return self.labelled.fitness(decide(answers[:, : len(self.labelled)].copy()))

    @property
    def own_fitness(self) -> float:
        """The fitness on the real labels of each pixel's likeliest class."""
        return self.fitness(self.truth - np.float32(0.5))
