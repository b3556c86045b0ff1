"""How long jobs report their progress, and learn that they should stop."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """`done` of `total` steps of a stage, such as generations or tiles, and a search's best fitness so far."""

    stage: str
    done: int
    total: int
    fitness: float | None = None


Callback = Callable[[Progress], object]


def tracked(items: Iterable[T], stage: str, total: int, callback: Callback | None) -> Iterator[T]:
    """`items`, each reported as it is finished with."""
    for done, item in enumerate(items, 1):
        yield item
        if callback:
            callback(Progress(stage, done, total))


@dataclass
class Monitor:
    """A search's link to its caller. The search reports each step, and returns its best so far once `stopped`."""

    callback: Callback | None = None
    deadline: float | None = None  # on the clock of time.monotonic
    target: float | None = None  # a fitness that is good enough
    interrupted: bool = False
    curve: list[float] = field(default_factory=list)  # the fitness at each step

    def report(self, stage: str, done: int, total: int, fitness: float) -> None:
        self.curve.append(fitness)
        if self.callback:
            self.callback(Progress(stage, done, total, fitness))

    @property
    def late(self) -> bool:
        return self.deadline is not None and time.monotonic() > self.deadline

    @property
    def reached_target(self) -> bool:
        if self.target is None or not self.curve:
            return False
        return self.curve[-1] >= self.target

    @property
    def stopped(self) -> bool:
        return self.interrupted or self.late or self.reached_target
