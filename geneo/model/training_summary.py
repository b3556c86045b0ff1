"""The training summary, which is what a model records of its training scenes, and its section of a model file.

The section's key is `ground`, and the importance is stored within it under `evidence`. `show` and the checks of `apply`
read the summary. No map depends on it.
"""

import re
import string
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, excerpt
from geneo.legend.notation import class_code
from geneo.methods.importance import Importance
from geneo.model.curves import RecordedCurves, curve_lines, parse_curves
from geneo.text.columns import indented, wrap_list
from geneo.text.numbers import integer, number, rounded
from geneo.text.sections import Section, as_list, numbered, scalar, sequence
from geneo.text.yaml_lines import inline

_LOSS_DECIMALS = 4
_CLUE_DECIMALS = 2
# Line widths in characters, which leave room for the key.
_WIDTH = 100
_PLANES_WIDTH = 104

_KEYS = ("dates", "program", "planes", "scenes", "evidence", "class-means", "gap-losses", "curves")
_SCENE_KEYS = ("crs", "transform", "size", "shares", "spots", "thumbnail", "map")

_LEVELS = string.digits + string.ascii_lowercase  # a thumbnail's letters, from low to high
_NO_VALUE = "."
_OUTLIER_PERCENT = 3  # of the values at either end, such as clouds, which do not set a thumbnail's range

_SAFE_CRS = re.compile(r"[A-Za-z_]+:\w+|\+proj=[\w .,=+@-]+")  # any other text could name a file or an address
_MOST_SPOTS = 10_000  # in a thumbnail
_SIZE_LIMIT = 2**31  # a scene has fewer rows and columns than this


def _rounded(values: Mapping[Any, float], decimals: int) -> dict[Any, float]:
    return {key: round(value, decimals) for key, value in values.items()}


def _mapping_lines(key: str, entries: Mapping[Any, Any]) -> list[str]:
    """Write `key: {name: value, ...}`, wrapped over several lines. An empty mapping gives no lines."""
    pieces = wrap_list([f"{name}: {inline(value)}" for name, value in entries.items()], _WIDTH)
    return (f"{key}: {{" + "\n  ".join(pieces) + "}").split("\n") if pieces else []


def _importance_lines(importance: Importance) -> list[str]:
    bands = {band + 1: loss for band, loss in importance.band_losses.items()}
    clues = {index + 1: _rounded(found, _CLUE_DECIMALS) for index, found in importance.clues.items()}
    lines = [
        *_mapping_lines("plane-losses", _rounded(importance.plane_losses, _LOSS_DECIMALS)),
        *_mapping_lines("band-losses", _rounded(bands, _LOSS_DECIMALS)),
        *_mapping_lines("clues", clues),
    ]
    return ["evidence:", *indented(lines)] if lines else []


def _parse_numbers_by_plane(value: Any) -> dict[str, float]:
    """Read a mapping from planes' names to numbers."""
    section = Section(value)
    return {name.upper(): section.required(name, scalar(number)) for name in section.content}


def _parse_importance(value: Any) -> Importance:
    """Read the `evidence` section. Its bands count from 1, and so do its classes, in the order of the legend."""
    section = Section(value, ("plane-losses", "band-losses", "clues"))
    bands = section.optional("band-losses", numbered(scalar(number), integer)) or {}
    clues = section.optional("clues", numbered(_parse_numbers_by_plane, integer)) or {}
    return Importance(
        plane_losses=section.optional("plane-losses", _parse_numbers_by_plane) or {},
        band_losses={band - 1: loss for band, loss in bands.items()},
        clues={position - 1: found for position, found in clues.items()},
    )


@dataclass(frozen=True)
class ThumbnailBand:
    """One band of a scene's thumbnail, with a letter for its median in each spot.

    A *spot* is a small block of pixels, on a lattice over the scene. The letters run from 0 at `low` to z at `high`. A
    full stop marks a value that is invalid or outside that range.
    """

    low: float
    high: float
    letters: str

    @classmethod
    def of(cls, values: Array) -> "ThumbnailBand":
        """Encode a band's values, over a range that leaves out far outliers."""
        valid = values[~np.isnan(values)].astype(np.float64)
        low, high = np.percentile(valid, [_OUTLIER_PERCENT, 100 - _OUTLIER_PERCENT])
        margin = (high - low) / 2
        low = rounded(max(low - margin, valid.min()), 5)
        high = rounded(min(high + margin, valid.max()), 5)

        step = (high - low) / (len(_LEVELS) - 1) or 1.0
        letters = ""
        for level in np.round((values.astype(np.float64) - low) / step):
            letters += _LEVELS[int(level)] if 0 <= level < len(_LEVELS) else _NO_VALUE
        return cls(low, high, letters)

    @property
    def values(self) -> Array:
        """The approximate values that the letters encode, with NaN where there is none."""
        levels = np.array([_LEVELS.find(letter) for letter in self.letters])
        values = self.low + levels * (self.high - self.low) / (len(_LEVELS) - 1)
        return np.where(levels < 0, np.nan, values)


class Run(NamedTuple):
    """Consecutive periods of a series, counted from 0."""

    first: int
    last: int

    @property
    def periods(self) -> range:
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        """The run as a model file has it, counted from 1."""
        return f"{self.first + 1}-{self.last + 1}"


class ClassMeans(NamedTuple):
    """A plane's standard deviation over the training scenes, and its mean in each class of their maps."""

    spread: float
    means: tuple[float, ...]


@dataclass(frozen=True)
class TrainingScene:
    """The record of one training scene: its grid, its map's class shares, and a thumbnail of its bands or its map."""

    crs: str | None
    transform: tuple[float, ...]
    size: tuple[int, int]  # rows and columns
    shares: dict[int, float]  # each class's share of the map, by class code
    spots: tuple[int, int]  # the rows and columns of the lattice of small blocks that the thumbnail samples
    thumbnail: dict[int, ThumbnailBand]  # by band, counted from 0
    map: str = ""  # of a series, in place of the thumbnail: a letter for the class at some pixels of each spot


@dataclass(frozen=True)
class TrainingSummary:
    """What a model records of its training scenes and of its own results on them.

    All but `dates` and the scenes' grids and thumbnails holds only for the program with the digest `program`.
    """

    dates: int = 1  # how many dates a training scene stacks
    program: str = ""
    planes: dict[str, tuple[float, float]] = field(default_factory=dict)  # each plane's range, by its name
    scenes: tuple[TrainingScene, ...] = ()
    importance: Importance | None = None
    # Only a series has these.
    class_means: dict[str, ClassMeans] = field(default_factory=dict)  # by the plane's name
    gap_losses: dict[Run, float] | None = None  # the share of the map that changes if a run of periods has no look
    curves: tuple[RecordedCurves, ...] = ()  # of the labelled pixels, or of the clusters


def is_safe_crs(text: str) -> bool:
    """Whether a CRS is an authority code or a plain PROJ string, and so safe to hand to GDAL."""
    return bool(_SAFE_CRS.fullmatch(text))


def _scene_lines(scene: TrainingScene) -> list[str]:
    lines = [f"size: {inline(scene.size)}", f"transform: {inline(scene.transform)}"]
    if scene.crs:
        lines.append(f"crs: {inline(scene.crs)}")
    lines += [f"shares: {inline(scene.shares)}", f"spots: {inline(scene.spots)}"]
    if scene.thumbnail:
        lines.append("thumbnail:")
    for band, entry in scene.thumbnail.items():
        lines.append(f"  {band + 1}: {inline([entry.low, entry.high, entry.letters])}")
    if scene.map:
        lines += ["map:", *(f"  - {inline(scene.map[at : at + _WIDTH])}" for at in range(0, len(scene.map), _WIDTH))]
    first, *others = lines
    return [f"- {first}", *indented(others)]


def training_summary_lines(summary: TrainingSummary) -> list[str]:
    ranges = [f"{name}: {inline(extremes)}" for name, extremes in summary.planes.items()]
    lines = [f"dates: {summary.dates}", f"program: {inline(summary.program)}"]
    lines += ("planes: {" + "\n  ".join(wrap_list(ranges, _PLANES_WIDTH)) + "}").split("\n")
    if summary.importance:
        lines += _importance_lines(summary.importance)
    lines += _mapping_lines(
        "class-means", {name: [each.spread, *each.means] for name, each in summary.class_means.items()}
    )
    if summary.gap_losses is not None:
        lines += _mapping_lines("gap-losses", summary.gap_losses) or ["gap-losses: {}"]
    lines += curve_lines(summary.curves)
    if summary.scenes:
        lines.append("scenes:")
    for scene in summary.scenes:
        lines += _scene_lines(scene)
    return ["ground:  # for show and the checks of apply; no map depends on it", *indented(lines)]


def _damaged(expected: str) -> GeneoError:
    """The error for a value of the summary that is not what it should be."""
    return GeneoError(f"must be {expected}; restore it, or remove all of 'ground'")


def _parse_range(value: Any) -> tuple[float, float]:
    extremes = sequence(number)(value)
    if len(extremes) != 2 or extremes[0] > extremes[1]:
        raise _damaged("two rising numbers")
    return extremes[0], extremes[1]


def _parse_two_counts(value: Any) -> tuple[int, int]:
    counts = sequence(integer)(value)
    if len(counts) != 2 or not all(1 <= count < _SIZE_LIMIT for count in counts):
        raise _damaged("two whole numbers above 0")
    return counts[0], counts[1]


def _parse_transform(value: Any) -> tuple[float, ...]:
    terms = sequence(number)(value)
    if len(terms) != 6 or terms[0] * terms[4] == terms[1] * terms[3]:
        raise _damaged("the six numbers of a geotransform")
    return terms


def _parse_crs(text: str) -> str:
    if not is_safe_crs(text):
        raise _damaged(f"a code such as EPSG:32617, and not '{excerpt(text)}'")
    return text


def _parse_thumbnail_band(value: Any) -> ThumbnailBand:
    if len(as_list(value)) != 3:
        raise _damaged("two numbers and a row of letters")
    *extremes, letters = value
    return ThumbnailBand(*_parse_range(extremes), scalar(str.lower)(letters))


def _parse_scene(value: Any) -> TrainingScene:
    section = Section(value, _SCENE_KEYS)
    down, across = section.required("spots", _parse_two_counts)
    thumbnail = section.optional("thumbnail", numbered(_parse_thumbnail_band, integer)) or {}
    if down * across > _MOST_SPOTS or any(len(entry.letters) != down * across for entry in thumbnail.values()):
        raise _damaged("a scene whose thumbnail has a letter for each of its spots")
    return TrainingScene(
        crs=section.optional("crs", scalar(_parse_crs)),
        transform=section.required("transform", _parse_transform),
        size=section.required("size", _parse_two_counts),
        shares=section.optional("shares", numbered(scalar(number), class_code)) or {},
        spots=(down, across),
        thumbnail={band - 1: entry for band, entry in thumbnail.items()},
        map="".join(section.optional("map", sequence(str.lower)) or ()),
    )


def _parse_planes(value: Any) -> dict[str, tuple[float, float]]:
    section = Section(value)
    return {name.upper(): section.required(name, _parse_range) for name in section.content}


def _parse_class_means(value: Any) -> dict[str, ClassMeans]:
    section = Section(value)
    rows = {name.upper(): section.required(name, sequence(number)) for name in section.content}
    if not all(rows.values()):
        raise _damaged("a spread and the classes' means for each plane")
    return {name: ClassMeans(row[0], row[1:]) for name, row in rows.items()}


def _parse_run(text: str) -> Run:
    ends = re.fullmatch(r"(\d{1,6})-(\d{1,6})", text)
    if not ends or not 1 <= int(ends[1]) <= int(ends[2]):
        raise _damaged(f"runs of periods such as 3-5, and not '{excerpt(text)}'")
    return Run(int(ends[1]) - 1, int(ends[2]) - 1)


def _parse_gap_losses(value: Any) -> dict[Run, float]:
    section = Section(value)
    return {_parse_run(run): section.required(run, scalar(number)) for run in section.content}


def parse_training_summary(value: Any) -> TrainingSummary:
    section = Section(value, _KEYS)
    dates = section.optional("dates", scalar(integer)) or 1
    return TrainingSummary(
        dates=max(1, dates),
        program=section.optional("program", scalar(str.lower)) or "",
        planes=section.optional("planes", _parse_planes) or {},
        scenes=section.optional("scenes", lambda entries: tuple(map(_parse_scene, as_list(entries)))) or (),
        importance=section.optional("evidence", _parse_importance),
        class_means=section.optional("class-means", _parse_class_means) or {},
        gap_losses=section.optional("gap-losses", _parse_gap_losses),
        curves=section.optional("curves", parse_curves) or (),
    )
