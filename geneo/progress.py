"""How long jobs report their progress, and learn that they should stop."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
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
    whole: "Monitor | None" = None  # of the job that this search is a part of

    def part(self, share: float) -> "Monitor":
        """For a search that may take this share of the time that is left."""
        deadline = self.deadline
        if deadline is not None:
            deadline -= (1 - share) * max(0, deadline - time.monotonic())
        return replace(self, deadline=deadline, whole=self)

    def quiet_part(self, share: float) -> "Monitor":
        """The same, for a search whose steps the user does not see."""
        return replace(self.part(share), callback=None, curve=[])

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
    def is_interrupted(self) -> bool:
        return self.interrupted or bool(self.whole and self.whole.is_interrupted)

    @property
    def stopped(self) -> bool:
        return self.is_interrupted or self.late or self.reached_target
