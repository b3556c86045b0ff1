"""One pass over the labelled parts of the training scenes: count the labels, and keep a sample of them."""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.labels import UNKNOWN, count_codes, require_few_classes
from geneo.methods.learning.examples import PLACE
from geneo.methods.learning.sampling import Pixels, Reservoir, priorities
from geneo.progress import tracked
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.grid import Window
from geneo.scene.scene import SceneReader
from geneo.training.sources import Source

ON_NODATA = "pixels on nodata or masked ground"


@dataclass
class Census:
    """Usable pixels and their total weight by class code, and what was dropped by reason."""

    pixels: Counter[int] = field(default_factory=Counter)
    mass: Counter[int] = field(default_factory=Counter)
    labelled: Counter[int] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)
    gaps: Counter[int] = field(default_factory=Counter)  # labelled pixels that each band is invalid on

    def add(self, other: "Census") -> None:
        for name, counter in vars(self).items():
            counter.update(getattr(other, name))


@dataclass(frozen=True)
class Surveyor:
    reservoir: Reservoir
    seed: int
    cell: int  # the side of the squares that are sampled whole
    precision: str
    keep_values: bool

    def survey(self, number: int, source: Source, job: Job) -> Census:
        reader = SceneReader(source.scene, dtype=self.precision)
        weights = SceneReader(source.weights, dtype="float64") if source.weights else None
        layers = [*reader.layers, *source.labels.layers, *(weights.layers if weights else ())]
        tiling = plan_tiles(source.scene.grid, layers, work_bytes=8 * len(reader.bands) + 64)
        windows = [window for window in tiling if source.labels.touches(window)]
        census = Census(dropped=Counter(source.labels.strays()))
        results = job.workers.map(partial(self._tile, number, source, reader, weights), windows)
        for counts, pixels in tracked(results, "reading labels", len(windows), job.progress):
            census.add(counts)
            require_few_classes(len(census.labelled), source.labels.path)
            if pixels:
                self.reservoir.add(pixels)
        if not census.pixels:
            raise _nothing_usable(source, census)
        return census

    def _tile(
        self, number: int, source: Source, reader: SceneReader, weights: SceneReader | None, window: Window
    ) -> tuple[Census, Pixels | None]:
        tile = source.labels.read(window)
        census = Census(dropped=Counter({"pixels where classes overlap": tile.conflicts}))
        labelled = tile.codes != UNKNOWN
        if not labelled.any():
            return census, None
        box = Window.around(np.flatnonzero(labelled.any(axis=1)), np.flatnonzero(labelled.any(axis=0)))
        inner, box = box.within(Window(0, 0, *window.shape)), box.shift(window.top, window.left)
        at = np.flatnonzero(labelled[inner])
        codes, member = count_codes(tile.codes[inner].reshape(-1)[at], source.labels.path)
        codes = np.array([source.recode.get(code, code) for code in codes.tolist()])
        census.labelled.update(_by_code(codes, np.bincount(member)))
        bands = reader.read(box).reshape(len(reader.bands), -1)
        gaps = np.isnan(bands) & labelled[inner].reshape(-1)
        census.gaps.update({int(band): int(gaps[band].sum()) for band in np.flatnonzero(gaps.any(axis=1))})
        valid = ~gaps.any(axis=0)[at]
        weight = _weights(weights, box)[at] if weights else np.ones(len(at))
        usable = valid & (weight > 0)
        census.dropped.update({ON_NODATA: int((~valid).sum()), "pixels of no weight": int((valid & ~usable).sum())})
        at, member, weight = at[usable], member[usable], weight[usable]
        census.pixels.update(_by_code(codes, np.bincount(member, minlength=len(codes))))
        census.mass.update(_by_code(codes, np.bincount(member, weight, len(codes))))
        rows, columns = np.divmod(at.astype(np.int32), box.shape[1])
        rows, columns = rows + box.top, columns + box.left
        priority = priorities(self.seed, number, rows, columns, self.cell)
        keep = np.flatnonzero(self.reservoir.wanted(priority, codes, member))
        place = np.zeros(len(keep), PLACE)
        place["scene"], place["row"], place["column"] = number, rows[keep], columns[keep]
        place["code"] = codes[member[keep]]
        if tile.shapes is not None:
            place["shape"] = tile.shapes[inner].reshape(-1)[at[keep]]
        values = bands[: len(bands) if self.keep_values else 0, at[keep]].T
        return census, Pixels(priority[keep], codes[member[keep]], weight[keep], place, values)


def _by_code(codes: Array, counts: Array) -> dict[int, int]:
    return {code: count for code, count in zip(codes.tolist(), counts.tolist(), strict=True) if count}


def _weights(reader: SceneReader, window: Window) -> Array:
    weights = np.nan_to_num(reader.read(window).reshape(-1))
    if (weights < 0).any():
        raise GeneoError(f"{reader.scene.name}: holds the weight {weights.min():g}; weights must be 0 or more")
    return weights


def _nothing_usable(source: Source, census: Census) -> GeneoError:
    path, total = source.labels.path, census.labelled.total()
    reasons = "; ".join(f"{count:,} {reason}" for reason, count in census.dropped.items() if count)
    if not total and any(count for reason, count in census.dropped.items() if "outside" not in reason):
        return GeneoError(f"{path}: no label is usable ({reasons}); correct the labels")
    if not total:
        return (
            source.labels.missed()
            if reasons
            else GeneoError(f"{path}: every pixel is unlabelled; check its nodata value")
        )
    if source.weights and census.dropped[ON_NODATA] < total:
        return GeneoError(f"{source.weights.name}: gives no labelled pixel a weight above 0; check the weight plane")
    empty = [band + 1 for band, count in census.gaps.items() if count == total]
    if 0 < len(empty) < len(source.scene.bands):
        return GeneoError(
            f"{source.scene.name}: band {empty[0]} is nodata under every label; leave it out with --bands"
        )
    return GeneoError(
        f"{path}: every label falls on nodata or masked pixels of {source.scene.name}; check --nodata, --mask and --qa"
    )
