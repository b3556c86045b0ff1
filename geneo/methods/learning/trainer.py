"""The interface of a trainer, through which all methods share inputs, held-out scoring, progress and model files."""

import random
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from geneo.legend.classes import Legend
from geneo.methods.learning.examples import Examples
from geneo.methods.program import Program
from geneo.progress import Monitor
from geneo.system.threads import Workers

P = TypeVar("P", bound=Program)
FOLD_PIXELS = 4000  # the most labelled pixels that one fold of a cross-validation is trained on
UNLABELLED_PIXELS = 16_000  # enough to give a class's share of a scene to within a percentage point


@dataclass(frozen=True)
class SampleBudget:
    """The pixels that a trainer needs in memory: how many, with how much of their surroundings, and in what type."""

    pixels: int  # the most labelled pixels; if there are more, they are sampled
    margin: int = 0  # pixels of context around each labelled pixel
    radius: int = 0  # the radius of the widest single window, and so the gap that keeps two image chips apart
    precision: str = "float64"
    unlabelled: int = 0  # pixels from all over the scenes, labelled or not


@dataclass(frozen=True)
class SearchContext:
    """The random generator, threads and progress monitor of a search, and a record of its findings.

    A search may add sentences for the user to `notes`, and values for the JSON result to `details`.
    """

    rng: np.random.Generator
    workers: Workers
    monitor: Monitor
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def scalar_rng(rng: np.random.Generator) -> random.Random:
    """Make a Python random generator, seeded from NumPy's. It is many times faster at drawing one value at a time."""
    return random.Random(draw_seed(rng))


class Trainer(ABC, Generic[P]):
    """A method of training one kind of program on examples."""

    step_name = "generation"  # what one point of its fitness curve stands for
    can_resume = True  # whether --start takes its models

    @property
    @abstractmethod
    def budget(self) -> SampleBudget:
        """The pixels that this trainer needs in memory."""

    def prepared(self, examples: Examples, context: SearchContext) -> "Trainer[P]":
        """The trainer to use on these examples and on any part of them.

        It may hold work that all the searches share, so long as that does not learn from the labels.
        """
        return self

    @abstractmethod
    def search(self, examples: Examples, context: SearchContext) -> P:
        """Search for a program, and return the best one so far if the monitor says to stop."""

    @abstractmethod
    def refit(self, program: P, examples: Examples, context: SearchContext) -> P:
        """Refit the numbers of a program from `search` to more labels."""

    def fit_fold(self, examples: Examples, context: SearchContext) -> P:
        """Train a program for one fold of a cross-validation. This may be a quicker search than `search`."""
        return self.search(examples.thinned(FOLD_PIXELS, context.rng), context)

    def describe(self, program: P, answer_classes: Legend, context: SearchContext) -> None:
        """Add what the user should see of the final program to the notes and details."""
