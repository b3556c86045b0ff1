"""From the paths that a user gives to a Scene: stacking and picking bands."""

import itertools
import logging
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from geneo import limits
from geneo.bands import PickedBands
from geneo.errors import GeneoError, UsageError, suggest
from geneo.options.shared import SceneOptions
from geneo.options.values import Paths, as_paths, as_words
from geneo.raster.aligned import require_overlap
from geneo.raster.grid import Grid
from geneo.scene.inputs import SceneInput, open_input
from geneo.scene.masks import open_mask
from geneo.scene.products import registry
from geneo.scene.scene import Band, Scene

log = logging.getLogger(__name__)
_NUMBER_OR_RANGE = re.compile(r"(?P<first>\d{1,9})(?:-(?P<last>\d{1,9}))?")
_POSITION = re.compile(r"[bd](?P<number>\d{1,9})")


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
    names = [Path(item.first_file.name).name for item in inputs if len(item.bands) == 1]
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


class _Picker:
    """Finds the bands that the words of --bands mean."""

    def __init__(self, inputs: Sequence[SceneInput], scene_name: str) -> None:
        self.stacked = [band for item in inputs for band in item.bands]
        self._reachable = [band for item in inputs for band in item.bands + item.extras]
        self._scene_name = scene_name

    def _numbered(self, word: str, first: int, last: int) -> list[Band]:
        count = len(self.stacked)
        if not 1 <= first <= last <= count:
            raise GeneoError(f"{self._scene_name}: has no band {word}; --bands counts its {count} bands from 1")
        return self.stacked[first - 1 : last]

    def _unknown(self, word: str) -> GeneoError:
        names = [name for band in self._reachable for name in (band.info.role, band.info.name) if name]
        remedy = suggest(word, names) if names else "its bands have no names, so give --bands numbers"
        return GeneoError(f"{self._scene_name}: has no band '{word}'; {remedy}")

    def _by_date(self, word: str) -> list[list[Band]]:
        """A name gives one band for each date that has it; numbers give one group."""
        if span := _NUMBER_OR_RANGE.fullmatch(word):
            return [self._numbered(word, int(span["first"]), int(span["last"] or span["first"]))]
        name = registry.plain_band_name(word.lower())
        named = [band for band in self._reachable if name in (band.info.role, (band.info.name or "").lower())]
        if named:
            return [[band] for band in named]
        if position := _POSITION.fullmatch(name):
            number = int(position["number"])
            return [self._numbered(word, number, number)]
        raise self._unknown(word)

    def pick(self, words: Sequence[str]) -> list[Band]:
        """Bands by number, range or name. A name that several dates have picks it from each, date by date."""
        picked = []
        for groups_of_a_date in itertools.zip_longest(*map(self._by_date, words), fillvalue=[]):
            for group in groups_of_a_date:
                picked += group
        return picked


def _open_inputs(
    paths: Sequence[Path], options: SceneOptions, cleanup: ExitStack, onto: Grid | None
) -> list[SceneInput]:
    is_alone = len(paths) == 1
    inputs = [open_input(paths[0], onto, is_alone, options, cleanup)]
    if onto:
        require_overlap(inputs[0].first_file, onto, "the scene")
    grid = inputs[0].first_file.grid
    for path in paths[1:]:
        inputs.append(open_input(path, onto or grid, is_alone, options, cleanup))
        require_overlap(inputs[-1].first_file, grid, "the first input")
    _warn_of_glob_order(inputs)
    return _with_numbered_dates(inputs)


def open_scene(
    paths: Paths | None,
    options: SceneOptions,
    cleanup: ExitStack,
    remembered: PickedBands | None = None,
    onto: Grid | None = None,
) -> Scene:
    """Stack the inputs on the first one's grid, or `onto` another scene's.

    `remembered` is a model's --bands. It stands in for a missing --bands when this stack is of the same size.
    """
    given = as_paths(paths)
    if not given:
        raise UsageError("no scene is given; name its files, or put 'scene' in the run file")
    name = str(given[0])
    if len(given) > 1:
        name += f" and {len(given) - 1} more"
    inputs = _open_inputs(given, options, cleanup, onto)

    picker = _Picker(inputs, name)
    stack_size = len(picker.stacked)
    words = as_words(options.bands)
    if not words and remembered and remembered.stack_size == stack_size:
        words = remembered.words
    bands = picker.pick(words) if words else picker.stacked
    if len(bands) > limits.BANDS:
        raise GeneoError(
            f"{name}: has {len(bands):,} bands, over the limit of {limits.BANDS:,}; pick some with --bands"
        )

    grid = onto or inputs[0].first_file.grid
    masks = tuple(open_mask(path, grid, cleanup) for path in as_paths(options.mask))
    files = list(given)
    files += [path for item in inputs for path in item.paths]
    files += [path for mask in masks for path in mask.paths]
    return Scene(name, grid, tuple(bands), stack_size, masks, tuple(files))
