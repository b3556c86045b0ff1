"""Models, genes and formulas that a search starts from or builds on."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geneo.bands import BandInfo
from geneo.errors import GeneoError, concerning
from geneo.mapping.checks.bands import check_bands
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


def _require_like_bands(model: Model, bands: Sequence[BandInfo], path: PathLike) -> None:
    check_bands(model.bands, bands, model.program.reads, f"{path}: the scene")


def read_genes(path: PathLike, bands: Sequence[BandInfo]) -> Extractor:
    """From a feature model, or from a file of bare genes."""
    text = read_text(Path(path))
    if not is_model_text(text):
        with concerning(Path(path)):
            return parse_bare_genes(text, len(bands))
    model = parse_model(text, Path(path))
    if not isinstance(model.program, FeatureProgram) or model.program.normalised:
        raise GeneoError(f"{path}: is not a feature model on plain bands; give a model from evolve-feature")
    _require_like_bands(model, bands, path)
    return model.program.extractor


def read_finished_genes(path: PathLike, bands: Sequence[BandInfo]) -> Extractor:
    """Like `read_genes`, for genes that are used as they are, and so get no datascale from the training."""
    extractor = read_genes(path, bands)
    if extractor.datascale != UNKNOWN_DATASCALE:
        return extractor
    if needs_datascale(extractor.genes):
        raise GeneoError(f"{path}: its ADDS genes need a datascale; give a model file rather than bare genes")
    return replace(extractor, datascale=1.0)


def warn_if_trained_on(path: PathLike, fingerprints: Sequence[str]) -> None:
    """A model to build on may have seen the labels that are then held out."""
    if not Path(path).is_file():  # a pipe cannot be read again
        return
    text = read_text(Path(path))
    if is_model_text(text) and set(parse_model(text, Path(path)).trained_on) & set(fingerprints):
        log.warning("%s was trained on these labels, so the held-out accuracy flatters the new model", path)


def _unique_band_names(bands: Sequence[BandInfo]) -> dict[str, int]:
    words = [info.word.lower() for info in bands]
    return {word: number for number, word in enumerate(words) if words.count(word) == 1}


def read_equations(start: PathLike, bands: Sequence[BandInfo]) -> EquationProgram:
    """From a formula, a file that holds one, or an equation model."""
    is_file = names_a_file(start)
    text = read_text(Path(start)) if is_file else os.fspath(start)
    if not is_model_text(text):
        with concerning(start if is_file else "--start"):
            equation = parse_expression(text, len(bands), _unique_band_names(bands))
        return EquationProgram((equation,), threshold=0.0)
    model = parse_model(text, Path(start))
    if not isinstance(model.program, EquationProgram):
        raise GeneoError(f"{start}: is not an equation model; give one, or a formula")
    _require_like_bands(model, bands, start)
    return model.program
