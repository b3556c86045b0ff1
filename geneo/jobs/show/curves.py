"""Measures each class's curve through the periods, for the bands and indices that a model of a series reads."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.bands import Timeline
from geneo.mapping.checks.survey import Cells
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.feature.runs import Run, runs_read
from geneo.methods.feature.words import quantity_name
from geneo.methods.program import Bands
from geneo.model.curves import RecordedCurves
from geneo.model.model import Model

_PIXELS_PER_CLASS = 500  # the most that a class's curve is measured on
_QUARTILES = (25, 50, 75)
_RECORDED_VALUES = 4000  # a model file records the curves of as many quantities as have about so many values in all


class Reading(NamedTuple):
    """A band or an index, with the runs of periods in which a model reads it."""

    name: str
    quantity: Node  # as it is in the first period
    runs: list[Run]


class Curve(NamedTuple):
    """One class's median in each period, and the two quartiles around it if they are known."""

    median: Array
    quartiles: tuple[Array, Array] | None = None


Curves = dict[int, Curve]  # by class code


def readings(model: Model) -> list[Reading]:
    """The bands and indices that a model reads through time, those with the most runs first. A stack's has none."""
    if model.timeline is None:
        return []
    runs_of: dict[Node, list[Run]] = defaultdict(list)
    for run in runs_read(model.clue_planes, model.timeline):
        runs_of[run.quantity].append(run)
    vocabulary = model.vocabulary
    found = [Reading(quantity_name(quantity, vocabulary), quantity, runs) for quantity, runs in runs_of.items()]
    return sorted(found, key=lambda reading: (-len(reading.runs), reading.name))


def _through_time(quantity: Node, bands: Bands, pixels: Array, timeline: Timeline, datascale: float) -> Array:
    """A quantity at these flat positions of the bands' planes, with a row for each period."""
    layers = {
        layer: np.array([bands[band].flat[pixels] for band in timeline.bands_of(layer)])
        for layer in graph.bands_read([quantity])
    }
    (values,) = graph.evaluate([quantity], layers, datascale)
    return values


def measure_curves(model: Model, reading: Reading, bands: Bands, positions: Array, classes: Array) -> Curves:
    """The curves of the pixels at these flat `positions` of the bands' planes, whose class indices are `classes`."""
    assert model.timeline is not None
    curves = {}
    for index, entry in enumerate(model.legend):
        members = positions[classes == index]
        if not len(members):
            continue
        pixels = members[:: 1 + len(members) // _PIXELS_PER_CLASS]
        values = _through_time(reading.quantity, bands, pixels, model.timeline, model.clue_planes.datascale)
        values = values[:, np.isfinite(values).all(axis=0)]
        if values.size:
            lower, median, upper = np.percentile(values, _QUARTILES, axis=1)
            curves[entry.code] = Curve(median, (lower, upper))
    return curves


def mapped_curves(model: Model, cells: Cells) -> dict[str, Curves]:
    """The curves of the classes as the model maps them in a sample of a scene, by the name of their band or index.

    `cells` must hold every period of the layers that the model reads.
    """
    bands = dict(zip(cells.bands, cells.image, strict=True))
    positions = np.flatnonzero(cells.mapped)
    return {each.name: measure_curves(model, each, bands, positions, cells.classes()) for each in readings(model)}


def with_curves(model: Model, image: Array, positions: Array, classes: Array) -> Model:
    """A copy of a trained model whose summary has the median curves of these pixels of `image`, which has all bands."""
    if model.timeline is None or model.training_summary is None:
        return model
    affordable = max(1, _RECORDED_VALUES // (len(model.legend) * model.timeline.calendar.count))
    recorded = []
    for reading in readings(model)[:affordable]:
        if curves := measure_curves(model, reading, dict(enumerate(image)), positions, classes):
            recorded.append(RecordedCurves.of(reading.name, {code: curve.median for code, curve in curves.items()}))
    return replace(model, training_summary=replace(model.training_summary, curves=tuple(recorded)))


def recorded_curves(model: Model) -> dict[str, Curves]:
    """The curves that were recorded in training, by the name of their band or index.

    Any that no longer fit the calendar, since the file was edited, are left out.
    """
    if model.timeline is None or model.training_summary is None:
        return {}
    count = model.timeline.calendar.count
    return {
        recorded.name: {code: Curve(median) for code, median in recorded.medians.items() if len(median) == count}
        for recorded in model.training_summary.curves
    }
