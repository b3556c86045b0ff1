"""The one idea behind every model: a pure function from a padded tile of bands to a class for each pixel."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from geneo.arrays import Array

Bands = Mapping[int, Array]  # planes by band number, counted from 0; NaN marks an invalid pixel


class Prediction(NamedTuple):
    classes: Array  # uint8 class indices, INVALID where a band that is read is invalid
    answers: Array | None  # one plane for a feature, else one per class


class Size(NamedTuple):
    """How much there is to read, such as 7 genes."""

    number: int
    unit: str


class Program(Protocol):
    """A pixel's result depends only on the bands in `reads`, within `halo` pixels of it."""

    @property
    def reads(self) -> tuple[int, ...]: ...

    @property
    def uses(self) -> tuple[int, ...]:
        """The bands that its formulas name. It reads more only if it normalises spectra."""

    @property
    def normalised(self) -> int:
        """If it normalises spectra first, over how many bands; else 0."""

    @property
    def halo(self) -> int: ...

    @property
    def precision(self) -> str:
        """The type of the planes that `run` takes."""

    @property
    def threshold(self) -> float | None:
        """The answer above which a pixel is the feature, for a program with one answer plane."""

    @property
    def size(self) -> Size: ...

    @property
    def planes_held(self) -> int:
        """About how many planes `run` holds at once, which sets the tile size."""

    def planes(self, bands: Bands) -> dict[str, Array]:
        """What it decides by, each under the name that its file uses."""

    def run(self, bands: Bands, answers: bool = False) -> Prediction:
        """Without `answers`, a program need not work them out."""
