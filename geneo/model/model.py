"""A program, with all that is known about the bands it expects and the classes it maps."""

from dataclasses import dataclass, field

from geneo.bands import BandInfo, BandStatistics
from geneo.legend import Legend, mask_legend
from geneo.methods.program import Program


@dataclass(frozen=True)
class Scores:
    """The fitness out of 1000 on the training labels, and the accuracy on labels that the search never saw."""

    fitness: float | None = None
    held_out: float | None = None
    held_out_pixels: int | None = None
    held_out_by: str | None = None


@dataclass(frozen=True)
class Model:
    """A mask model has no `classes`; its `feature` lists the label classes that count as true, if they are known."""

    program: Program
    bands: tuple[BandInfo, ...]
    classes: Legend = ()
    feature: Legend = ()
    statistics: dict[int, BandStatistics] = field(default_factory=dict)
    picked: tuple[tuple[str, ...], int] | None = None  # the training's --bands, and the size of their stack
    qa: tuple[str, ...] = ()  # the training's --qa
    scores: Scores = Scores()

    @property
    def legend(self) -> Legend:
        """The classes of its map, by index."""
        return self.classes or feature_legend(self.feature)

    def band_name(self, band: int) -> str:
        """Such as 'band 4 (nir)', for a band counted from 0."""
        title = self.bands[band].title
        return f"band {band + 1} ({title})" if title else f"band {band + 1}"


def feature_legend(feature: Legend) -> Legend:
    """The legend of a mask whose 1 stands for these classes."""
    named = feature and all(entry.name for entry in feature)
    return mask_legend(
        " + ".join(entry.title for entry in feature) if named else None, feature[0].colour if feature else None
    )
