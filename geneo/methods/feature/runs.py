"""Where in time a model's planes read: the period of a plane, and the run of periods that a temporal gene reduces."""

from dataclasses import replace
from typing import NamedTuple

from geneo.bands import Timeline
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.feature.program import Extractor
from geneo.methods.planes import Plane


def period_of(node: Node, timeline: Timeline) -> int | None:
    """The period of a plane that reads only one, or else None."""
    period = timeline.period_of(node.first_band)
    return period if period == timeline.period_of(node.last_band) and timeline.is_dated(node.last_band) else None


def span_of(node: Node, timeline: Timeline) -> tuple[int, int] | None:
    """The first and last period of a temporal gene on a plane of one period, or None for any other node."""
    if not node.is_temporal or node.stride != timeline.width or not timeline.is_dated(node.last_band):
        return None
    first = period_of(node.inputs[0], timeline)
    return None if first is None else (first, first + node.periods - 1)


def is_quantity_of_a_period(node: Node, timeline: Timeline) -> bool:
    """Whether a node is a band of one period, or joins planes of one period pixel by pixel, as an index does."""
    return period_of(node, timeline) is not None and not node.halo and len(node.inputs) != 1


def over_run(operator: str, quantity: Node, first: int, last: int, timeline: Timeline) -> Node:
    """A temporal operator on a quantity of any one period, over a run. For a single period, it is the quantity then."""
    moved = graph.shifted(quantity, (first - timeline.period_of(quantity.first_band)) * timeline.width)
    return graph.make_node(operator, moved, parameters=[last - first + 1, timeline.width]) if last > first else moved


def without_periods(vocabulary: Vocabulary) -> Vocabulary:
    """The vocabulary in which each band of a series has the name of its layer alone."""
    return replace(vocabulary, band_words=vocabulary.layer_words, timeline=None)


class Run(NamedTuple):
    """Some periods in which a signature plane reads a band or an index. `quantity` is that in period 0."""

    plane: Plane
    quantity: Node
    first: int
    last: int


def _runs_of(plane: Plane, root: Node, timeline: Timeline) -> list[Run]:
    runs = []
    pending = [(root, 0)]  # each node, with the further periods over which the genes above it read it
    seen = set()
    while pending:
        node, further = entry = pending.pop()
        if entry in seen:
            continue
        seen.add(entry)
        if is_quantity_of_a_period(node, timeline):
            first = timeline.period_of(node.first_band)
            last = min(first + further, timeline.calendar.count - 1)
            runs.append(Run(plane, graph.shifted(node, -first * timeline.width), first, last))
            continue
        further += node.periods - 1 if node.is_temporal else 0
        pending += [(source, further) for source in reversed(node.inputs)]
    return runs


def runs_read(extractor: Extractor, timeline: Timeline) -> list[Run]:
    """The runs of periods that each signature plane reads."""
    planes = zip(extractor.signature, extractor.nodes, strict=True)
    return [run for plane, node in planes for run in _runs_of(plane, node, timeline)]
