"""From the paths that a user gives to a Scene: stacking and picking bands."""

import itertools
import logging
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from geneo import limits
from geneo.bands import BandMemory
from geneo.errors import GeneoError, UsageError
from geneo.options.shared import SceneOptions
from geneo.options.sources import Source, as_source
from geneo.options.values import Paths, as_paths, as_words
from geneo.raster.aligned import place, require_overlap
from geneo.scene.inputs import SceneInput, open_input
from geneo.scene.masks import open_mask
from geneo.scene.picking import Picker
from geneo.scene.scene import Band, Scene, zero_fills
from geneo.text.columns import percent

log = logging.getLogger(__name__)
_NEXT_DOOR = 10  # pixels
_SAME_AREA = 0.8  # two dates of one Landsat scene share more


def _is_sorted_as_text(first: str, second: str) -> bool:
    """Whether the names first differ in a number, and those are in order as text but not as numbers."""
    first_pieces = re.split(r"(\d+)", first.lower())
    second_pieces = re.split(r"(\d+)", second.lower())
    for a, b in zip(first_pieces, second_pieces, strict=False):
        if a != b:
            return a.isdecimal() and b.isdecimal() and a < b and int(a) > int(b)
    return False


def _warn_of_glob_order(inputs: Sequence[SceneInput]) -> None:
    """A shell sorts names as text, which puts B10 before B2."""
    names = [as_source(item.first_file.name).name for item in inputs if len(item.bands) == 1]
    for first, second in itertools.pairwise(names):
        if _is_sorted_as_text(first, second):
            log.warning(
                "%s comes before %s, as a shell glob sorts them; if that is wrong, list them in band order",
                first,
                second,
            )
            return


def _with_date(bands: list[Band], number: int) -> list[Band]:
    return [replace(band, info=replace(band.info, date=number)) for band in bands]


def _with_numbered_dates(inputs: list[SceneInput]) -> list[SceneInput]:
    """Number the dates of a stack that has several, so that a model can notice when they are swapped."""
    dates = sorted({item.date for item in inputs if item.date})
    are_comparable = len({len(date) for date in dates}) == 1
    if len(dates) < 2 or not are_comparable:
        return inputs
    numbered = []
    for item in inputs:
        if item.date:
            number = dates.index(item.date) + 1
            item = replace(item, bands=_with_date(item.bands, number), extras=_with_date(item.extras, number))
        numbered.append(item)
    return numbered


def _require_one_area(item: SceneInput, first: SceneInput) -> None:
    """Files with like bands that lie side by side are tiles of one scene, and not a stack."""
    grid = first.first_file.grid
    file = item.first_file
    are_alike = [band.info.word for band in item.bands] == [band.info.word for band in first.bands]
    if not are_alike or not grid.is_georeferenced or not file.grid.is_georeferenced:
        return
    footprint = place(file, grid).footprint
    shared = footprint.clip(grid.window).area / min(footprint.area or 1, grid.window.area)
    remedy = "if they are tiles of one area, join them with gdalbuildvrt, or map them one by one with --each"
    if not shared and footprint.grow(_NEXT_DOOR).overlaps(grid.window):
        raise GeneoError(f"{file.name}: does not overlap the first input, but lies beside it; {remedy}")
    if 0 < shared < _SAME_AREA:
        log.warning(
            "%s shares only %s of the first input's ground, and only that is used; %s",
            file.name,
            percent(shared),
            remedy,
        )


def _open_inputs(
    paths: Sequence[Source], options: SceneOptions, cleanup: ExitStack, onto: Scene | None
) -> list[SceneInput]:
    is_alone = len(paths) == 1
    target = onto.grid if onto else None
    inputs = [open_input(paths[0], target, is_alone, options, cleanup)]
    if onto:
        require_overlap(inputs[0].first_file, onto.grid, onto.name)
    grid = inputs[0].first_file.grid
    for path in paths[1:]:
        inputs.append(open_input(path, target or grid, is_alone, options, cleanup))
        _require_one_area(inputs[-1], inputs[0])
        require_overlap(inputs[-1].first_file, grid, "the first input")
    _warn_of_glob_order(inputs)
    return _with_numbered_dates(inputs)


def open_scene(
    paths: Paths | None,
    options: SceneOptions,
    cleanup: ExitStack,
    remembered: BandMemory | None = None,
    onto: Scene | None = None,
) -> Scene:
    """Stack the inputs on the first one's grid, or `onto` another scene's. `remembered` is a model's."""
    given = as_paths(paths)
    if not given:
        raise UsageError("no scene is given; name its files, or put 'scene' in the run file")
    name = str(given[0])
    if len(given) > 1:
        name += f" and {len(given) - 1} more"
    inputs = _open_inputs(given, options, cleanup, onto)

    picker = Picker(inputs, name)
    stack_size = len(picker.stacked)
    words = as_words(options.bands)
    bands = picker.pick_as_trained(remembered) if remembered and not words else picker.pick(words)
    if len(bands) > limits.BANDS:
        raise GeneoError(
            f"{name}: has {len(bands):,} bands, over the limit of {limits.BANDS:,}; pick some with --bands"
        )

    grid = onto.grid if onto else inputs[0].first_file.grid
    masks = tuple(open_mask(path, grid, cleanup) for path in as_paths(options.mask))
    files = list(given)
    files += [path for item in inputs for path in item.paths]
    files += [path for mask in masks for path in mask.paths]
    fills = zero_fills([item.bands for item in inputs]) if options.nodata is None else ()
    scene = Scene(name, grid, tuple(bands), stack_size, masks, tuple(files), fills)
    cleanup.callback(scene.warn_of_fill)
    return scene
