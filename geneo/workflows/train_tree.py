"""`geneo train-tree`."""

from collections.abc import Sequence

from geneo.bands import BandInfo
from geneo.methods.tree.trainer import TreeTrainer
from geneo.notebooks.door import takes
from geneo.options.train_tree import TreeArguments
from geneo.training.pipeline import train
from geneo.training.result import TrainingResult
from geneo.training.starts import read_finished_genes
from geneo.views.previews import fitness_curve_png


@takes(TreeArguments)
def train_tree(arguments: TreeArguments) -> TrainingResult:
    """Grow an oblique decision tree that maps the labels, and write it to `output`."""

    def make_trainer(bands: Sequence[BandInfo]) -> TreeTrainer:
        evolved = read_finished_genes(arguments.features, bands) if arguments.features else None
        return TreeTrainer(arguments, len(bands), evolved)

    return train(arguments, make_trainer, start_file=arguments.features, draw_curve=fitness_curve_png)
