"""A model as a graph for Graphviz."""

from geneo.model.model import Model
from geneo.text.columns import indented
from geneo.views.vocabulary import vocabulary_of

_FILL = {"band": "#cfe6f5", "step": "#ffffff", "result": "#fbe3b8"}


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'


def dot_text(model: Model) -> str:
    diagram = model.kind.describer.draw(model.program, vocabulary_of(model))
    lines = [
        "rankdir=TB;" if diagram.downwards else "rankdir=LR;",
        'node [shape=box, style="rounded,filled", fontname="sans-serif", fontsize=11];',
        'edge [fontname="sans-serif", fontsize=10];',
    ]
    for number, box in enumerate(diagram.boxes, 1):
        lines.append(f'n{number} [label={_quoted(box.label)}, fillcolor="{_FILL[box.role]}"];')
        lines += [f"n{arrow.source} -> n{number} [label={_quoted(arrow.label)}];" for arrow in box.arrows]
    return "\n".join(["digraph model {", *indented(lines), "}"])
