"""Evolve short, readable programs that map satellite scenes.

The names in `__all__` are the public API; every submodule is private. docs/python.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

from geneo.errors import GeneoError, Interrupted, QualityError, UsageError
from geneo.version import __version__

if TYPE_CHECKING:
    from geneo.mapping.batch import BatchResult, apply_each
    from geneo.mapping.results import MapResult
    from geneo.methods.accuracy.comparison import Comparison
    from geneo.progress import Progress
    from geneo.training.pipeline import TrainingResult
    from geneo.views.explanation import Explanation
    from geneo.workflows.apply import ApplyResult, apply
    from geneo.workflows.cluster import ClusterResult, cluster
    from geneo.workflows.combine import CombineResult, combine
    from geneo.workflows.compare import compare
    from geneo.workflows.evolve_equation import evolve_equation
    from geneo.workflows.evolve_feature import evolve_feature
    from geneo.workflows.paint import PaintResult, paint
    from geneo.workflows.show import show
    from geneo.workflows.train_tree import train_tree

# Imported on first use, so that `geneo --help` loads neither numba nor rasterio.
_HOMES = {
    "ApplyResult": "workflows.apply",
    "BatchResult": "mapping.batch",
    "ClusterResult": "workflows.cluster",
    "CombineResult": "workflows.combine",
    "Comparison": "methods.accuracy.comparison",
    "Explanation": "views.explanation",
    "MapResult": "mapping.results",
    "PaintResult": "workflows.paint",
    "Progress": "progress",
    "TrainingResult": "training.pipeline",
    "apply": "workflows.apply",
    "apply_each": "mapping.batch",
    "cluster": "workflows.cluster",
    "combine": "workflows.combine",
    "compare": "workflows.compare",
    "evolve_equation": "workflows.evolve_equation",
    "evolve_feature": "workflows.evolve_feature",
    "paint": "workflows.paint",
    "show": "workflows.show",
    "train_tree": "workflows.train_tree",
}
__all__ = [
    "ApplyResult",
    "BatchResult",
    "ClusterResult",
    "CombineResult",
    "Comparison",
    "Explanation",
    "GeneoError",
    "Interrupted",
    "MapResult",
    "PaintResult",
    "Progress",
    "QualityError",
    "TrainingResult",
    "UsageError",
    "__version__",
    "apply",
    "apply_each",
    "cluster",
    "combine",
    "compare",
    "evolve_equation",
    "evolve_feature",
    "paint",
    "show",
    "train_tree",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geneo' has no attribute '{name}'")
    return getattr(importlib.import_module(f"geneo.{_HOMES[name]}"), name)
