"""Reading the models, genes and formulas that a search starts from (--start) or builds on (--features)."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from geneo.arrays import Array
from geneo.bands import BandInfo, TrainingBands, band_key, has_band_numbers
from geneo.errors import GeneoError, concerning, listing, suggest
from geneo.mapping.checks.band_names import check_bands
from geneo.methods.equation.notation import parse_expression
from geneo.methods.equation.program import EquationProgram
from geneo.methods.feature.genes import needs_datascale
from geneo.methods.feature.program import UNKNOWN_DATASCALE, Extractor, FeatureProgram
from geneo.methods.feature.storage import parse_bare_genes
from geneo.model.file import is_model_text, parse_model
from geneo.model.model import Model
from geneo.options.values import PathLike, names_a_file
from geneo.text.decode import read_text

log = logging.getLogger(__name__)

_WORD = re.compile(r"(?<![\w.])[A-Za-z]\w*")  # a name in a formula, but not the exponent in a number such as 1e5


def _require_matching_bands(model: Model, bands: Sequence[BandInfo], path: PathLike) -> None:
    """Refuse a scene whose bands are known to differ from those that the model reads."""
    check_bands(model.bands, bands, model.program.reads, f"{path}: the scene")


def read_genes(path: PathLike, bands: Sequence[BandInfo]) -> tuple[Extractor, Array | None]:
    """Read the genes and the weights of a feature model, or the genes of a file that holds nothing else."""
    text = read_text(Path(path))
    if not is_model_text(text):
        with concerning(Path(path)):
            return parse_bare_genes(text, len(bands)), None
    model = parse_model(text, Path(path))
    if not isinstance(model.program, FeatureProgram) or model.program.normalised:
        raise GeneoError(f"{path}: is not a feature model on plain bands; give a model from evolve-feature")
    _require_matching_bands(model, bands, path)
    return model.program.extractor, model.program.weights


def read_finished_genes(path: PathLike, bands: Sequence[BandInfo]) -> Extractor:
    """Read genes that will be used unchanged, as the features of a tree.

    Training gives such genes no datascale, so those that need one must come from a model file that records it.
    """
    extractor, _ = read_genes(path, bands)
    if extractor.datascale != UNKNOWN_DATASCALE:
        return extractor
    if needs_datascale(extractor.genes):
        raise GeneoError(f"{path}: its ADDS genes need a datascale; give a model file rather than bare genes")
    return replace(extractor, datascale=1.0)


def _model_in(path: PathLike) -> Model | None:
    """The model in a file. None for bare genes or a formula, and for a pipe, which can be read only once."""
    if not os.path.isfile(path):
        return None
    text = read_text(Path(path))
    return parse_model(text, Path(path)) if is_model_text(text) else None


def series_bands_of(path: PathLike) -> TrainingBands | None:
    """The calendar and the bands of the model at `path`, or None unless it is a model of a series."""
    model = _model_in(path)
    return TrainingBands(infos=model.bands, timeline=model.timeline) if model and model.timeline else None


def warn_if_trained_on(path: PathLike, fingerprints: Sequence[str]) -> None:
    """Warn if the model at `path` was trained on the labels with one of these fingerprints.

    A search that builds on that model has in effect seen the held-out labels, so their score is too high.
    """
    model = _model_in(path)
    if model and set(model.trained_on) & set(fingerprints):
        log.warning("%s was trained on these labels, so the held-out accuracy flatters the new model", path)


def _bands_named(word: str, bands: Sequence[BandInfo]) -> list[int]:
    """The numbers, from 1, of the bands that `word` names. Exact names and roles win over other spellings."""
    numbered = list(enumerate(bands, 1))
    exact = [number for number, info in numbered if word.lower() in (info.role, (info.name or "").lower())]
    return exact or [number for number, info in numbered if band_key(info.name or "") == band_key(word)]


def _as_position(word: str, bands: Sequence[BandInfo]) -> str:
    """Translate a band's name in a formula to its position, such as d4. Any other word is returned as it is.

    geneo itself writes positions as b4, so b4 stays a position unless a band has exactly that name. B4 is read as a
    name.
    """
    named = _bands_named(word, bands)
    is_position = re.fullmatch(r"b[1-9]\d*", word) and all(info.name != word for info in bands)
    if is_position and named and named != [int(word[1:])]:
        log.warning(
            "--start: %s is the band at that position, and not the one named %s; write d%s or %s to be clear",
            word,
            bands[named[0] - 1].name,
            word[1:],
            word.upper(),
        )
    if is_position:
        return word
    if len(named) > 1:
        raise GeneoError(
            f"{word} names several bands; write their positions, {listing(f'd{number}' for number in named)}"
        )
    if not named and re.fullmatch(r"[bB]\d+", word) and has_band_numbers(bands):
        raise GeneoError(f"no band is named {word}; {suggest(word, [info.name for info in bands if info.name])}")
    return f"d{named[0]}" if named else word


def _with_positions(formula: str, bands: Sequence[BandInfo]) -> str:
    """The formula with each band's name replaced by its position, and without comments."""
    without_comments = re.sub(r"#.*", "", formula)
    positions = cache(partial(_as_position, bands=bands))
    return _WORD.sub(lambda word: positions(word[0]), without_comments)


def read_equations(start: PathLike, bands: Sequence[BandInfo]) -> EquationProgram:
    """Read the equations that a search starts from. `start` is a formula, a file with one, or an equation model."""
    is_file = names_a_file(start)
    text = read_text(Path(start)) if is_file else os.fspath(start)
    if not is_model_text(text):
        with concerning(start if is_file else "--start"):
            equation = parse_expression(_with_positions(text, bands), len(bands))
        return EquationProgram((equation,), threshold=0.0)
    model = parse_model(text, Path(start))
    if not isinstance(model.program, EquationProgram):
        raise GeneoError(f"{start}: is not an equation model; give one, or a formula")
    _require_matching_bands(model, bands, start)
    return model.program
