"""The options that commands share. Their fields are the Python keywords, the long flags and the run-file keys."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from geneo import limits
from geneo.errors import UsageError, require_choice, require_range, suggest

T = TypeVar("T")
PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike]
Named = Mapping[Any, Any] | Sequence[str] | str
Words = str | int | Sequence[str | int]

QA_FLAGS = ("fill", "dilated", "cirrus", "cloud", "shadow", "snow", "water")
DEFAULT_QA = QA_FLAGS[:5]


def as_paths(paths: Paths | None) -> list[Path]:
    return [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())]


def as_path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def as_pairs(named: Named | None, what: str) -> list[tuple[str, str]]:
    """A mapping, or texts such as NAME=VALUE, as pairs of texts."""
    if isinstance(named, Mapping):
        return [
            (str(key), ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
            for key, value in named.items()
        ]
    pairs = [text.partition("=") for text in as_words(named, split=False)]
    for name, _, value in pairs:
        if not name.strip() or not value.strip():
            raise UsageError(f"{what} needs a name, an = and a value, as in cloud=cloud.tif, not '{name or value}'")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def names_a_file(text: PathLike) -> bool:
    """Whether a value that may be a formula or a file is a file: it exists, or it ends like one."""
    return not isinstance(text, str) or os.path.isfile(text) or bool(re.search(r"\.[a-zA-Z]{2,4}$", text))


def as_words(words: Words | None, split: bool = True) -> tuple[str, ...]:
    """One word, a list, or (with `split`) a comma-separated text, as a tuple of texts."""
    items = [] if words is None else words if isinstance(words, Iterable) and not isinstance(words, str) else [words]
    parts = (part for item in items for part in (str(item).replace(";", ",").split(",") if split else [str(item)]))
    return tuple(part.strip() for part in parts if part.strip())


@dataclass(frozen=True)
class SceneOptions:
    """How files become a stack of bands."""

    bands: Words | None = None
    nodata: float | None = None
    mask: Paths | None = None
    qa: Words | None = None
    alpha: str = "auto"

    def __post_init__(self) -> None:
        require_choice("alpha", self.alpha, ("auto", "mask", "data"))
        for flag in self.qa_flags:
            require_choice("qa", flag, (*QA_FLAGS, "none"))

    @property
    def qa_flags(self) -> tuple[str, ...]:
        return tuple(word.lower() for word in as_words(self.qa)) or DEFAULT_QA

    def remembered(self, stacked: int) -> tuple[tuple[tuple[str, ...], int] | None, tuple[str, ...]]:
        """What a model keeps of these options, so that `apply` needs no flags: its `picked` and its `qa`."""
        return (as_words(self.bands), stacked) if self.bands else None, self.qa_flags if self.qa else ()


@dataclass(frozen=True)
class LabelOptions:
    """How a label file becomes classes on a grid."""

    field: str | None = None
    layer: str | None = None
    labels_crs: str | None = None
    unlabelled: Words | None = None
    background: str | int | None = None


@dataclass(frozen=True)
class MapOptions:
    """How rasters are computed and written."""

    threads: int | None = None
    tile: int | None = None
    cog: bool = False

    def __post_init__(self) -> None:
        require_range("threads", self.threads, 1, limits.THREADS)
        require_range("tile", self.tile, 1)


@dataclass(frozen=True)
class TrainingOptions:
    """What every trainer takes."""

    preset: str = "default"
    seed: int = 0
    fitness: str = "plain"
    holdout: float = 0.2
    sample: float | None = None
    target: float | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        require_choice("preset", self.preset, ("default", "paper"))
        require_choice("fitness", self.fitness, ("plain", "balanced"))
        require_range("seed", self.seed, 0, 2**63 - 1)
        require_range("holdout", self.holdout, 0, 0.9)
        require_range("target", self.target, 0, 1000)
        require_range("time-limit", self.time_limit, 0)
        if self.sample is not None and not (0 < self.sample <= 1 or (self.sample > 1 and self.sample % 1 == 0)):
            raise UsageError(f"--sample is {self.sample}; give a fraction up to 1, or a whole number of pixels")

    @property
    def paper(self) -> bool:
        return self.preset == "paper"


class Keywords:
    """A call's keyword arguments, dealt out to the dataclasses that define them."""

    def __init__(self, keywords: dict[str, Any], *groups: type) -> None:
        known = [field.name for group in groups for field in dataclasses.fields(group)]
        for name in keywords:
            if name not in known:
                raise UsageError(f"unknown option '{name}'; {suggest(name, known)}")
        self._keywords = {name: value for name, value in keywords.items() if value is not None}
        for group in groups:  # each checks its values, before any work starts
            self[group]

    def __getitem__(self, group: type[T]) -> T:
        names = {field.name for field in dataclasses.fields(group)}  # type: ignore[arg-type]
        return group(**{name: value for name, value in self._keywords.items() if name in names})
