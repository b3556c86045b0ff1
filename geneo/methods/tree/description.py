"""A tree model in words and as a diagram."""

import re
from collections.abc import Sequence

import numpy as np

from geneo.methods.descriptions import Arrow, Description, Diagram, Rules, Vocabulary
from geneo.methods.feature.description import draw_genes, spread_over_bands
from geneo.methods.feature.formulas import plane_formulas
from geneo.methods.feature.labels import plane_labels
from geneo.methods.feature.program import Extractor
from geneo.methods.tree.nodes import Leaf, Tree, splits
from geneo.methods.tree.program import TreeProgram
from geneo.text.columns import percent, wrap

_BOX_WIDTH = 36  # characters
_LINE_WIDTH = 120
_NARROWEST_CONDITION = 60  # the characters that a line of a condition may have, however deep in the tree it lies
_BEFORE_A_TERM = re.compile(r" (?=[+-] |<= )")


def clue_planes(program: TreeProgram) -> Extractor:
    """The extractor of the planes that describe a tree's classes, which are those that its splits test."""
    return program.extractor


def _leaf_text(leaf: Leaf, vocabulary: Vocabulary) -> str:
    entry = vocabulary.legend[leaf.label]
    name = entry.name or f"class {entry.code}"
    return f"{name} (share {percent(leaf.purity)})"


def _wrapped(line: str) -> list[str]:
    """A line of the outline. A long condition is broken between its terms, and goes on below its first one."""
    text = line.lstrip()
    if not text.startswith("if "):
        return [line]
    start = line.removesuffix(text) + "if "
    terms = _BEFORE_A_TERM.split(text.removeprefix("if "))
    first, *continued = wrap(terms, width=max(_LINE_WIDTH - len(start), _NARROWEST_CONDITION))
    return [start + first, *(" " * len(start) + rest for rest in continued)]


def rules(program: TreeProgram, vocabulary: Vocabulary) -> Rules:
    """State a tree as nested conditions, followed by the definitions of any evolved planes."""
    labels = plane_labels(program.extractor, vocabulary, prefers_names=True)
    outline = program.outline(labels.by_plane.__getitem__, lambda leaf: _leaf_text(leaf, vocabulary))
    return Rules([*(part for line in outline for part in _wrapped(line)), *labels.notes], labels=labels.by_plane)


def explain(program: TreeProgram, vocabulary: Vocabulary) -> Description:
    """Describe a tree by how often its splits use each band."""
    formulas = plane_formulas(program.extractor, vocabulary)
    evolved = {str(plane): text for plane, text in formulas.by_plane.items() if not plane.is_data}
    outline = program.outline(vocabulary.plain_label, lambda leaf: _leaf_text(leaf, vocabulary))

    uses = np.zeros(len(program.extractor.signature))
    for split in splits(program.root):
        uses += split.test.weights != 0
    facts = {"planes": [{"plane": plane, "meaning": text} for plane, text in evolved.items()], "tree": outline}
    return Description([], facts, spread_over_bands(program.extractor, uses), "their use in splits")


def draw(program: TreeProgram, vocabulary: Vocabulary) -> Diagram:
    """Draw a tree from its root downwards, with the genes of any evolved planes."""
    diagram = Diagram(downwards=True)
    evolved = [node for node in program.extractor.nodes if not node.is_band]
    draw_genes(diagram, program.extractor, evolved, vocabulary)

    def add(node: Tree, arrows: Sequence[Arrow]) -> None:
        if isinstance(node, Leaf):
            diagram.add(_leaf_text(node, vocabulary).replace(" (", "\n("), "result", arrows)
            return
        condition = program.condition(node.test, vocabulary.plain_label)
        box = diagram.add("\n".join(wrap(condition.split(), width=_BOX_WIDTH)), "step", arrows)
        add(node.left, [Arrow(box, "yes")])
        add(node.right, [Arrow(box, "no")])

    add(program.root, [])
    return diagram
