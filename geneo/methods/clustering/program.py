"""Named centres as a program, and their part of a model file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.kernels.kmeans import nearest_centres
from geneo.legend import INVALID
from geneo.methods.program import Bands, Verdict
from geneo.text.legends import parse_legend
from geneo.text.numbers import class_code, number, spell
from geneo.text.sections import Section, numbered, scalar, sequence

KEYS = ("scale", "centres")


@dataclass(frozen=True, eq=False)
class ClusterProgram:
    """A pixel takes the class of its nearest centre, with each band's gap divided by its `scale`."""

    centres: Array
    scale: Array
    labels: Array  # each centre's class index
    classes: int
    kind: ClassVar[str] = "cluster"
    halo: ClassVar[int] = 0
    precision: ClassVar[str] = "float32"
    threshold: ClassVar[None] = None

    @property
    def reads(self) -> tuple[int, ...]:
        return tuple(range(len(self.scale)))

    uses = reads

    @property
    def size(self) -> tuple[int, str]:
        return len(self.centres), "centres"

    @property
    def planes_held(self) -> int:
        return len(self.scale) + 3

    def _table(self, bands: Bands) -> Array:
        return np.stack([bands[band] for band in self.reads]).reshape(len(self.scale), -1)

    def clusters(self, bands: Bands) -> Array:
        """Each pixel's nearest centre, from 0, or INVALID."""
        nearest, distance = nearest_centres(self._table(bands), self.centres, 1 / self.scale)
        return np.where(np.isnan(distance), np.uint8(INVALID), nearest.astype(np.uint8)).reshape(bands[0].shape)

    def run(self, bands: Bands, answers: bool = False) -> Verdict:
        """A class's answer is minus the distance to its nearest centre."""
        lookup = np.full(INVALID + 1, INVALID, np.uint8)
        lookup[: len(self.labels)] = self.labels
        index = lookup.take(self.clusters(bands))
        if not answers:
            return Verdict(index, None)
        table, planes = self._table(bands), np.full((self.classes, index.size), 1e30, np.float32)
        for label in np.unique(self.labels):
            planes[label] = np.sqrt(nearest_centres(table, self.centres[self.labels == label], 1 / self.scale)[1])
        return Verdict(index, np.where(index == INVALID, np.nan, -np.minimum(planes, 1e30).reshape(-1, *index.shape)))

    def lines(self, codes: Sequence[int]) -> list[str]:
        def numbers(values: Array) -> str:
            return "[" + ", ".join(map(spell, values)) + "]"

        rows = enumerate(zip(self.centres, self.labels, strict=True), 1)
        centres = [f"  {n}: {{class: {codes[label]}, at: {numbers(centre)}}}" for n, (centre, label) in rows]
        return [f"scale: {numbers(self.scale)}", "centres:", *centres]


def parse(section: Section, bands: int) -> tuple[ClusterProgram, list[int]]:
    def point(value: Any) -> Array:
        if len(values := sequence(number)(value)) != bands:
            raise GeneoError(f"has {len(values)} numbers; give one for each of the {bands} bands, with decimal points")
        return np.array(values)

    def centre(value: Any) -> tuple[int, Array]:
        entry = Section(value, ("class", "at"))
        return entry.required("class", scalar(class_code)), entry.required("at", point)

    centres = list(section.required("centres", numbered(centre)).values())
    scale = section.optional("scale", point)
    declared = {class_code(str(entry.code)) for entry in section.optional("classes", parse_legend) or ()}
    codes = sorted(declared | {code for code, _ in centres})
    if not centres or max(len(centres), len(codes)) > limits.CLASSES:
        raise GeneoError(f"centres: the limits are 1 to {limits.CLASSES} centres and classes; keep within them")
    if scale is not None and not (scale > 1e-30).all():
        raise GeneoError("scale: must be above 0 for every band; correct it")
    labels = np.array([codes.index(code) for code, _ in centres])
    return ClusterProgram(
        np.array([at for _, at in centres]), np.ones(bands) if scale is None else scale, labels, len(codes)
    ), codes
