"""The types with which each kind of model explains and draws itself: its words, rules, description and diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from geneo.bands import Timeline
from geneo.legend.classes import Legend, MapClass
from geneo.methods.planes import Plane
from geneo.text.numbers import spell


@dataclass(frozen=True)
class Vocabulary:
    """The names to use for bands and classes when a model is explained."""

    band_words: Sequence[str]  # a short name for each band, such as nir
    legend: Legend  # the map's classes, by index
    answer_classes: Legend  # the class that each answer plane scores
    plane_losses: Mapping[str, float] = field(default_factory=dict)  # each plane's importance, if it has been measured
    timeline: Timeline | None = None  # that of a model of a series
    layer_words: Sequence[str] = ()  # for a series, each band's name without its period

    def plain_label(self, plane: Plane) -> "Label":
        """The label of a plane that needs no words: its band's name for a data plane, or else a name such as S2."""
        return Label(self.band_words[plane.band] if plane.is_data else str(plane))


class Label(NamedTuple):
    """The way in which a model's rules refer to a plane. The plane equals `sign` times what `text` stands for."""

    text: str
    sign: int = 1
    is_name: bool = False  # whether the text is a name such as S3, which the rules' notes define


@dataclass(frozen=True)
class Rule:
    """The rule of one class, as the pieces between which a line may break and as facts for JSON."""

    pieces: list[str]
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Rules:
    """A whole model, exactly: a rule for each class under a `heading`, and the `notes` that go below those.

    A kind of model that has no rule per class, such as a tree, is all in the notes.
    """

    notes: list[str]
    heading: str = ""
    by_class: Mapping[MapClass, Rule] = field(default_factory=dict)
    joint: str = " "  # the text between two pieces of a rule
    labels: Mapping[Plane, Label] = field(default_factory=dict)

    @classmethod
    def of_scores(cls, scores: Sequence[Rule], threshold: float | None, vocabulary: Vocabulary) -> "Rules":
        """The rules of a model with a score for each class, or of a mask that compares one score with `threshold`."""
        if threshold is None:
            return cls([], "score (the highest wins)", dict(zip(vocabulary.legend, scores, strict=True)))
        (score,) = scores
        rest, feature = vocabulary.legend
        condition = Rule([*score.pieces, f"> {spell(threshold)}"], score.facts)
        return cls([], "mapped where", {feature: condition, rest: Rule(["everywhere else"])})


@dataclass(frozen=True)
class Description:
    """What `show` says of a model besides its rules, as text for people and as facts for JSON."""

    lines: list[str]
    facts: dict[str, Any]
    importance: dict[int, float]  # a weight for each band, counted from 0
    importance_basis: str  # a phrase that says what those weights measure


BoxRole = Literal["band", "step", "result"]


class Arrow(NamedTuple):
    """An arrow that leads into a box of a diagram."""

    source: int  # the number of the box that it comes from
    label: str = ""


class Box(NamedTuple):
    """One box of a diagram, with the arrows that lead into it."""

    label: str
    role: BoxRole
    arrows: Sequence[Arrow]


@dataclass
class Diagram:
    """A flow chart of boxes, numbered from 1. It reads from left to right unless `downwards` is set."""

    downwards: bool = False
    boxes: list[Box] = field(default_factory=list)

    def add(self, label: str, role: BoxRole = "step", arrows: Sequence[Arrow] = ()) -> int:
        """Add a box, and return its number."""
        self.boxes.append(Box(label, role, arrows))
        return len(self.boxes)
