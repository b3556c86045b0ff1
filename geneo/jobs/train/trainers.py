"""The functions behind `geneo evolve-feature`, `geneo train-tree` and `geneo evolve-equation`."""

from geneo.jobs.functions import public_function
from geneo.jobs.train.options import EquationArguments, FeatureArguments, TreeArguments
from geneo.jobs.train.pipeline import train
from geneo.jobs.train.result import TrainingResult
from geneo.jobs.train.starts import read_equations, read_finished_genes, read_genes
from geneo.methods.equation.trainer import EquationTrainer
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.feature.trainer import feature_trainer
from geneo.methods.learning.trainer import Trainer
from geneo.methods.tree.trainer import TreeTrainer
from geneo.options.values import names_a_file
from geneo.scene.scene import Scene


@public_function(FeatureArguments)
def evolve_feature(arguments: FeatureArguments) -> TrainingResult:
    """Evolve image operators that map the labelled classes, and write the model to `output`."""

    def make_trainer(scene: Scene) -> Trainer[FeatureProgram]:
        genes, weights = read_genes(arguments.start, scene.infos) if arguments.start else (None, None)
        return feature_trainer(arguments, scene.infos, scene.bands_per_date, genes, weights, scene.timeline)

    return train(arguments, make_trainer, start_file=arguments.start)


@public_function(TreeArguments)
def train_tree(arguments: TreeArguments) -> TrainingResult:
    """Grow an oblique decision tree that maps the labelled classes, and write the model to `output`."""

    def make_trainer(scene: Scene) -> TreeTrainer:
        evolved = read_finished_genes(arguments.features, scene.infos) if arguments.features else None
        return TreeTrainer(arguments, len(scene.bands), evolved)

    return train(arguments, make_trainer, start_file=arguments.features)


@public_function(EquationArguments)
def evolve_equation(arguments: EquationArguments) -> TrainingResult:
    """Evolve a band equation that maps the labelled classes, and write the model to `output`."""

    def make_trainer(scene: Scene) -> EquationTrainer:
        start = read_equations(arguments.start, scene.infos) if arguments.start else None
        return EquationTrainer(arguments, scene.infos, scene.bands_per_date, start, scene.timeline)

    start_file = arguments.start if arguments.start and names_a_file(arguments.start) else None
    return train(arguments, make_trainer, start_file=start_file)
