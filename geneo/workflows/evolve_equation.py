"""`geneo evolve-equation`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from geneo.bands import BandInfo
from geneo.errors import GeneoError, concerning
from geneo.mapping.band_checks import check_bands
from geneo.methods.equation.notation import parse_expression
from geneo.methods.equation.program import EquationProgram
from geneo.methods.equation.trainer import EquationOptions, EquationTrainer
from geneo.methods.learning.trainer import Trainer
from geneo.model.file import is_model_text, load_model, parse_model
from geneo.options import Keywords, PathLike, Paths, TrainingOptions, names_a_file
from geneo.progress import Callback
from geneo.text.decode import read_text
from geneo.text.numbers import spell
from geneo.training.pipeline import SHARED_OPTIONS, TrainingResult, train


def _read_start(start: PathLike, bands: Sequence[BandInfo]) -> EquationProgram:
    """A formula, a file that holds one, or an equation model."""
    is_file = names_a_file(start)
    text = read_text(Path(start)) if is_file else os.fspath(start)
    if is_model_text(text):
        model = parse_model(text, Path(start))
        if not isinstance(model.program, EquationProgram):
            raise GeneoError(f"{start}: is not an equation model; give one, or a formula")
        check_bands(model.bands, bands, model.program.reads, f"{start}: the scene")
        return model.program
    words = [(info.role or info.name or "").lower() for info in bands]
    with concerning(start if is_file else "--start"):
        names = {word: number for number, word in enumerate(words) if words.count(word) == 1}
        return EquationProgram((parse_expression(text, len(bands), names),), 0.0)


def _with_equations(result: TrainingResult, program: EquationProgram) -> TrainingResult:
    """The result, with the equations in both forms."""
    owners = result.training.legend[-len(program.equations) :]
    test = "" if program.threshold is None else f" > {spell(program.threshold)}"
    forms = program.forms(result.training.legend)
    notes = [*result.notes, *["each pixel's spectrum is first scaled to [-1, 1]"] * bool(program.normalised)]
    for owner, form in zip(owners, forms, strict=True):
        notes += [f"{owner.title}: {form['infix']}{test}", f"  prefix: {form['prefix']}"]
    details = {"equations": forms, "threshold": program.threshold, "normalized": bool(program.normalised)}
    return replace(result, notes=tuple(notes), details=result.details | details)


def evolve_equation(
    scene: Paths | None = None, labels: PathLike | None = None, output: PathLike | None = None, *,
    start: PathLike | None = None, progress: Callback | None = None, **options: Any,
) -> TrainingResult:  # fmt: skip
    """Evolve a band equation that maps the labels, and write it to `output`. `start` is a formula or a file.

    `options` are the command's long options with `_` for `-`; `--class` is `classes`.
    """
    keywords = Keywords(
        {"scene": scene, "labels": labels, "output": output, **options}, EquationOptions, *SHARED_OPTIONS
    )
    settings, training = keywords[EquationOptions], keywords[TrainingOptions]

    def trainer(bands: Sequence[BandInfo]) -> Trainer:
        first = _read_start(start, bands) if start else None
        return EquationTrainer(settings, bands, first, training.paper, training.sample is not None)

    result = train(keywords, trainer, start if start and names_a_file(start) else None, progress)
    program = load_model(result.model).program
    assert isinstance(program, EquationProgram)
    return _with_equations(result, program)
