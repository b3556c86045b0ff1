"""A model as a graph for Graphviz."""

import itertools
from collections.abc import Sequence

from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.equation.expressions import fold
from geneo.methods.equation.program import EquationProgram
from geneo.methods.feature import graph
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.tree.nodes import Leaf, Tree
from geneo.methods.tree.program import TreeProgram
from geneo.model.model import Model
from geneo.text.columns import wrap
from geneo.text.numbers import spell
from geneo.views.explanation import band_words, leaf_words, meaning, plane_namer

_FILL = {"band": "#cfe6f5", "step": "#ffffff", "result": "#fbe3b8"}


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


class _Drawing:
    def __init__(self, model: Model) -> None:
        self.model, self.words = model, band_words(model)
        self.lines: list[str] = []
        self._numbers = itertools.count(1)

    def box(self, label: str, role: str = "step", sources: Sequence[tuple[str, str]] = ()) -> str:
        """A new node, with a labelled edge from each of `sources`."""
        name = f"n{next(self._numbers)}"
        self.lines.append(f'{name} [label={_quoted(label)}, fillcolor="{_FILL[role]}"];')
        self.lines += [f"{source} -> {name} [label={_quoted(text)}];" for source, text in sources]
        return name

    def genes(self, extractor: Extractor, roots: Sequence[graph.Node]) -> dict[graph.Node, str]:
        names, planes = {}, dict(zip(extractor.nodes, extractor.signature, strict=True))
        for node in graph.walk(roots):
            if node.operator is None:
                names[node] = self.box(self.words[node.band], "band")
                continue
            label = f"{node.operator.name}\n{meaning(node, 'abcd', extractor.datascale)}"
            sources = [
                (names[source], letter * (len(node.inputs) > 1))
                for source, letter in zip(node.inputs, "abcd", strict=False)
            ]
            names[node] = self.box(f"{planes[node]}: {label}" if node in planes else label, "step", sources)
        return names

    def feature(self, program: FeatureProgram) -> None:
        names, single = self.genes(program.extractor, program.extractor.nodes), program.threshold is not None
        weights = zip(program.extractor.nodes, program.weights[0], strict=True)
        sources = [(names[node], spell(weight) * single) for node, weight in weights]
        label = (
            f"{self.model.legend[1].title} if the sum\n+ {spell(program.biases[0])} > {spell(program.threshold or 0)}"
        )
        self.box(label if single else "the class with the\nhighest weighted sum", "result", sources)

    def tree(self, program: TreeProgram) -> None:
        self.genes(program.extractor, [node for node in program.extractor.nodes if node.operator])

        def draw(node: Tree, parent: Sequence[tuple[str, str]]) -> None:
            if isinstance(node, Leaf):
                self.box(leaf_words(self.model, node).replace(" (", "\n("), "result", parent)
                return
            name = self.box(
                "\n".join(wrap(program.condition(node, plane_namer(self.words)).split(), width=36)), "step", parent
            )
            draw(node.left, [(name, "yes")])
            draw(node.right, [(name, "no")])

        draw(program.root, [])

    def equation(self, program: EquationProgram) -> None:
        def leaf(token: str) -> str:
            return self.box(self.words[int(token[1:]) - 1], "band") if token[0] == "b" else self.box(token)

        def branch(operator: str, left: str, right: str) -> str:
            return self.box(f"a {operator} b", "step", [(left, "a"), (right, "b")])

        test = "" if program.threshold is None else f" if > {spell(program.threshold)}"
        for entry, equation in zip(self.model.classes or self.model.legend[1:], program.equations, strict=True):
            self.box(entry.title + test, "result", [(fold(equation, leaf, branch), "")])

    def cluster(self, program: ClusterProgram) -> None:
        nearest = self.box("nearest centre", "step", [(self.box(word, "band"), "") for word in self.words])
        for index, entry in enumerate(self.model.legend):
            if centres := [str(number) for number, label in enumerate(program.labels, 1) if label == index]:
                self.box(entry.title, "result", [(nearest, ", ".join(centres))])


def dot(model: Model) -> str:
    drawing = _Drawing(model)
    getattr(drawing, model.program.kind)(model.program)
    style = [
        f"rankdir={'TB' if model.program.kind == 'tree' else 'LR'};",
        'node [shape=box, style="rounded,filled", fontname="sans-serif", fontsize=11];',
        'edge [fontname="sans-serif", fontsize=10];',
    ]
    return "\n".join(["digraph model {", *(f"  {line}" for line in style + drawing.lines), "}"])
