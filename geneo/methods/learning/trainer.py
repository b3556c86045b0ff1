"""What a method supplies so that it can share inputs, held-out scoring, progress and model files."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from geneo.methods.learning.examples import Examples
from geneo.methods.program import Program
from geneo.progress import Monitor
from geneo.system.threads import Workers


class Appetite(NamedTuple):
    """What a method wants in memory."""

    pixels: int  # labelled pixels, beyond which they are sampled
    margin: int = 0  # pixels of context around each
    radius: int = 0  # the widest single window, and so the gap that keeps two patches apart
    precision: str = "float64"


@dataclass(frozen=True)
class Run:
    """What a search works with. It may leave findings for the user in `notes` and, for JSON, in `details`."""

    rng: np.random.Generator
    workers: Workers
    monitor: Monitor
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


class Trainer(Protocol):
    @property
    def appetite(self) -> Appetite: ...

    def search(self, examples: Examples, run: Run) -> Any:
        """The best program found by the time the monitor says to stop."""

    def refit(self, program: Any, examples: Examples, run: Run) -> Program:
        """A program from `search`, with its numbers fitted to more labels."""
