"""The program of a feature model: an extractor that computes planes, and a back end that classifies them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.kernels.spectra import normalise
from geneo.kernels.sums import decide_by_sums, weighted_sums
from geneo.methods.feature import graph
from geneo.methods.feature.genes import Chromosome, live_genes, scratch_planes
from geneo.methods.planes import Plane
from geneo.methods.program import Bands, Prediction, Size

UNKNOWN_DATASCALE = 0.0  # the datascale of genes from outside a model file, which have seen no data yet


@dataclass(frozen=True)
class Extractor:
    """A feature extractor: the genes that compute planes from bands, and the signature planes among the results."""

    genes: Chromosome
    signature: tuple[Plane, ...]
    datascale: float  # the unit of the genes' offsets: the range of the training data's values
    precision: str = "float64"
    normalised: int = 0  # the number of bands over which each spectrum is first normalised, or 0

    @cached_property
    def nodes(self) -> tuple[graph.Node, ...]:
        """The graph node of each signature plane."""
        return graph.to_nodes(self.genes, self.signature)

    @cached_property
    def _steps(self) -> list[graph.Step]:
        """The steps of every tile. For a series there are hundreds, so they are planned only once."""
        return graph.steps_to(self.nodes)

    @cached_property
    def uses(self) -> tuple[int, ...]:
        return graph.bands_read(self.nodes)

    @property
    def reads(self) -> tuple[int, ...]:
        if self.normalised:
            return tuple(range(self.normalised))
        return self.uses

    @property
    def halo(self) -> int:
        return max(node.halo for node in self.nodes)

    @cached_property
    def planes_of_runs(self) -> int:
        """How many computed planes, such as an index in each period, the temporal genes may hold at once."""
        temporal = [node for node in graph.walk(self.nodes) if node.is_temporal]
        return len({source for node in temporal for source in node.operands if not source.is_band})

    def narrowed(self, signature: tuple[Plane, ...]) -> "Extractor":
        """The extractor for another signature, with only the genes that those planes need."""
        return replace(self, genes=live_genes(self.genes, signature), signature=signature)

    def planes(self, bands: Bands) -> list[Array]:
        """Compute the signature planes from a tile of bands."""
        if self.normalised:
            bands = normalise([bands[band] for band in self.reads], self.uses)
        planes = graph.run_steps(self._steps, bands, self.datascale)
        return [planes[node] for node in self.nodes]


@dataclass(frozen=True, eq=False)
class BackEnd(ABC):
    """A program that classifies an extractor's planes."""

    extractor: Extractor

    @property
    def reads(self) -> tuple[int, ...]:
        return self.extractor.reads

    @property
    def uses(self) -> tuple[int, ...]:
        return self.extractor.uses

    @property
    def normalised(self) -> int:
        return self.extractor.normalised

    @property
    def halo(self) -> int:
        return self.extractor.halo

    @property
    def precision(self) -> str:
        return self.extractor.precision

    @abstractmethod
    def classes_of(self, planes: Sequence[Array]) -> Array:
        """Classify pixels from their signature planes, and return the class indices."""

    @abstractmethod
    def prediction_of(self, planes: Sequence[Array]) -> Prediction:
        """Classify pixels from their signature planes, and return the answers too."""

    def run(self, bands: Bands, answers: bool = False) -> Prediction:
        planes = self.extractor.planes(bands)
        return self.prediction_of(planes) if answers else Prediction(self.classes_of(planes), None)

    def planes(self, bands: Bands) -> dict[str, Array]:
        return dict(zip(map(str, self.extractor.signature), self.extractor.planes(bands), strict=True))


@dataclass(frozen=True, eq=False)
class FeatureProgram(BackEnd):
    """A program that classifies by weighted sums of the signature planes.

    answer[k] = weights[k] . signature planes + biases[k]. A mask's one answer is compared with `threshold`. Of several
    answers, the highest wins.
    """

    weights: Array
    biases: Array
    threshold: float | None = None
    spreads: Array | None = None  # each signature plane's standard deviation in training, which `show` uses

    @property
    def size(self) -> Size:
        return Size(len(self.extractor.genes), "genes")

    @property
    def planes_held(self) -> int:
        intermediate = 2
        return (
            len(scratch_planes(self.extractor.genes)) + self.extractor.planes_of_runs + len(self.biases) + intermediate
        )

    def classes_of(self, planes: Sequence[Array]) -> Array:
        return decide_by_sums(planes, self.weights, self.biases, self.threshold or 0.0)

    def prediction_of(self, planes: Sequence[Array]) -> Prediction:
        sums = weighted_sums(planes, self.weights, self.biases)
        return Prediction(decide(sums, self.threshold or 0.0), sums)
