"""Reads the georeferencing and band metadata of xarray objects, by rioxarray's conventions.

Neither library is imported.
"""

from typing import Any

import numpy as np
from affine import Affine

from geneo.errors import UsageError
from geneo.scene.in_memory.planes import Planes

_AXES = (("y", "x"), ("latitude", "longitude"), ("lat", "lon"), ("Y", "X"))
_TIME_AXES = ("time", "t", "date", "year", "month", "week")
_PASS_COORDINATES = ("platform", "id")  # stackstac has these for each time
_EVEN = 0.01  # pixels by which coordinates may stray from an even grid


def _spatial_dimensions(array: Any) -> tuple[Any, Any]:
    named = [axes for axes in _AXES if set(axes) <= set(array.dims)]
    return named[0] if named else tuple(array.dims[-2:])


def _holds_times(coordinate: Any) -> bool:
    first = np.ravel(coordinate.values)[:1]
    return bool(coordinate.dtype.kind == "M" or any(hasattr(value, "timetuple") for value in first))


def _time_axis(array: Any) -> Any:
    """The name of the array's dimension of time, or of a single time that it was picked at, if it has either."""
    spatial = _spatial_dimensions(array)
    dimensions = [name for name in array.dims if name not in spatial]
    for name in [*dimensions, *(name for name in _TIME_AXES if name in array.coords)]:
        if str(name).lower() in _TIME_AXES or _holds_times(array[name]):
            return name
    return None


def _along_bands(coordinate: Any, array: Any) -> list[str]:
    """A coordinate's value for each of the array's bands, as text. Empty if it varies over the ground."""
    sizes = dict(zip(array.dims[:-2], array.shape, strict=False))
    if not set(coordinate.dims) <= sizes.keys():
        return []
    return [str(value) for value in np.ravel(coordinate.variable.set_dims(sizes).values)]


def _band_tags(array: Any, time: Any) -> tuple[dict[str, str], ...]:
    """The time of each band, and the platform and the id of its pass if the array has them."""
    if time not in array.coords:
        return ()
    coordinates = {"datetime": time} | {name: name for name in _PASS_COORDINATES if name in array.coords}
    columns = {tag: texts for tag, name in coordinates.items() if (texts := _along_bands(array[name], array))}
    return tuple(dict(zip(columns, texts, strict=True)) for texts in zip(*columns.values(), strict=True))


def _grid_mapping(array: Any) -> dict[str, Any]:
    name = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping") or "spatial_ref"
    return dict(array.coords[name].attrs) if name in array.coords else {}


def _epsg(array: Any) -> str | None:
    """The CRS in stackstac's coordinate, which survives the arithmetic that drops an array's attributes."""
    code = array.coords.get("epsg")
    return f"EPSG:{int(code)}" if code is not None and code.size == 1 and code.dtype.kind in "iu" else None


def _edge_and_step(
    array: Any, dimension: Any, stored_edge: float, stored_step: float, has_corners: bool
) -> tuple[float, float]:
    """The outer edge and the pixel size along one dimension.

    They come from the pixels' centres, which stay right when an array is sliced. Where they agree with the stored
    transform, its exact values are used. With `has_corners`, coordinates that lie on its pixels' corners
    are taken for such.
    """
    centres = np.asarray(array.coords[dimension], np.float64)
    step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else stored_step
    if np.abs(centres - centres[0] - step * np.arange(len(centres))).max() > _EVEN * abs(step):
        raise UsageError(f"its '{dimension}' coordinates are not evenly spaced; put it on a grid with rio.reproject")
    if abs(step - stored_step) * len(centres) < _EVEN * abs(step):
        step = stored_step
    pixels_in = (centres[0] - stored_edge) / step
    are_corners = has_corners and step == stored_step and abs(pixels_in - round(pixels_in)) < _EVEN
    edge = centres[0] if are_corners else centres[0] - step / 2
    return stored_edge if abs(edge - stored_edge) < 1e-6 * abs(step) else edge, step


def _transform(array: Any, y: Any, x: Any) -> Affine | None:
    text = _grid_mapping(array).get("GeoTransform")
    stated = array.attrs.get("transform")  # stackstac's, whose coordinates are corners by default
    has_corners = not text and isinstance(stated, tuple | list | Affine) and len(tuple(stated)) >= 6
    stored = Affine(*tuple(stated)[:6]) if has_corners else Affine.identity()
    if text:
        stored = Affine.from_gdal(*map(float, text.split()))
    if x in array.coords and y in array.coords and stored.is_rectilinear:
        west, across = _edge_and_step(array, x, stored.c, stored.a, has_corners)
        north, down = _edge_and_step(array, y, stored.f, stored.e, has_corners)
        stored = Affine(across, 0, west, 0, down, north)
    return None if stored.is_identity else stored


def _per_band(value: Any, array: Any, count: int) -> tuple[Any, ...]:
    """An attribute's value for each of the array's `count` bands, or nothing if they cannot be matched.

    rioxarray keeps the values for every band of the file, even after some have been picked by their numbers.
    """
    if value is None:
        return ()
    if np.ndim(value) == 0:
        return (value,) * count
    numbers = np.atleast_1d(array.coords["band"]) if "band" in array.coords else np.arange(1, count + 1)
    if numbers.dtype.kind in "iu" and len(numbers) == count and 1 <= numbers.min() <= numbers.max() <= len(value):
        return tuple(value[number - 1] for number in numbers)
    return tuple(value) if len(value) == count else ()


def _names(array: Any, count: int, variable: str | None, time: Any) -> tuple[str, ...]:
    """The bands' names: from a coordinate of text, or else the variable's name, or else the long_name attribute."""
    for dimension in reversed(array.dims[:-2]):
        if dimension != time and array[dimension].dtype.kind in "UOT":
            return tuple(_along_bands(array[dimension], array))
    if time in array.dims and count == array.sizes[time]:
        picked = array.coords.get("band")
        name = variable or (picked.item() if picked is not None and picked.dtype.kind in "UOT" else array.name)
        if name and not str(name).startswith("stackstac"):
            return (str(name),) * count
    described = array.attrs.get("long_name")
    if count == 1 and variable:
        return (variable,)
    if count > 1 and isinstance(described, str):
        return ()
    return tuple(map(str, _per_band(described, array, count)))


def _raster_of(array: Any, variable: str | None = None) -> dict[str, Any]:
    if array.ndim < 2 or not array.size or array.dtype.kind not in "biuf":
        raise UsageError(
            f"a DataArray of {array.dtype} with the axes {array.dims} is no raster; give numbers by y and x"
        )
    y, x = _spatial_dimensions(array)
    time = _time_axis(array)
    array = array.transpose(..., "band", y, x, missing_dims="ignore") if "band" not in (y, x) else array
    if time in array.dims and y in array.coords and array[y][0] < array[y][-1]:  # Xee has north at the bottom
        array = array.isel({y: slice(None, None, -1)})
    values = Planes(array.variable)
    count = values.shape[0]
    attrs = array.attrs
    mapping = _grid_mapping(array)
    nodata = attrs.get("_FillValue", attrs.get("nodata"))
    return {
        "values": values,
        "transform": _transform(array, y, x),
        "crs": mapping.get("crs_wkt") or mapping.get("spatial_ref") or attrs.get("crs") or _epsg(array),
        "nodata": np.nan if nodata is None and array.dtype.kind == "f" else nodata,
        "names": _names(array, count, variable, time),
        "scales": _per_band(attrs.get("scales", attrs.get("scale_factor")), array, count),
        "offsets": _per_band(attrs.get("offsets", attrs.get("add_offset")), array, count),
        "tags": {key: str(value) for key, value in attrs.items() if str(key).startswith("GENEO_")},
        "band_tags": _band_tags(array, time),
    }


def _is_on_ground(array: Any) -> bool:
    """Whether a Dataset's variable is a raster, unlike a table such as the bounds of its times."""
    return bool(array.ndim >= 2 and not set(_spatial_dimensions(array)) & set(_TIME_AXES))


def has_time_axis(value: Any) -> bool:
    arrays = value.data_vars.values() if hasattr(value, "data_vars") else [value]
    return any(_time_axis(array) in array.dims for array in arrays if array.ndim > 2)


def rasters_of(value: Any) -> list[dict[str, Any]]:
    """The fields of a `Raster` for a DataArray, or for each of a Dataset's variables that has two axes or more."""
    if not hasattr(value, "data_vars"):
        return [_raster_of(value)]
    mappings = [name for name, array in value.data_vars.items() if "crs_wkt" in array.attrs]
    dataset = value.set_coords(mappings)
    rasters = [_raster_of(array, str(name)) for name, array in dataset.data_vars.items() if _is_on_ground(array)]
    if not rasters:
        raise UsageError("the Dataset has no variable by y and x; give one that holds the bands")
    return [raster | {"crs": raster["crs"] or value.attrs.get("crs")} for raster in rasters]
