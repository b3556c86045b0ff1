"""`geneo evolve-equation`."""

from collections.abc import Sequence

from geneo.bands import BandInfo
from geneo.methods.equation.trainer import EquationTrainer
from geneo.notebooks.door import takes
from geneo.options.evolve_equation import EquationArguments
from geneo.options.values import names_a_file
from geneo.training.pipeline import train
from geneo.training.result import TrainingResult
from geneo.training.starts import read_equations
from geneo.views.previews import fitness_curve_png


@takes(EquationArguments)
def evolve_equation(arguments: EquationArguments) -> TrainingResult:
    """Evolve a band equation that maps the labels, and write it to `output`."""

    def make_trainer(bands: Sequence[BandInfo]) -> EquationTrainer:
        start = read_equations(arguments.start, bands) if arguments.start else None
        return EquationTrainer(arguments, bands, start)

    start_file = arguments.start if arguments.start and names_a_file(arguments.start) else None
    return train(arguments, make_trainer, start_file=start_file, draw_curve=fitness_curve_png)
