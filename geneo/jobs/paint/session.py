"""The data behind the painting page: its state, the pictures of its layers, and the values under the cursor."""

import functools
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.crs import CRS

from geneo.arrays import INVALID, Array
from geneo.jobs.paint import rounds
from geneo.jobs.paint.label_file import LabelStore
from geneo.jobs.paint.rounds import Rounds, Train, Uncertainty, find_uncertainty, uncertainty_image
from geneo.jobs.paint.series_view import SeriesView, as_json
from geneo.labels.labels import NO_CLASS
from geneo.labels.rasters import map_labels
from geneo.legend.classes import index_by_code
from geneo.pictures import images
from geneo.pictures.layer_samples import read_seen
from geneo.pictures.overviews import Read, reduced, step_for
from geneo.raster.files import RasterFile
from geneo.raster.grid import is_on_earth, project
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers

_VIEW_SIDE = 2048  # the most pixels along a side of a picture that is sent to the page
_TILE = (512, 1024)  # the rows and columns that are read at a time
_KEPT_OVERVIEWS = 4  # overviews of the whole scene that are cached, one for each choice of bands
_STRETCH_SIDE = 700  # an overview is thinned to about this many pixels a side before its percentiles are taken


class PaintSession:
    """One run of `paint`: the scene, its labels and its models. The `..._view` methods return PNG pictures.

    `folder` is a temporary folder for the models' files. `model_path` and `map_path` are where the page's buttons save
    the latest model and its map.
    """

    def __init__(
        self,
        scene: Scene,
        store: LabelStore,
        train: Train,
        model_path: Path,
        map_path: Path,
        folder: Path,
        workers: Workers,
    ) -> None:
        self.store = store
        self.frame = scene.grid.window
        self.rounds = Rounds(store, train, folder, self._uncertainty_of)
        self.saved_model: Path | None = None
        self.saved_map: Path | None = None
        self._scene = scene
        self._model_path = model_path
        self._map_path = map_path
        self._workers = workers
        self._overview = functools.lru_cache(_KEPT_OVERVIEWS)(functools.partial(self._planes, self.frame))
        self._probe = SceneReader(scene).without_cache()
        self._series = SeriesView(scene, workers) if scene.timeline else None

    def _band_menus(self) -> dict[str, Any]:
        """The entries of the page's band menus, the three that it starts with, and the periods of a series."""
        if self._series:
            return {"bands": self._series.band_names, "colours": self._series.colours, "series": self._series.state()}
        infos = self._scene.infos
        names = [f"{number} {info.title or ''}".strip() for number, info in enumerate(infos, 1)]
        return {"bands": names, "colours": images.false_colour_bands(infos), "series": None}

    def state(self) -> dict[str, Any]:
        """Everything that the page needs to show its controls, ready to send as JSON."""
        model = None
        if latest := self.rounds.current:
            model = {
                "number": latest.number,
                "summary": latest.summary,
                "table": [row._asdict() for row in latest.shown.table],
                "text": latest.shown.text,
                "places": latest.uncertainty.places,
                "scored": latest.score is not None,
            }
        return {
            "scene": Path(self._scene.name).name,
            "labels": str(self.store.path),
            "height": self.frame.height,
            "width": self.frame.width,
            "side": _VIEW_SIDE,
            **self._band_menus(),
            "version": self.store.version,
            "classes": [asdict(entry) | {"pixels": count} for entry, count in self.store.counts().items()],
            "undo": self.store.can_undo,
            "redo": self.store.can_redo,
            "model": model,
            "model_path": str(self._model_path),
            "map_path": str(self._map_path),
        }

    def pixel(self, row: int, column: int, shown: Sequence[int] = ()) -> dict[str, Any]:
        """The band values of one pixel, and the coordinates of its centre if the scene is georeferenced.

        A pixel of a series also has a flag on each value that was filled in, and curves for the bands that are `shown`.
        """
        window = Window(row, column, row + 1, column + 1)
        if not window.overlaps(self.frame):
            raise ValueError("the pixel lies off the scene")
        values, filled = (planes.reshape(-1) for planes in self._probe.read_with_gaps(window))
        found: dict[str, Any] = {"values": as_json(values)}
        if self._series:
            found.update(filled=filled.tolist(), curves=self._series.curves(values, filled, shown))
        grid = self._scene.grid
        x, y = grid.to_map(np.array([row + 0.5]), np.array([column + 0.5]))
        if grid.is_georeferenced:
            found.update(x=x.item(), y=y.item())
        if is_on_earth(grid.crs) and np.isfinite(degrees := project(grid.crs, CRS.from_epsg(4326), x, y)).all():
            found.update(longitude=degrees[0].item(), latitude=degrees[1].item())
        return found

    def _reduced(self, read: Read, window: Window, sparse: bool = False) -> Array:
        """Read a window, thinned so that it fits in a picture for the page."""
        return reduced(read, window, window.split(*_TILE), step_for(window, _VIEW_SIDE), self._workers, sparse)

    def _planes(self, window: Window, bands: tuple[int, ...], shows_gaps: bool) -> Array:
        reader = SceneReader(self._scene, bands)
        return self._reduced(functools.partial(read_seen, reader) if shows_gaps else reader.read, window)

    def _limits(self, bands: tuple[int, ...], clip: float) -> Array:
        """The stretch of each band. It stays the same while the view moves, and from one period to the next."""
        limits = []
        for position, band in enumerate(bands):
            found = self._series.limits(band, clip) if self._series else None
            if found is None:
                whole = self._overview(bands, False)[position]
                stride = 1 + max(whole.shape) // _STRETCH_SIDE
                (found,) = images.stretch_limits(whole[None, ::stride, ::stride], clip)
            limits.append(found)
        return np.array(limits)

    def scene_view(self, window: Window, bands: tuple[int, ...], clip: float, shows_gaps: bool = False) -> bytes:
        """Draw a window of the scene with three bands as red, green and blue, clipping `clip` percent at each end.

        With `shows_gaps`, the pixels of a series that were filled in are left out.
        """
        are_bands = len(bands) == 3 and all(0 <= band < len(self._scene.bands) for band in bands)
        if not are_bands or not 0 <= clip < 50:
            raise ValueError("three bands and a stretch below 50% are needed")
        planes = self._overview(bands, shows_gaps) if window == self.frame else self._planes(window, bands, shows_gaps)
        infos = [self._scene.bands[band].info for band in bands]
        return images.png(images.scene_image(planes, self._limits(bands, clip), infos))

    def _painted(self, window: Window) -> Array:
        """The painted class indices in a window, thinned for the page, with NO_CLASS where there is no label."""
        canvas = self.store.canvas

        def read(part: Window) -> Array:
            index = canvas.read(part)
            return np.where(index == INVALID, np.int16(NO_CLASS), index)

        return self._reduced(read, window, sparse=True)

    def label_view(self, window: Window) -> bytes:
        """Draw the painted labels in a window."""
        return images.png(images.class_image(self._painted(window), self.store.classes))

    def map_view(self, window: Window) -> bytes:
        """Draw a window of the latest model's map, in the classes' current colours."""
        latest = self.rounds.latest
        colour_of = {entry.code: entry.colour for entry in self.store.classes}
        legend = tuple(replace(entry, colour=colour_of[entry.code]) for entry in latest.classes)
        with RasterFile(latest.folder / rounds.MAP) as file:
            index = self._reduced(functools.partial(map_labels(file).indices, index_of=index_by_code(legend)), window)
        return images.png(images.class_image(index, legend))

    def _margins(self, path: Path, window: Window) -> Array:
        with RasterFile(path) as file:
            return self._reduced(lambda part: file.read(part, [1]).raw[0], window)

    def _uncertainty_of(self, path: Path) -> Uncertainty:
        """Find where a model is least sure, from its raster of margins at `path`."""
        is_painted = self._painted(self.frame) != NO_CLASS
        return find_uncertainty(self._margins(path, self.frame), is_painted, step_for(self.frame, _VIEW_SIDE))

    def uncertainty_view(self, window: Window) -> bytes:
        """Draw where the latest model is least sure, in a window."""
        latest = self.rounds.latest
        margins = self._margins(latest.folder / rounds.MARGINS, window)
        return images.png(uncertainty_image(margins, latest.uncertainty.limit))

    def save_model(self) -> None:
        self.rounds.save_model(self._model_path)
        self.saved_model = self._model_path

    def save_map(self) -> None:
        self.rounds.save_map(self._map_path)
        self.saved_map = self._map_path
