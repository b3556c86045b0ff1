"""Finds the steps of a scene that has no dates: by counters in its bands' names, or by names that repeat."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from geneo.scene.series.dating import TimedBand, by_input
from geneo.scene.series.naming import is_quantity, quantity_in
from geneo.scene.series.ordering import OrderNote, are_counters, counters_in, note_on_given_order
from geneo.scene.series.spellings import without_spans

# Each way to write a counter, with a test of whether these layers can be meant by it. Numbers also count the bands of
# hyperspectral cubes and embeddings, and of a pair such as pre_1 to post_6, so a bare number has to stand by a band.
_COUNTERS: tuple[tuple[str, Callable[[Sequence[str]], bool]], ...] = (
    (r"(?<![a-z\d])(?:t|(?:time|step|date|week|month)_?)(\d{1,4})(?![a-z\d])", lambda layers: True),
    (r"^(\d{1,4})_", lambda layers: len(layers) > 1 or is_quantity(layers[0])),
    (r"(?<!band)[_.](\d{1,4})$", lambda layers: any(map(is_quantity, layers))),
)
_SURE_COUNTER = re.compile(r"(?<![a-z\d])(?:t|step_?)\d", re.IGNORECASE)  # other numbers may be parts of dates


def natural_order(text: str) -> list[tuple[int, str]]:
    """A key that sorts names by their numbers' values, so that B2 comes before B10."""
    return [(int(digits or 0), letters) for digits, letters in re.findall(r"(\d{0,18})(\D*)", text.lower())]


def _label(band: TimedBand) -> str:
    raster = band.raster
    if raster is None:
        return ""
    return raster.path.stem if raster.is_named_after_file else band.band.info.name or ""


def _counted(bands: Sequence[TimedBand], pattern: str) -> dict[str, dict[int, TimedBand]]:
    """The bands by layer and counter, for the layers that have several counters. Empty if a counter is repeated."""
    layers: dict[str, dict[int, TimedBand]] = defaultdict(dict)
    for band in bands:
        if match := re.search(pattern, _label(band), re.IGNORECASE):
            layer = layers[without_spans(match.string, [match.span()])]
            if layer.setdefault(int(match[1]), band) is not band:
                return {}
    for band in bands:  # Earth Engine numbers only the repeats, as in B4, B4_1, B4_2
        if _label(band) in layers:
            layers[_label(band)][min(layers[_label(band)]) - 1] = band
    return {name: layer for name, layer in layers.items() if len(layer) > 1}


def _steps_of(layer: dict[int, TimedBand], bands: Sequence[TimedBand]) -> dict[int, int]:
    """The step of each number in a layer: the number itself if it surely counts steps, or else its rank as given."""
    position = {band: index for index, band in enumerate(bands)}
    given = sorted(layer, key=lambda number: position[layer[number]])
    is_marked = all(_SURE_COUNTER.search(_label(band)) for band in layer.values())
    if is_marked or are_counters([str(number) for number in given]):
        return {number: number for number in given}
    return {number: rank for rank, number in enumerate(given)}


def strip_counters(bands: Sequence[TimedBand]) -> bool:
    """Move the counters in names such as nir_t001 or 0_B4 to the bands' times, and return whether there are any."""
    for pattern, can_mean in _COUNTERS:
        layers = _counted(bands, pattern)
        have_the_same_steps = len({frozenset(layer) for layer in layers.values()}) == 1
        if have_the_same_steps and can_mean(list(layers)):
            step_of = _steps_of(next(iter(layers.values())), bands)
            for name, layer in layers.items():
                for number, band in layer.items():
                    is_file_name = band.raster and band.raster.is_named_after_file
                    band.layer = replace(band.layer, name=(is_file_name and quantity_in(name)) or name or None)
                    band.time = step_of[number]
            return True
    return False


def repeats_of(bands: Sequence[TimedBand]) -> dict[str, list[TimedBand]]:
    """The bands of each name that is repeated, in the order given. Unnamed bands repeat among files of one size."""
    repeats = defaultdict(list)
    for its_bands in by_input(bands).values():
        for position, band in enumerate(its_bands):
            name = band.layer.name if band.raster else band.layer.role
            if name or len(its_bands) > 1:
                repeats[(name or f"{position} of {len(its_bands)}").lower()].append(band)
    return {name: group for name, group in repeats.items() if len(group) > 1}


def _in_order_of_files(bands: list[TimedBand]) -> list[TimedBand]:
    """Bands in the order that their files' names state, by pre and post or by a counter, or else as given."""
    inputs = list(by_input(bands))
    if all(item.date for item in inputs):
        return sorted(bands, key=lambda band: band.band.owner.date or "")
    if counters := counters_in([str(item.path) for item in inputs]):
        counter_of = dict(zip(inputs, counters, strict=True))
        return sorted(bands, key=lambda band: counter_of[band.band.owner])
    return bands


def _step_names(stepped: Sequence[TimedBand], are_counted: bool) -> list[str]:
    """The names that tell the steps apart, in their order: those that hold their counters, or else their files'."""
    first_of_step = {band.time: band for band in reversed(stepped)}
    bands = [first_of_step[step] for step in sorted(step for step in first_of_step if isinstance(step, int))]
    if are_counted:
        return [_label(band) for band in bands]
    return [str(item.path) for item in by_input(bands)]


def number_steps(bands: Sequence[TimedBand]) -> OrderNote | None:
    """Give steps to bands whose names are counted or repeated. Other bands keep the one date that they may have.

    Return a warning if their order is in doubt.
    """
    are_counted = strip_counters(bands)
    if are_counted:
        stepped = [band for band in bands if isinstance(band.time, int)]
    else:
        repeats = repeats_of(bands)
        counts = set(map(len, repeats.values()))
        # One name that all bands share, such as "reflectance", describes the file and not a layer.
        if len(counts) != 1 or (len(repeats) == 1 and not is_quantity(next(iter(repeats)))):
            return None
        stepped = [band for group in repeats.values() for band in group]
        for group in repeats.values():
            for step, band in enumerate(_in_order_of_files(group)):
                band.time = step
    for band in set(bands) - set(stepped):
        band.time = None
    names = _step_names(stepped, are_counted)
    return note_on_given_order(names) if len(names) > 1 else None
