"""`geneo train-tree`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from geneo.bands import BandInfo
from geneo.errors import GeneoError
from geneo.methods.feature.operators import OFFSET
from geneo.methods.feature.program import Extractor
from geneo.methods.learning.trainer import Trainer
from geneo.methods.tree.trainer import TreeOptions, TreeTrainer
from geneo.options import Keywords, PathLike, Paths, TrainingOptions
from geneo.progress import Callback
from geneo.training.pipeline import SHARED_OPTIONS, TrainingResult, train
from geneo.workflows.evolve_feature import read_extractor


def _features(path: Path, bands: Sequence[BandInfo]) -> Extractor:
    extractor = read_extractor(path, bands)
    if not extractor.datascale and any(OFFSET in gene.operator.parameters for gene in extractor.genes):
        raise GeneoError(f"{path}: its ADDS genes need a datascale; give a model file rather than bare genes")
    return replace(extractor, datascale=extractor.datascale or 1.0)


def train_tree(
    scene: Paths | None = None, labels: PathLike | None = None, output: PathLike | None = None, *,
    features: PathLike | None = None, progress: Callback | None = None, **options: Any,
) -> TrainingResult:  # fmt: skip
    """Grow an oblique decision tree that maps the labels, and write it to `output`.

    `options` are the command's long options with `_` for `-`; `--class` is `classes`.
    """
    keywords = Keywords({"scene": scene, "labels": labels, "output": output, **options}, TreeOptions, *SHARED_OPTIONS)
    settings, paper = keywords[TreeOptions], keywords[TrainingOptions].paper

    def trainer(bands: Sequence[BandInfo]) -> Trainer:
        return TreeTrainer(settings, len(bands), _features(Path(features), bands) if features else None, paper)

    return train(keywords, trainer, features, progress)
