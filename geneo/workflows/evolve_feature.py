"""`geneo evolve-feature`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from geneo.bands import BandInfo
from geneo.errors import GeneoError, concerning
from geneo.mapping.band_checks import check_bands
from geneo.methods.feature.genes import parse_chromosome, scratch_planes
from geneo.methods.feature.program import Extractor, FeatureProgram, require_small_halo
from geneo.methods.feature.trainer import FeatureOptions, FeatureTrainer
from geneo.methods.learning.trainer import Trainer
from geneo.model.file import is_model_text, parse_model
from geneo.options import Keywords, PathLike, Paths, TrainingOptions
from geneo.progress import Callback
from geneo.text.decode import read_text
from geneo.training.pipeline import SHARED_OPTIONS, TrainingResult, train


def read_extractor(path: Path, bands: Sequence[BandInfo]) -> Extractor:
    """The genes of a feature model, or of a file of bare genes, whose datascale is 0 as it is not known."""
    text = read_text(path)
    if is_model_text(text):
        model = parse_model(text, path)
        if not isinstance(model.program, FeatureProgram) or model.program.extractor.normalised:
            raise GeneoError(f"{path}: is not a feature model on plain bands; give a model from evolve-feature")
        check_bands(model.bands, bands, model.program.reads, f"{path}: the scene")
        return model.program.extractor
    with concerning(path):
        genes = parse_chromosome(text, len(bands))
        if not genes:
            raise GeneoError("holds no genes; give a model, or genes such as [NDI rD4 rD3 wS1]")
        require_small_halo(genes)
    return Extractor(genes, scratch_planes(genes), 0.0)


def evolve_feature(
    scene: Paths | None = None, labels: PathLike | None = None, output: PathLike | None = None, *,
    start: PathLike | None = None, progress: Callback | None = None, **options: Any,
) -> TrainingResult:  # fmt: skip
    """Evolve a chromosome that maps the labels, and write it to `output`.

    `options` are the command's long options with `_` for `-`; `--class` is `classes`.
    """
    keywords = Keywords(
        {"scene": scene, "labels": labels, "output": output, **options}, FeatureOptions, *SHARED_OPTIONS
    )
    settings = keywords[FeatureOptions]

    def trainer(bands: Sequence[BandInfo]) -> Trainer:
        return FeatureTrainer(
            settings, bands, read_extractor(Path(start), bands) if start else None, keywords[TrainingOptions].paper
        )

    return train(keywords, trainer, start, progress)
