"""The table of model kinds. To add a kind, write a package under methods/ and add a row here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from geneo.methods.clustering import description as cluster_description, storage as cluster_storage
from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.descriptions import Description, Diagram, Rules, Vocabulary
from geneo.methods.equation import description as equation_description, storage as equation_storage
from geneo.methods.equation.program import EquationProgram
from geneo.methods.feature import description as feature_description, storage as feature_storage
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.program import Program
from geneo.methods.tree import description as tree_description, storage as tree_storage
from geneo.methods.tree.program import TreeProgram
from geneo.text.sections import Section

P = TypeVar("P", bound=Program)
P_contra = TypeVar("P_contra", bound=Program, contravariant=True)


class Storage(Protocol[P]):
    """A module that reads and writes a kind's part of a model file."""

    @property
    def KEYS(self) -> tuple[str, ...]:
        """The top-level keys that this kind adds to a model file."""

    def parse(self, section: Section, bands: int) -> tuple[P, list[int] | None]:
        """Read the program, and its class codes in the order of their indices. A mask has None for the codes."""

    def write(self, program: P, codes: Sequence[int]) -> list[str]:
        """The program's canonical lines. `codes` holds the class code for each class index.

        Stored digests are made from these lines, so those of an existing program must never change.
        """

    def for_readers(self, program: P, vocabulary: Vocabulary) -> dict[str, list[str]]:
        """The lines that a model file has in place of some canonical ones, by their key. They mean the same."""


class Describer(Protocol[P_contra]):
    """A module that explains one kind of model in words and draws it."""

    def clue_planes(self, program: P_contra) -> Extractor:
        """The extractor of the planes in terms of which the program's classes are described in plain words."""

    def rules(self, program: P_contra, vocabulary: Vocabulary) -> Rules:
        """State the whole program exactly, for the table with which `geneo show` opens."""

    def explain(self, program: P_contra, vocabulary: Vocabulary) -> Description:
        """Describe what matters in the program, as text and as JSON."""

    def draw(self, program: P_contra, vocabulary: Vocabulary) -> Diagram:
        """Lay the program out as boxes and arrows."""


@dataclass(frozen=True)
class ModelKind(Generic[P]):
    """One kind of model: its name in a file, its program's type, and the modules that store and describe it."""

    name: str
    program_type: type[P]
    storage: Storage[P]
    describer: Describer[P]
    can_be_updated: bool = True  # whether it learns from labels, and so from last year's map


_ROWS: tuple[ModelKind[Any], ...] = (
    ModelKind[FeatureProgram]("feature", FeatureProgram, feature_storage, feature_description),
    ModelKind[TreeProgram]("tree", TreeProgram, tree_storage, tree_description),
    ModelKind[EquationProgram]("equation", EquationProgram, equation_storage, equation_description),
    ModelKind[ClusterProgram]("cluster", ClusterProgram, cluster_storage, cluster_description, can_be_updated=False),
)
KINDS = {kind.name: kind for kind in _ROWS}


def kind_of(program: Program) -> ModelKind[Any]:
    return next(kind for kind in KINDS.values() if isinstance(program, kind.program_type))
