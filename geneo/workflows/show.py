"""`geneo show`."""

from pathlib import Path

from geneo.errors import UsageError
from geneo.model.file import load_model
from geneo.options import PathLike
from geneo.progress import Callback
from geneo.views import dot as drawing
from geneo.views.explanation import Explanation, explain, explain_operators


def show(
    model: PathLike | None = None, *, dot: bool = False, operators: bool = False, progress: Callback | None = None
) -> Explanation:
    """Explain a model file, in words or (`dot`) for Graphviz; or list the genes (`operators`)."""
    if operators == (model is not None) or (operators and dot):
        raise UsageError("give either a model file, perhaps with --dot, or --operators")
    if model is None:
        return explain_operators()
    loaded = load_model(Path(model))
    explanation = explain(loaded, str(model))
    return Explanation(text := drawing.dot(loaded), explanation.facts | {"dot": text}) if dot else explanation
