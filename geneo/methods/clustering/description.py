"""Named centres in words and as a diagram."""

from collections.abc import Iterable

import numpy as np

from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.descriptions import Arrow, Description, Diagram, Vocabulary
from geneo.methods.feature.program import Extractor
from geneo.methods.planes import first_data_planes
from geneo.text.columns import align


def short_figures(values: Iterable[float]) -> list[str]:
    return [f"{value:.4g}" for value in values]


def quantities(program: ClusterProgram) -> Extractor:
    return Extractor((), first_data_planes(len(program.scale)), datascale=1.0, precision=program.precision)


def explain(program: ClusterProgram, words: Vocabulary) -> Description:
    rows: list[list[object]] = [["centre", "class", *words.band_words]]
    for number, (label, centre) in enumerate(zip(program.labels, program.centres, strict=True), 1):
        rows.append([number, words.legend[label], *short_figures(centre)])
    rows.append(["scale", "", *short_figures(program.scale)])
    heading = "A pixel takes the class of its nearest centre, with each band divided by its scale:"
    spreads = program.centres.std(axis=0) / program.scale
    return Description(
        lines=["", heading, align(rows, left=2)],
        facts={"centres": program.centres.tolist()},
        importance=dict(enumerate(spreads.tolist())),
        importance_basis="how far apart the centres lie",
    )


def draw(program: ClusterProgram, words: Vocabulary) -> Diagram:
    diagram = Diagram()
    bands = [diagram.add(word, "band") for word in words.band_words]
    nearest = diagram.add("nearest centre", "step", [Arrow(band) for band in bands])
    for index, entry in enumerate(words.legend):
        numbers = np.flatnonzero(program.labels == index) + 1
        if len(numbers):
            diagram.add(entry.title, "result", [Arrow(nearest, ", ".join(map(str, numbers)))])
    return diagram
