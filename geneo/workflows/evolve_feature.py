"""`geneo evolve-feature`."""

from collections.abc import Sequence

from geneo.bands import BandInfo
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.feature.trainer import feature_trainer
from geneo.methods.learning.trainer import Trainer
from geneo.notebooks.door import takes
from geneo.options.evolve_feature import FeatureArguments
from geneo.training.pipeline import train
from geneo.training.result import TrainingResult
from geneo.training.starts import read_genes
from geneo.views.previews import fitness_curve_png


@takes(FeatureArguments)
def evolve_feature(arguments: FeatureArguments) -> TrainingResult:
    """Evolve a chromosome that maps the labels, and write it to `output`."""

    def make_trainer(bands: Sequence[BandInfo]) -> Trainer[FeatureProgram]:
        start = read_genes(arguments.start, bands) if arguments.start else None
        return feature_trainer(arguments, bands, start)

    return train(arguments, make_trainer, start_file=arguments.start, draw_curve=fitness_curve_png)
