"""Importance: how much a model's map depends on each plane and band, measured on a sample of a scene.

A model's weights mislead, since those of correlated planes can cancel. So each plane or band in turn is replaced by a
linear estimate from the others. Its *loss* is the share of the map that then changes.

A *clue* is a plane whose values set one class apart from the rest of the map. `show` describes classes by their clues.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from geneo.arrays import INDEX_COUNT, Array
from geneo.methods.feature import graph
from geneo.methods.feature.operators import LEVEL
from geneo.methods.feature.program import BackEnd, Extractor, FeatureProgram
from geneo.methods.program import Bands, Program

# The size of each sample.
_MOST_PIXELS = 30_000
_MANY_PLANES = 50  # with more planes than this, fewer pixels are used: the work grows with the square of their number
_ENOUGH_PIXELS = 2_000  # the fewest pixels used, which give a loss to within about a percentage point

_RIDGE = 1e-7  # as a share of a plane's variance

# The choice of clues.
_FEWEST_PIXELS = 5  # a class with fewer pixels gets no clues
_MOST_CLUES = 3  # per class
_NUDGE = 0.5  # standard deviations by which a plane is shifted, to see which classes gain
_LEAST_SEPARATION = 0.2  # the weakest clue that is reported, on the scale from 0 to 1
_LEAST_GAIN = 0.02  # the share of the variance of class membership that each clue after the first must explain


class Sample(NamedTuple):
    """A piece of a scene, with a flag on the pixels that are measured. The model gives each of those a class."""

    bands: Bands
    counted: Array

    def table(self, planes: Sequence[Array]) -> Array:
        """The planes' values at the measured pixels, with a row for each plane."""
        positions = np.flatnonzero(self.counted)
        return np.array([plane.reshape(-1)[positions] for plane in planes])

    def thinned(self, most_pixels: int, keeps_context: bool) -> "Sample":
        """The sample with at most `most_pixels` measured pixels, taken at even steps.

        Unless `keeps_context` asks for their neighbours too, the bands shrink to one row of just those pixels.
        """
        positions = np.flatnonzero(self.counted)
        positions = positions[:: 1 + len(positions) // most_pixels]
        if not keeps_context:
            rows = {band: plane.reshape(1, -1).take(positions, axis=1) for band, plane in self.bands.items()}
            return Sample(rows, np.ones((1, len(positions)), bool))
        counted = np.zeros(self.counted.shape, bool)
        counted.flat[positions] = True
        return Sample(self.bands, counted)


@dataclass(frozen=True)
class Importance:
    """The losses of a model's planes and bands, and the clues to each of its classes.

    `clues` maps a class index to planes' names and their separations, the most informative plane first. A separation
    runs from -1, if the plane is lower throughout the class than anywhere else, to 1 if it is always higher.
    """

    plane_losses: dict[str, float] = field(default_factory=dict)
    band_losses: dict[int, float] = field(default_factory=dict)
    clues: dict[int, dict[str, float]] = field(default_factory=dict)


def _linear_estimates(table: Array) -> Iterator[tuple[Array, float]]:
    """Regress each row of the table on the other rows, and yield the weights and the constant."""
    table = table.astype(np.float64)
    mean = table.mean(axis=1)
    spread = table.std(axis=1)
    spread[spread == 0] = 1
    standard = (table - mean[:, None]) / spread[:, None]
    precision = np.linalg.inv(standard @ standard.T / table.shape[1] + _RIDGE * np.eye(len(table)))
    for row in range(len(table)):
        weights = -precision[row] / precision[row, row] * spread[row] / spread
        weights[row] = 0
        yield weights, float(mean[row] - weights @ mean)


def _weighted_sum(planes: Sequence[Array], weights: Array, constant: float) -> Array:
    total = np.full(planes[0].shape, constant)
    for weight, plane in zip(weights, planes, strict=True):
        total += weight * plane
    return total.astype(planes[0].dtype)


def _plane_losses(program: BackEnd, table: Array, classes: Array) -> dict[str, float]:
    """The share of pixels that change class when each signature plane is replaced by its estimate."""
    losses = {}
    for row, estimate in enumerate(_linear_estimates(table)):
        planes = list(table)
        planes[row] = _weighted_sum(planes, *estimate)
        losses[str(program.extractor.signature[row])] = float((program.classes_of(planes) != classes).mean())
    return losses


def _classes(program: Program, samples: Sequence[Sample]) -> Array:
    """The class index that the program gives each measured pixel of the samples."""
    return np.hstack([sample.table([program.run(sample.bands).classes])[0] for sample in samples])


def _band_losses(program: Program, samples: Sequence[Sample], classes: Array) -> dict[int, float]:
    """The share of pixels that change class when each band is replaced by its estimate."""

    def used(sample: Sample) -> list[Array]:
        return [sample.bands[band] for band in program.uses]

    losses = {}
    table = np.hstack([sample.table(used(sample)) for sample in samples])
    for band, estimate in zip(program.uses, _linear_estimates(table), strict=True):
        without = [
            sample._replace(bands={**sample.bands, band: _weighted_sum(used(sample), *estimate)}) for sample in samples
        ]
        losses[band] = float((_classes(program, without) != classes).mean())
    return losses


def _centred_ranks(values: Array) -> Array:
    """The ranks of the values, scaled to run from -0.5 to 0.5. Equal values share a rank."""
    _, distinct_index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values) - 0.5)[distinct_index]


def _class_responses(program: Program, table: Array) -> Array:
    """How many pixels each class gains as one plane alone rises, indexed by plane and class.

    The counts are all 0 for a program that cannot be run from its planes.
    """
    responses = np.zeros((len(table), INDEX_COUNT))
    if not isinstance(program, BackEnd):
        return responses
    for row, values in enumerate(table):
        nudge = _NUDGE * float(values.std(dtype=np.float64))
        for direction in (1, -1):
            planes = list(table)
            planes[row] = values + direction * nudge
            responses[row] += direction * np.bincount(program.classes_of(planes), minlength=INDEX_COUNT)
    return responses


def _own_weights(program: Program, index: int) -> Array | None:
    """The weights with which a class's own score counts the planes, for a mask or a feature model with sparse weights.

    Any other program gives None. Where every class weighs every plane, only the differences between the classes'
    weights mean anything.
    """
    if not isinstance(program, FeatureProgram):
        return None
    if program.threshold is not None:
        return program.weights[0] if index else -program.weights[0]
    return None if program.weights.all() else program.weights[index]


def _clues(ranks: Array, is_member: Array, responses: Array, own_weights: Array | None) -> dict[int, float]:
    """Choose the clues to one class, and return their separations by row of `ranks`.

    Each new clue is the plane that best explains what the earlier ones leave unexplained. A plane that is high in the
    class, but that the model counts against the class, is no clue. With `own_weights`, a clue must also be one of the
    class's own terms, and have that term's sign.
    """
    separation = 2 * (ranks[:, is_member].mean(axis=1) - ranks[:, ~is_member].mean(axis=1))
    is_informative = (np.abs(separation) >= _LEAST_SEPARATION) & (responses * separation >= 0)
    if own_weights is not None:
        is_informative &= own_weights * separation > 0
    unexplained = is_member - is_member.mean()
    least_gain = _LEAST_GAIN * (unexplained @ unexplained)
    clues: dict[int, float] = {}
    while len(clues) < _MOST_CLUES:
        agreement = ranks @ unexplained
        gains = agreement**2 / np.maximum((ranks**2).sum(axis=1), _RIDGE)
        gains[~is_informative | (agreement * separation <= 0)] = 0
        best = int(gains.argmax())
        if gains[best] <= (least_gain if clues else 0):
            break
        clues[best] = float(separation[best])
        direction = ranks[best] / np.linalg.norm(ranks[best])
        unexplained = unexplained - (unexplained @ direction) * direction
        ranks = ranks - np.outer(ranks @ direction, direction)
    return clues


def _unbent(quantities: Extractor) -> Extractor:
    """The same planes without their clips and thresholds, which a clue's words leave out."""
    unbent: dict[graph.Node, graph.Node] = {}
    for node in graph.walk(quantities.nodes):
        inputs = [unbent[source] for source in node.inputs]
        is_a_bend = node.operator is not None and LEVEL in node.operator.parameters
        unbent[node] = inputs[0] if is_a_bend else graph.Node(node.operator, inputs, node.parameters)
    genes, signature = graph.to_genes([unbent[node] for node in quantities.nodes])
    return replace(quantities, genes=genes, signature=signature)


def _clues_by_class(
    program: Program, quantities: Extractor, table: Array, classes: Array
) -> dict[int, dict[str, float]]:
    """The clues to each class that has enough pixels, by class index and then by the plane's name.

    `table` has a row for each plane, and then one for each as its clue's words describe it.
    """
    planes, as_described = np.split(table, 2)
    ranks = np.array([_centred_ranks(values) for values in as_described])
    responses = _class_responses(program, planes)
    clues = {}
    for index in np.unique(classes).tolist():
        is_member = classes == index
        if _FEWEST_PIXELS <= is_member.sum() < len(classes):
            by_row = _clues(ranks, is_member, responses[:, index], _own_weights(program, index))
            clues[index] = {str(quantities.signature[row]): clue for row, clue in by_row.items()}
    return clues


def _affordable_pixels(plane_count: int) -> int:
    """How many pixels of each sample to measure, for a model with this many planes."""
    share = min(1.0, (_MANY_PLANES / plane_count) ** 2)
    return max(_ENOUGH_PIXELS, round(share * _MOST_PIXELS))


def measure(
    program: Program,
    quantities: Extractor,
    samples: Sequence[Sample],
    labelled: Sample | None = None,
    by_band: bool = True,
) -> Importance:
    """Measure a program's losses and clues on samples of scenes.

    Clues are chosen from the planes of `quantities`. The `labelled` pixels supply clues for the classes that are too
    rare in the samples. Without `by_band` the bands' losses are left out, which cost a run of the program each.
    """
    if not program.uses:
        return Importance()
    keeps_context = program.halo > 0
    most_pixels = _affordable_pixels(len(quantities.signature))
    samples = [sample.thinned(most_pixels, keeps_context) for sample in samples]

    unbent = _unbent(quantities)

    def table_of(sample: Sample) -> Array:
        return np.vstack([sample.table(extractor.planes(sample.bands)) for extractor in (quantities, unbent)])

    classes = _classes(program, samples)
    table = np.hstack([table_of(sample) for sample in samples])
    clues = _clues_by_class(program, quantities, table, classes)
    if labelled:
        labelled = labelled.thinned(_MOST_PIXELS, keeps_context)
        labelled_classes = _classes(program, [labelled])
        is_missed = ~np.isin(labelled_classes, list(clues))
        if is_missed.any():
            all_values = np.hstack([table, table_of(labelled)[:, is_missed]])
            clues = (
                _clues_by_class(program, quantities, all_values, np.append(classes, labelled_classes[is_missed]))
                | clues
            )
    planes, _ = np.split(table, 2)
    plane_losses = _plane_losses(program, planes, classes) if isinstance(program, BackEnd) else {}
    band_losses = _band_losses(program, samples, classes) if by_band else {}
    return Importance(plane_losses, band_losses, clues)
