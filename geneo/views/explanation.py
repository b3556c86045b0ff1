"""A model in words and formulas: what all kinds have in common, around what its own kind says."""

from dataclasses import asdict, dataclass
from typing import Any

from geneo.kernels.shapes import SHAPE_NAMES
from geneo.legend import codes_of, names_of
from geneo.methods.descriptions import Description
from geneo.methods.feature.operators import INPUT_LETTERS, OPERATORS
from geneo.model.model import Model, Scores
from geneo.text.columns import align, amount, indented, percent, wrap_list
from geneo.text.numbers import spell
from geneo.views.vocabulary import vocabulary_of


@dataclass(frozen=True)
class Explanation:
    """`text` is for people, or for Graphviz; `facts` are the same for programs."""

    text: str
    facts: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return self.facts

    def __str__(self) -> str:
        return self.text


def _purpose(model: Model) -> str:
    if model.classes:
        return f"maps the classes {', '.join(map(str, model.classes))}"
    if model.feature:
        return f"masks class {', '.join(map(str, model.feature))}"
    return "masks a feature"


def _scores_line(scores: Scores) -> str:
    line = "It records no held-out score"
    if scores.held_out is not None:
        line = f"Held-out accuracy: {percent(scores.held_out)}"
    if scores.held_out_pixels:
        line += f", on {scores.held_out_pixels:,} pixels held out by {scores.held_out_by}"
    line += "."
    if scores.fitness is not None:
        line += f" Training fitness: {spell(scores.fitness)} of 1000."
    return line


def _summary_lines(model: Model, name: str) -> list[str]:
    program = model.program
    kind = model.kind.name
    article = "an" if kind[0] in "aeiou" else "a"
    used = ", ".join(str(band + 1) for band in program.uses) or "none"
    lines = [
        f"{name} {_purpose(model)}.",
        f"It is {article} {kind} model of {amount(program.size.number, program.size.unit)}.",
        f"It uses {amount(len(program.uses), 'bands')} of {len(model.bands)}: {used}.",
    ]
    if program.normalised:
        lines.append("It scales each pixel's spectrum to [-1, 1] first, and so reads every band.")
    if program.halo:
        lines.append(f"It looks up to {amount(program.halo, 'pixels')} away.")
    else:
        lines.append("It looks at one pixel at a time.")
    lines.append(_scores_line(model.scores))
    return lines


def _summary_facts(model: Model) -> dict[str, Any]:
    program = model.program
    return {
        "kind": model.kind.name,
        "size": program.size.number,
        "size_unit": program.size.unit,
        "halo": program.halo,
        "bands": [band + 1 for band in program.uses],
        "threshold": program.threshold,
        "scores": asdict(model.scores),
        "classes": codes_of(model.legend),
        "names": names_of(model.legend),
    }


def _band_shares(description: Description) -> dict[int, float]:
    """The most important first."""
    importance = description.importance
    total = sum(importance.values()) or 1.0
    return {band: importance[band] / total for band in sorted(importance, key=lambda band: -importance[band])}


def explain(model: Model, name: str) -> Explanation:
    description = model.kind.describer.explain(model.program, vocabulary_of(model))
    shares = _band_shares(description)
    share_texts = [f"{model.band_name(band)} {percent(share)}" for band, share in shares.items()]
    lines = [
        *_summary_lines(model, name),
        *description.lines,
        "",
        f"Bands that matter, by {description.importance_basis}:",
        *indented(wrap_list(share_texts)),
    ]
    facts = _summary_facts(model) | description.facts
    facts["band_shares"] = {str(band + 1): share for band, share in shares.items()}
    return Explanation("\n".join(lines), facts)


def explain_operators() -> Explanation:
    placeholders = {letter: letter for letter in INPUT_LETTERS} | {"k": "k", "window": "in the window"}
    operators = [
        {
            "name": operator.name,
            "usage": operator.usage,
            "family": operator.family,
            "meaning": operator.meaning.format(**placeholders),
        }
        for operator in OPERATORS.values()
    ]
    rows = [[operator["usage"], operator["family"], operator["meaning"]] for operator in operators]
    shapes = ", ".join(f"{number} {shape}" for number, shape in enumerate(SHAPE_NAMES))
    lines = [
        align([["gene", "family", "value"], *rows], left=3),
        "",
        f"Shapes: {shapes}.",
        "A gene is written [OPEN rD1 wS1 1 1]: its inputs, its output, then its parameters.",
    ]
    return Explanation("\n".join(lines), {"operators": operators, "shapes": list(SHAPE_NAMES)})
