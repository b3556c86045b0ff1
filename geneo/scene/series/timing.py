"""The one place where a scene's bands get their times and layers: from --dates, from the scene, or from a model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from geneo.bands import TrainingBands
from geneo.errors import GeneoError, UsageError
from geneo.options.shared import SceneOptions
from geneo.options.values import as_words
from geneo.periods import FEWEST_DATES
from geneo.scene.inputs import SceneInput
from geneo.scene.picking import Picker
from geneo.scene.raster_input import RasterInput, has_any_name, name_bands
from geneo.scene.series.choosing import recorded_positions
from geneo.scene.series.dating import Dating, date_bands
from geneo.scene.series.given_dates import parse_dates, use_dates, use_training_dates
from geneo.scene.series.layers import Layers
from geneo.scene.series.passes import give_roles
from geneo.scene.series.request import Request
from geneo.scene.series.steps import number_steps


def _find_times(
    inputs: Sequence[SceneInput], options: SceneOptions, request: Request | None, is_second: bool
) -> Dating:
    """Date the bands, or else number their steps.

    --dates is meant for a command's main scene. A second scene takes it only if it fits, and the scene has no dates.
    """
    dating = date_bands(inputs, request.first_day_of_year if request else None)
    has_dates = len(dating.days) > 1
    if options.dates and not (is_second and has_dates and not dating.doubt):
        dates = parse_dates(options.dates)
        try:
            use_dates(dating, dates)
            return dating
        except GeneoError:
            if not is_second:
                raise
    has_a_dated_product = any(band.time for band in dating.bands if not band.raster)
    if not has_dates and not has_a_dated_product:
        dating.order_note = number_steps(dating.bands)
    return dating


def _name_layers(dating: Dating, names: Sequence[str]) -> bool:
    """Name the rasters' layers and any undated bands after them, and return whether the names fit."""
    of_rasters = [band for band in dating.bands if band.raster]
    give_roles(of_rasters)
    layers = Layers(of_rasters)
    groups = [layers.bands_of[key] for key in layers.dated_keys]
    if groups and len(names) != len(groups):
        groups += [[band] for band in layers.undated]
    if len(names) != len(groups):
        return False
    for name, group in zip(names, groups, strict=True):
        for band in group:
            band.layer = replace(band.layer, name=name, role=None)
            band.band.info = replace(band.band.info, name=name, role=None)
    return True


def _repeat_names(rasters: Sequence[RasterInput], names: Sequence[str], fewest: int) -> bool:
    """Repeat the names along each raster that holds `fewest` dates of them or more, and return whether any does."""
    was_named = False
    for raster in rasters:
        repeats, remainder = divmod(len(raster.default_bands), len(names))
        if repeats >= fewest and not remainder:
            raster.rename([*names] * repeats)
            was_named = True
    return was_named


def _date_as_trained(
    dating: Dating, inputs: Sequence[SceneInput], options: SceneOptions, trained: TrainingBands, name: str
) -> None:
    """Give a stack without dates those of the model's training, if it has as many bands or has them once picked."""
    timeline = trained.timeline
    assert timeline
    picker = Picker(inputs, name)
    undated_count = len(trained.infos) - timeline.band_count
    words = as_words(options.bands) or recorded_positions(trained, len(picker.stacked))
    stack = picker.stacked
    with suppress(GeneoError):
        if len(picked := picker.pick(words)) >= timeline.width * (len(timeline.days) or timeline.calendar.count):
            stack = picked
    has_other_layers = bool(words or trained.qa_band or options.qa_band)
    timed = {band.band: band for band in dating.bands}
    use_training_dates(dating, [timed[band] for band in stack], timeline, undated_count, has_other_layers, name)


def time_bands(
    inputs: Sequence[SceneInput],
    options: SceneOptions,
    trained: TrainingBands,
    request: Request | None,
    name: str,
    is_second: bool,
) -> Dating:
    """Name the bands by --band-names or as a model was trained, and give each its time and its layer.

    The names may be those of the whole stack, of each file or, in a series, of the layers. A model's names are not used
    if the scene has any of them already. `is_second` is for a scene that is compared with a command's main one.
    """
    rasters = [item for item in inputs if isinstance(item, RasterInput)]
    names = as_words(options.band_names) or (() if has_any_name(rasters, trained.names) else trained.names)
    are_named = not names or name_bands(rasters, names)
    dating = _find_times(inputs, options, request, is_second)
    if not are_named and request:
        are_named = _name_layers(dating, names)
        if not are_named and _repeat_names(rasters, names, 2 if request.is_required else FEWEST_DATES):
            are_named = True
            dating = _find_times(inputs, options, request, is_second)
    if not are_named and options.band_names:
        count = sum(len(raster.default_bands) for raster in rasters)
        raise UsageError(f"--band-names has {len(names)} names, for {count} bands of plain rasters; give one for each")
    if trained.timeline and len(dating.days) < 2:
        _date_as_trained(dating, inputs, options, trained, name)
    give_roles(dating.bands)
    return dating
