"""A cluster model in words and as a diagram."""

from collections.abc import Iterable

import numpy as np

from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.descriptions import Arrow, Description, Diagram, Rules, Vocabulary
from geneo.methods.feature.program import Extractor
from geneo.methods.planes import first_data_planes
from geneo.text.columns import align


def short_figures(values: Iterable[float]) -> list[str]:
    """Format each value with four significant digits."""
    return [f"{value:.4g}" for value in values]


def clue_planes(program: ClusterProgram) -> Extractor:
    """The extractor of the planes that describe a cluster model's classes, which are just its bands."""
    return Extractor((), first_data_planes(len(program.scale)), datascale=1.0, precision=program.precision)


def rules(program: ClusterProgram, vocabulary: Vocabulary) -> Rules:
    """State a cluster model as a table of its centres."""
    rows: list[list[object]] = [["centre", "class", *vocabulary.band_words]]
    for number, (label, centre) in enumerate(zip(program.labels, program.centres, strict=True), 1):
        rows.append([number, vocabulary.legend[label], *short_figures(centre)])
    rows.append(["scale", "", *short_figures(program.scale)])
    heading = "A pixel takes the class of its nearest centre, with each band divided by its scale:"
    return Rules([heading, *align(rows, left=2).split("\n")])


def explain(program: ClusterProgram, vocabulary: Vocabulary) -> Description:
    """Describe a cluster model by how far apart its centres lie in each band."""
    spreads = program.centres.std(axis=0) / program.scale
    return Description(
        lines=[],
        facts={"centres": program.centres.tolist()},
        importance=dict(enumerate(spreads.tolist())),
        importance_basis="how far apart the centres lie",
    )


def draw(program: ClusterProgram, vocabulary: Vocabulary) -> Diagram:
    """Draw the bands, the choice of the nearest centre, and the classes that the centres belong to."""
    diagram = Diagram()
    bands = [diagram.add(word, "band") for word in vocabulary.band_words]
    nearest = diagram.add("nearest centre", "step", [Arrow(band) for band in bands])
    for index, entry in enumerate(vocabulary.legend):
        numbers = np.flatnonzero(program.labels == index) + 1
        if len(numbers):
            diagram.add(entry.title, "result", [Arrow(nearest, ", ".join(map(str, numbers)))])
    return diagram
