"""Finds fill that no nodata tag declares: a common fill value that a pixel has in all of an export's bands at once."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geneo.arrays import Array
from geneo.raster.tags import CALENDAR_TAG
from geneo.raster.window import Window
from geneo.scene.band import Band

log = logging.getLogger(__name__)
# The fewest bands in which a pixel that is 0 in all of them counts as fill.
_FEWEST_BANDS = 3
_FEWEST_STORED_BANDS = 2  # enough if they are integers in one file, unlike two indices or answer planes
_MOST_CHECK_BANDS = 24  # bands that are read only to confirm a fill
_LEAST_FLOAT = float(np.finfo(np.float32).min)
# Common fill values besides 0, by data type. A byte's 255 is not among them, since bright clouds saturate every band.
_USUAL_FILLS = {
    "uint16": (65535,),
    "int16": (-9999, -32768),
    "int32": (-9999,),
    "float32": (-9999, _LEAST_FLOAT),
    "float64": (-9999, _LEAST_FLOAT),
}
WindowReader = Callable[[Window], Array]


@dataclass(eq=False)
class UntaggedFill:
    """A group of bands, and the stored `values` that mean fill where all of those bands have one of them.

    `found` collects the values that readers have met, for the warning. The dates of a series share `reported`, so that
    one warning serves them all.
    """

    bands: Sequence[Band]
    values: Sequence[float]
    found: set[float] = field(default_factory=set)
    reported: set[float] = field(default_factory=set)

    def has(self, band: Band) -> bool:
        return any((member.file, member.index) == (band.file, band.index) for member in self.bands)

    def warn(self) -> None:
        """Warn that pixels were left out as fill, if a reader has met any. The warning is given only once."""
        if self.found and self.reported.isdisjoint(self.found):
            self.reported.update(self.found)
            value = f"{min(self.found):.8g}"
            log.warning(
                "%s: pixels that are %s in every band were left out as fill; "
                "--nodata %s says that any such value is fill, and --nodata none that it is data",
                self.bands[0].file.name,
                value,
                value,
            )


def _possible_fills(bands: Sequence[Band]) -> list[float]:
    """The stored values that may be untagged fill in a group of bands."""
    if not bands or any(band.file.has_mask for band in bands):
        return []
    if CALENDAR_TAG in bands[0].file.tags:  # a saved series uses every number but its nodata
        return []
    values: list[float] = [*_USUAL_FILLS.get(bands[0].stored_dtype.name, ())]
    are_stored = all(band.stored_dtype.kind != "f" and band.file is bands[0].file for band in bands)
    if len(bands) >= (_FEWEST_STORED_BANDS if are_stored else _FEWEST_BANDS):
        values.append(0)
    else:
        values = [value for value in values if value < 0]
    return [value for value in values if not any(value in band.nodata for band in bands)]


def untagged_fills(inputs: Sequence[Sequence[Band]]) -> tuple[UntaggedFill, ...]:
    """Group the inputs' bands, and find the fill values to look for in each group.

    Each input of several bands is a group. All inputs of a single band form one group, since one band alone may well be
    0.
    """
    groups = [bands for bands in inputs if len(bands) > 1]
    groups.append([bands[0] for bands in inputs if len(bands) == 1])
    return tuple(UntaggedFill(bands, values) for bands in groups if (values := _possible_fills(bands)))


def untagged_fills_by_date(dates: Sequence[Sequence[Sequence[Band]]]) -> tuple[UntaggedFill, ...]:
    """Find the fill values to look for in each date of a series, which is given as `untagged_fills` takes a scene."""
    reported: set[float] = set()
    return tuple(replace(fill, reported=reported) for inputs in dates for fill in untagged_fills(inputs))


def _decoded(band: Band, stored: float, like: Array) -> Array:
    """The value that a stored number has in a plane."""
    value = np.empty(1, like.dtype)
    replace(band, nodata=()).decode(np.array([stored], np.float64), None, value)
    return value


class FillFinder:
    """Sets untagged fill to NaN in the bands that a reader returns.

    A reader may read only some bands of the fill's group. The others are read as a check, but only in windows where
    some pixel has the fill value in every band that was read.
    """

    def __init__(
        self, fill: UntaggedFill, bands: Sequence[Band], reader_of: Callable[[Sequence[Band]], WindowReader]
    ) -> None:
        self._fill = fill
        self._band_of_row = {row: band for row, band in enumerate(bands) if fill.has(band)}
        read = UntaggedFill(bands, ())
        unread = [band for band in fill.bands if not read.has(band)]
        self._check_bands = unread[:: 1 + len(unread) // _MOST_CHECK_BANDS]
        self._read_check_bands = reader_of(self._check_bands) if self._band_of_row and unread else None

    def _where(self, value: float, window: Window, out: Sequence[Array]) -> Array | None:
        """Flag the pixels that have the stored `value` in every band that is checked. None stands for no pixel."""
        is_fill = None
        for row, band in self._band_of_row.items():
            has_value = out[row] == _decoded(band, value, out[row])
            is_fill = has_value if is_fill is None else is_fill & has_value
            if not is_fill.any():
                return None
        if is_fill is not None and self._read_check_bands:
            for band, plane in zip(self._check_bands, self._read_check_bands(window), strict=True):
                is_fill &= plane == _decoded(band, value, plane)
        return is_fill

    def hide(self, window: Window, out: Sequence[Array]) -> None:
        for value in self._fill.values:
            is_fill = self._where(value, window, out)
            if is_fill is not None and is_fill.any():
                self._fill.found.add(value)
                for row in self._band_of_row:
                    np.copyto(out[row], np.nan, where=is_fill)
