"""Evolve short, readable programs that map satellite scenes.

The names in `__all__` are the public API; every submodule is private. docs/python.md describes them.
"""

import importlib
from typing import TYPE_CHECKING

from geneo.errors import GeneoError, Interrupted, QualityError, UsageError
from geneo.progress import Progress
from geneo.version import __version__

if TYPE_CHECKING:
    from geneo.mapping.application import ApplyResult
    from geneo.mapping.batch import BatchResult
    from geneo.mapping.results import MapResult
    from geneo.methods.accuracy.comparison import Comparison
    from geneo.training.result import TrainingResult
    from geneo.views.explanation import Explanation
    from geneo.workflows.apply import apply, apply_each
    from geneo.workflows.change import ChangeResult, change
    from geneo.workflows.cluster import ClusterResult, cluster
    from geneo.workflows.combine import CombineResult, combine
    from geneo.workflows.compare import compare
    from geneo.workflows.composite import CompositeResult, composite
    from geneo.workflows.evolve_equation import evolve_equation
    from geneo.workflows.evolve_feature import evolve_feature
    from geneo.workflows.paint import PaintResult, paint
    from geneo.workflows.sample import SampleResult, sample
    from geneo.workflows.show import show
    from geneo.workflows.train_tree import train_tree
    from geneo.workflows.update import UpdateResult, update

# The same names by module. They are imported on first use, so that `geneo --help` loads neither NumPy nor rasterio.
_LAZY_NAMES = {
    "mapping.application": ["ApplyResult"],
    "mapping.batch": ["BatchResult"],
    "mapping.results": ["MapResult"],
    "methods.accuracy.comparison": ["Comparison"],
    "training.result": ["TrainingResult"],
    "views.explanation": ["Explanation"],
    "workflows.apply": ["apply", "apply_each"],
    "workflows.change": ["ChangeResult", "change"],
    "workflows.cluster": ["ClusterResult", "cluster"],
    "workflows.combine": ["CombineResult", "combine"],
    "workflows.compare": ["compare"],
    "workflows.composite": ["CompositeResult", "composite"],
    "workflows.evolve_equation": ["evolve_equation"],
    "workflows.evolve_feature": ["evolve_feature"],
    "workflows.paint": ["PaintResult", "paint"],
    "workflows.sample": ["SampleResult", "sample"],
    "workflows.show": ["show"],
    "workflows.train_tree": ["train_tree"],
    "workflows.update": ["UpdateResult", "update"],
}
__all__ = [
    "ApplyResult",
    "BatchResult",
    "ChangeResult",
    "ClusterResult",
    "CombineResult",
    "Comparison",
    "CompositeResult",
    "Explanation",
    "GeneoError",
    "Interrupted",
    "MapResult",
    "PaintResult",
    "Progress",
    "QualityError",
    "SampleResult",
    "TrainingResult",
    "UpdateResult",
    "UsageError",
    "__version__",
    "apply",
    "apply_each",
    "change",
    "cluster",
    "combine",
    "compare",
    "composite",
    "evolve_equation",
    "evolve_feature",
    "paint",
    "sample",
    "show",
    "train_tree",
    "update",
]


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__") and name not in __all__)]


if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _LAZY_NAMES.items():
            if name in names:
                return getattr(importlib.import_module(f"geneo.{module}"), name)
        raise AttributeError(f"module 'geneo' has no attribute '{name}'")
