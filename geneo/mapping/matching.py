"""Matches a scene's radiometry to another scene's, from a sample of the ground that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array, is_valid
from geneo.errors import GeneoError
from geneo.mapping.radiometry import BLOCK, Fit, fit_to_pixels
from geneo.raster.aligned import locate
from geneo.raster.grid import Grid
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers
from geneo.text.columns import align, percent
from geneo.text.numbers import rounded

_CELLS = 49  # each costs a read of both scenes
_DENSER = 9  # times as many cells are read if those hold too little valid ground
_CELL_SIDE = 12 * BLOCK
_MOST_VALUES = 16_000_000  # in the sample of a cube
_ENOUGH_BLOCKS = 1000
_FEWEST_BLOCKS = 40
_LEAST_VALID = 0.5  # of a block's pixels
_DIGITS = 6  # what is reported is what is applied


@dataclass(frozen=True)
class BandMatch:
    """The gain and offset of one band, counted from 1: reference = gain * scene + offset."""

    band: int
    name: str | None
    gain: float
    offset: float

    @classmethod
    def of(cls, index: int, name: str | None, gain: float, offset: float) -> "BandMatch":
        return cls(index + 1, name, rounded(gain, _DIGITS), rounded(offset, _DIGITS))


@dataclass(frozen=True)
class Match:
    """The gains and offsets that --match applied.

    `unchanged_share` is the part of the sampled ground, valid in both scenes, that they were fitted on.
    """

    reference: str
    bands: tuple[BandMatch, ...]
    unchanged_share: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "reference": self.reference,
            "bands": [entry.band for entry in self.bands],
            "gains": [entry.gain for entry in self.bands],
            "offsets": [entry.offset for entry in self.bands],
            "unchanged_share": self.unchanged_share,
        }

    def _rows(self) -> list[list[str]]:
        rows = [["  band", "gain", "offset"]]
        for entry in self.bands:
            rows.append([f"  {entry.band} {entry.name or ''}", f"{entry.gain:.4g}", f"{entry.offset:.4g}"])
        return rows

    def __str__(self) -> str:
        part = f"the {percent(self.unchanged_share)} of the shared ground that changed least"
        return f"matched to {self.reference} on {part}\n{align(self._rows())}"


def _blocks(image: Array) -> Array:
    """Cut an image into small square blocks. The result has the axes band, block and pixel."""
    down = image.shape[1] // BLOCK
    across = image.shape[2] // BLOCK
    cut = image[:, : down * BLOCK, : across * BLOCK].reshape(len(image), down, BLOCK, across, BLOCK)
    return cut.swapaxes(2, 3).reshape(len(image), down * across, BLOCK * BLOCK)


def _usable_blocks(scene: Array, reference: Array) -> Array:
    """The indices of the blocks in which enough pixels are valid in both images."""
    (valid,) = _blocks((is_valid(scene) & is_valid(reference))[None])
    return np.flatnonzero(valid.mean(axis=1) >= _LEAST_VALID)


def fit_images(scene: Array, reference: Array, bands: Sequence[int] | None, names: str, remedy: str) -> Fit:
    """Fit the radiometry between two images of the same pixels, or refuse if they cannot be matched.

    The other arguments serve the error's message: `bands` are the images' bands in the stack, or None for the
    summaries of two years, `names` names the two scenes, and `remedy` ends it.
    """
    usable = _usable_blocks(scene, reference)
    if len(usable) < _FEWEST_BLOCKS:
        raise GeneoError(
            f"{names}: share too little valid ground to be matched (under {_FEWEST_BLOCKS * BLOCK**2:,} pixels); "
            f"check their extents, nodata and masks, {remedy}"
        )
    rows, columns = np.divmod(usable, scene.shape[2] // BLOCK)
    fit = fit_to_pixels(_blocks(scene)[:, usable], _blocks(reference)[:, usable], rows, columns)
    if fit.swapped and bands is not None:
        first, second = (bands[row] + 1 for row in fit.swapped)
        raise GeneoError(f"{names}: bands {first} and {second} seem to have changed places in one; order them alike")
    if not fit.is_sound:
        raise GeneoError(
            f"{names}: too little of their shared ground is unchanged to match them on; check that they show the same "
            f"place in the same bands, and mask clouds with --mask, {remedy}"
        )
    return fit


def on_unchanged_blocks(fit: Fit, scene: Array, reference: Array) -> tuple[Array, Array]:
    """The valid pixels of both images in the blocks that `fit_images` found unchanged, with a row per band.

    The images may have other bands than those that were fitted, if they are valid at the same pixels.
    """
    unchanged = _usable_blocks(scene, reference)[fit.unchanged]
    now, then = (_blocks(image)[:, unchanged].reshape(len(image), -1) for image in (scene, reference))
    valid = is_valid(now) & is_valid(then)
    return now[:, valid], then[:, valid]


class SampledPair(NamedTuple):
    """The images of two scenes on one lattice of cells."""

    lattice: Lattice
    now: Array
    then: Array


def _footprint(scene: Scene, grid: Grid) -> Window:
    """The part of a grid that a scene covers. Each look of a series may cover another part."""
    files = {band.file for band in scene.series.bands} if scene.series else {scene.bands[0].file}
    first, *others = (locate(file, grid).footprint for file in files)
    return first.joined(*others)


def sample_pair(
    now: SceneReader, then: SceneReader, cells: int, side: int, margin: int, workers: Workers
) -> SampledPair:
    """Read the same cells of two scenes, over the ground that they share. `then` must be on the grid of `now`."""
    grid = now.scene.grid
    shared = _footprint(then.scene, grid).clip(grid.window)
    affordable = _MOST_VALUES / (now.band_count * (side + 2 * margin) ** 2)
    for count in (cells, cells * _DENSER):
        lattice = Lattice.over(shared, min(count, affordable), side, margin)
        pair = SampledPair(lattice, *(lattice.read(reader.for_lattice(lattice), workers) for reader in (now, then)))
        is_all_read = lattice.core.sum() == shared.area
        if is_all_read or len(_usable_blocks(pair.now, pair.then)) >= _ENOUGH_BLOCKS:
            break
    return pair


def sample_to_match(scene: Scene, reference: Scene, bands: Sequence[int], workers: Workers) -> SampledPair:
    return sample_pair(SceneReader(scene, bands), SceneReader(reference, bands), _CELLS, _CELL_SIDE, 0, workers)


def rescaled(scene: Scene, entries: Sequence[BandMatch]) -> Scene:
    """The scene with these gains and offsets applied to its bands."""
    bands = list(scene.bands)
    for entry in entries:
        bands[entry.band - 1] = bands[entry.band - 1].rescaled(entry.gain, entry.offset)
    return replace(scene, bands=tuple(bands))


def matched(scene: Scene, reference: Scene, groups: Sequence[Sequence[int]], workers: Workers) -> tuple[Scene, Match]:
    """Rescale a scene to the reference's radiometry and units. Each group of bands, one date's, is fitted alone."""
    entries = []
    unchanged_shares = []
    for group in groups:
        pair = sample_to_match(scene, reference, group, workers)
        fit = fit_images(pair.now, pair.then, group, f"{scene.name} and {reference.name}", "or leave out --match")
        unchanged_shares.append(float(fit.unchanged.mean()))
        for band, gain, offset in zip(group, fit.radiometry.gains, fit.radiometry.offsets, strict=True):
            entries.append(BandMatch.of(band, scene.bands[band].info.title, gain, offset))
    return rescaled(scene, entries), Match(reference.name, tuple(entries), min(unchanged_shares))
