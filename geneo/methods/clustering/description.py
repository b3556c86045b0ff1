"""A cluster model in words and as a diagram."""

from collections.abc import Iterable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.bands import Timeline
from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.descriptions import Arrow, Description, Diagram, Rules, Vocabulary
from geneo.methods.feature.program import Extractor
from geneo.methods.greenness import Quantity, greenness_of
from geneo.methods.planes import first_data_planes
from geneo.text.columns import align


def short_figures(values: Iterable[float]) -> list[str]:
    """Format each value with four significant digits."""
    return [f"{value:.4g}" for value in values]


def _summarised_names(band_words: Sequence[str], timeline: Timeline) -> list[str]:
    """The names of a series' layers, and then of its bands without a date."""
    return [*map(timeline.layer_name, range(timeline.width)), *band_words[timeline.band_count :]]


def series_centres(centres: Array, band_words: Sequence[str], timeline: Timeline) -> list[list[str]]:
    """A header, and a row that sums up each centre of a series.

    A row has the low and the peak of the centre's greenness, or else of its first layer, and then each layer's mean.
    """
    lead = greenness_of(timeline) or Quantity.of_layer(0, timeline)
    rows = [[f"lowest {lead.name}", "in", "highest", "in", *_summarised_names(band_words, timeline)]]
    for centre in centres:
        curve = np.nan_to_num(lead.curve(centre, timeline))
        extremes = []
        for period in (int(curve.argmin()), int(curve.argmax())):
            extremes += [*short_figures([curve[period]]), timeline.calendar.name(period)]
        means = [centre[timeline.bands_of(layer)].mean() for layer in range(timeline.width)]
        rows.append([*extremes, *short_figures([*means, *centre[timeline.band_count :]])])
    return rows


def clue_planes(program: ClusterProgram) -> Extractor:
    """The extractor of the planes that describe a cluster model's classes, which are just its bands."""
    return Extractor((), first_data_planes(len(program.scale)), datascale=1.0, precision=program.precision)


def _series_rules(program: ClusterProgram, vocabulary: Vocabulary, timeline: Timeline) -> Rules:
    header, *summaries = series_centres(program.centres, vocabulary.band_words, timeline)
    rows: list[list[object]] = [["centre", "class", *header]]
    for number, (label, summary) in enumerate(zip(program.labels, summaries, strict=True), 1):
        rows.append([number, vocabulary.legend[label], *summary])
    heading = [
        "A pixel takes the class of its nearest centre, over every layer in every period.",
        "A layer's column has its mean over the periods; the model's file has the whole centres.",
    ]
    return Rules([*heading, *align(rows, left=2).split("\n")])


def rules(program: ClusterProgram, vocabulary: Vocabulary) -> Rules:
    """State a cluster model as a table of its centres. Those of a series are too long for that, and are summed up."""
    if vocabulary.timeline:
        return _series_rules(program, vocabulary, vocabulary.timeline)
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
    timeline = vocabulary.timeline
    words = _summarised_names(vocabulary.band_words, timeline) if timeline else vocabulary.band_words
    bands = [diagram.add(word, "band") for word in words]
    nearest = diagram.add("nearest centre", "step", [Arrow(band) for band in bands])
    for index, entry in enumerate(vocabulary.legend):
        numbers = np.flatnonzero(program.labels == index) + 1
        if len(numbers):
            diagram.add(entry.title, "result", [Arrow(nearest, ", ".join(map(str, numbers)))])
    return diagram
