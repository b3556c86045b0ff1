"""A model in words and formulas."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.kernels.shapes import SHAPE_NAMES
from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.equation.notation import infix, prefix
from geneo.methods.equation.program import EquationProgram
from geneo.methods.feature import graph
from geneo.methods.feature.genes import Plane
from geneo.methods.feature.operators import OPERATORS, RADIUS, SHAPE
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.tree.nodes import Leaf, Split, walk
from geneo.methods.tree.program import TreeProgram
from geneo.model.model import Model
from geneo.text.columns import align, amount, percent, wrap
from geneo.text.linear import linear_terms
from geneo.text.numbers import spell

Part = tuple[list[str], dict[str, Any]]  # lines of text, and the same for JSON
_LONG = 90  # characters beyond which a part of a formula gets a name of its own


@dataclass(frozen=True)
class Explanation:
    """`text` is for people, or for Graphviz; `facts` are the same for programs."""

    text: str
    facts: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return self.facts

    def __str__(self) -> str:
        return self.text


def band_words(model: Model) -> list[str]:
    """A word for each band in a formula: its role or name if that is short and its own, else D1, D2, ..."""
    names = [re.sub(r"\W+", "_", info.role or info.name or "") for info in model.bands]
    dated = [
        f"{name}_{info.date or names[: i + 1].count(name)}" if name and names.count(name) > 1 else name
        for i, (name, info) in enumerate(zip(names, model.bands, strict=True))
    ]
    usable = [bool(re.fullmatch(r"[^\W\d]\w{0,10}", word)) and not re.fullmatch(r"[bDST]\d+", word) for word in dated]
    return [
        word if fits and dated.count(word) == 1 else f"D{i}"
        for i, (word, fits) in enumerate(zip(dated, usable, strict=True), 1)
    ]


def meaning(node: graph.Node, inputs: Sequence[str], datascale: float) -> str:
    """What one gene computes from inputs with these descriptions."""
    assert node.operator is not None
    kinds, template = node.operator.parameters, node.operator.meaning.replace("DATASCALE", spell(datascale))
    window = f"radius {spell(node.parameters[0])}" if RADIUS in kinds else ""
    window = f"{SHAPE_NAMES[int(node.parameters[1])]} of {window}" if SHAPE in kinds else window
    operands = dict(zip("abcd", (f"({text})" if " " in text else text for text in inputs), strict=False))
    return template.format(window=window, k=spell(node.parameters[0]) if kinds else "", **operands)


def _formulas(extractor: Extractor, words: Sequence[str]) -> tuple[dict[Plane, str], list[str]]:
    """Each signature plane in words, and the definitions of the parts that are shared or long."""
    order = graph.walk(extractor.nodes)
    uses = Counter(source for node in order for source in node.inputs)
    planes = dict(zip(extractor.nodes, extractor.signature, strict=True))
    full, short, parts = dict[graph.Node, str](), dict[graph.Node, str](), list[str]()
    for node in order:
        full[node] = (
            meaning(node, [short[source] for source in node.inputs], extractor.datascale)
            if node.operator
            else words[node.band]
        )
        short[node] = str(planes[node]) if node.operator and node in planes else full[node]
        if node.operator and node not in planes and (uses[node] > 1 or len(full[node]) > _LONG):
            short[node] = f"T{len(parts) + 1}"
            parts.append(f"  {short[node]} = {full[node]}")
    return {plane: full[node] for plane, node in zip(extractor.signature, extractor.nodes, strict=True)}, parts


def plane_namer(words: Sequence[str]) -> Callable[[Plane], str]:
    return lambda plane: words[plane.number - 1] if plane.kind == "D" else str(plane)


def _band_shares(model: Model, amounts: dict[int, float], basis: str) -> Part:
    total, ranked = sum(amounts.values()) or 1.0, sorted(amounts, key=lambda band: -amounts[band])
    pieces = [f"{model.band_name(band)} {percent(amounts[band] / total)}," for band in ranked]
    lines = [f"Bands that matter, by {basis}:", *(f"  {line}" for line in wrap(pieces))]
    return ["", *lines[:-1], lines[-1].rstrip(",")], {
        "band_shares": {str(band + 1): amounts[band] / total for band in ranked}
    }


def _spread_over_bands(extractor: Extractor, amounts: Sequence[float]) -> dict[int, float]:
    bands = dict.fromkeys(extractor.uses, 0.0)
    for node, part in zip(extractor.nodes, amounts, strict=True):
        for band in (own := graph.bands_read([node])):
            bands[band] += float(part) / len(own)
    return bands


def _feature(model: Model, program: FeatureProgram, words: Sequence[str]) -> list[Part]:
    extractor, name = program.extractor, plane_namer(words)
    formulas, parts = _formulas(extractor, words)
    weights = program.weights - (program.weights.mean(axis=0) if len(program.weights) > 1 else 0)
    effects = np.linalg.norm(weights, axis=0) * (1 if program.spreads is None else program.spreads)
    shares = effects / (effects.sum() or 1)
    order = np.argsort(-shares, kind="stable") if program.spreads is not None else range(len(shares))
    planes: list[dict[str, Any]] = [
        {"plane": str(p := extractor.signature[i]), "meaning": formulas[p], "share": float(shares[i])} for i in order
    ]
    heading = (
        "each one's share of the answer's variation"
        if program.spreads is not None
        else "each one's share of the weights"
    )
    lines = [
        "",
        f"Planes, with {heading}:",
        align([[f"  {percent(p['share']):>6}", p["plane"], p["meaning"]] for p in planes], 3),
    ]
    lines += ["where", *parts] * bool(parts)
    if program.spreads is None:
        lines.append("The file has no spreads, so these shares ignore the planes' scales; a refit records them.")
    lines += [
        "",
        "Answers; the highest wins:"
        if model.classes
        else f"The mask is 1 where this exceeds {spell(program.threshold or 0)}:",
    ]
    for entry, row, bias in zip(model.classes or model.legend[1:], program.weights, program.biases, strict=True):
        terms = linear_terms(zip(map(name, extractor.signature), row, strict=True), bias)
        lines += [f"  {'  ' * bool(i)}{line}" for i, line in enumerate(wrap([f"{entry.title} =", *terms]))]
    return [
        (lines, {"planes": planes}),
        _band_shares(model, _spread_over_bands(extractor, shares.tolist()), "their planes' shares"),
    ]


def leaf_words(model: Model, leaf: Leaf) -> str:
    entry = model.legend[leaf.label]
    return f"{entry.name or f'class {entry.code}'} (share {percent(float(leaf.shares[leaf.label]))})"


def _tree(model: Model, program: TreeProgram, words: Sequence[str]) -> list[Part]:
    formulas, parts = _formulas(program.extractor, words)
    planes = {str(plane): text for plane, text in formulas.items() if plane.kind == "S"}
    lines = ["", "Planes:", *(f"  {plane} = {text}" for plane, text in planes.items()), *parts] * bool(planes)
    outline = program.outline(plane_namer(words), lambda leaf: leaf_words(model, leaf))
    uses = sum((node.weights != 0 for node in walk(program.root) if isinstance(node, Split)), np.zeros(len(formulas)))
    facts = {"planes": [{"plane": plane, "meaning": text} for plane, text in planes.items()], "tree": outline}
    return [
        ([*lines, "", *outline], facts),
        _band_shares(model, _spread_over_bands(program.extractor, uses.tolist()), "their use in splits"),
    ]


def _equation(model: Model, program: EquationProgram, words: Sequence[str]) -> list[Part]:
    test = "" if program.threshold is None else f" > {spell(program.threshold)}"
    lines = ["", "The highest equation wins:" if model.classes else "The mask is 1 where:"]
    for entry, equation in zip(model.classes or model.legend[1:], program.equations, strict=True):
        named = infix(equation, lambda token: re.sub(r"^D(?=\d+$)", "b", words[int(token[1:]) - 1]))
        lines += [f"  {entry.title}: {named}{test}", f"    prefix: {prefix(equation)}"]
    uses = Counter(int(token[1:]) - 1 for equation in program.equations for token in equation if token[0] == "b")
    return [
        ([*lines, "Here x / 0 is 1."], {"equations": program.forms(model.legend)}),
        _band_shares(model, dict(uses), "how often they occur"),
    ]


def _cluster(model: Model, program: ClusterProgram, words: Sequence[str]) -> list[Part]:
    rows = [
        [n, model.legend[label], *(f"{x:.4g}" for x in at)]
        for n, (label, at) in enumerate(zip(program.labels, program.centres, strict=True), 1)
    ]
    table = align([["centre", "class", *words], *rows, ["scale", "", *(f"{x:.4g}" for x in program.scale)]], 2)
    lines = ["", "A pixel takes the class of its nearest centre, with each band divided by its scale:", table]
    spread = dict(enumerate((program.centres.std(axis=0) / program.scale).tolist()))
    return [
        (lines, {"centres": program.centres.tolist()}),
        _band_shares(model, spread, "how far apart the centres lie"),
    ]


def _summary(model: Model, name: str) -> Part:
    program, scores = model.program, model.scores
    true = ", ".join(map(str, model.feature))
    purpose = (
        f"maps the classes {', '.join(map(str, model.classes))}"
        if model.classes
        else f"masks {f'class {true}' if true else 'a feature'}"
    )
    lines = [
        f"{name} {purpose}.",
        f"It is a{'n' * (program.kind == 'equation')} {program.kind} model of {amount(*program.size)}.",
    ]
    used = ", ".join(str(band + 1) for band in program.uses) or "none"
    lines.append(f"It uses {amount(len(program.uses), 'bands')} of {len(model.bands)}: {used}.")
    if getattr(getattr(program, "extractor", program), "normalised", 0):
        lines.append("It scales each pixel's spectrum to [-1, 1] first, and so reads every band.")
    reach = (
        f"It looks up to {program.halo} pixel{'s' * (program.halo > 1)} away."
        if program.halo
        else "It looks at one pixel at a time."
    )
    held = (
        f"Held-out accuracy: {percent(scores.held_out)}"
        if scores.held_out is not None
        else "It records no held-out score"
    )
    held += f", on {scores.held_out_pixels:,} pixels held out by {scores.held_out_by}" if scores.held_out_pixels else ""
    lines += [
        reach,
        held + "." + (f" Training fitness: {spell(scores.fitness)} of 1000." if scores.fitness is not None else ""),
    ]
    facts = {"kind": program.kind, "size": program.size[0], "size_unit": program.size[1], "halo": program.halo}
    facts |= {"bands": [band + 1 for band in program.uses], "threshold": program.threshold, "scores": vars(scores)}
    return lines, facts | {
        "classes": [entry.code for entry in model.legend],
        "names": [entry.name for entry in model.legend],
    }


_EXPLAINERS: dict[str, Callable[..., list[Part]]] = {
    "feature": _feature,
    "tree": _tree,
    "equation": _equation,
    "cluster": _cluster,
}


def explain(model: Model, name: str) -> Explanation:
    parts = [_summary(model, name), *_EXPLAINERS[model.program.kind](model, model.program, band_words(model))]
    facts = {key: value for _, found in parts for key, value in found.items()}
    return Explanation("\n".join(line for lines, _ in parts for line in lines), facts)


def explain_operators() -> Explanation:
    placeholders = {"a": "a", "b": "b", "c": "c", "d": "d", "k": "k", "window": "in the window"}
    rows = [
        {
            "name": entry.name,
            "usage": entry.usage,
            "family": entry.family,
            "meaning": entry.meaning.format(**placeholders),
        }
        for entry in OPERATORS.values()
    ]
    table = align([["gene", "family", "value"], *([row["usage"], row["family"], row["meaning"]] for row in rows)], 3)
    shapes = ", ".join(f"{number} {shape}" for number, shape in enumerate(SHAPE_NAMES))
    note = "A gene is written [OPEN rD1 wS1 1 1]: its inputs, its output, then its parameters."
    return Explanation(f"{table}\n\nShapes: {shapes}.\n{note}", {"operators": rows, "shapes": list(SHAPE_NAMES)})
