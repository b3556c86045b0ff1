"""`geneo show`."""

from pathlib import Path

from geneo.model.file import load_model
from geneo.options.functions import takes
from geneo.options.show import ShowArguments
from geneo.views.dot import dot_text
from geneo.views.explanation import Explanation, explain, explain_operators


@takes(ShowArguments)
def show(arguments: ShowArguments) -> Explanation:
    """Explain a model file, in words or (`dot`) for Graphviz; or list the genes (`operators`)."""
    if arguments.model is None:
        return explain_operators()
    model = load_model(Path(arguments.model))
    explanation = explain(model, str(arguments.model))
    if not arguments.dot:
        return explanation
    text = dot_text(model)
    return Explanation(text, explanation.facts | {"dot": text})
