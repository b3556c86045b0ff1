"""Explains a model in words and formulas. The parts common to all models are here; each kind describes the rest."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from geneo.jobs.show.table import table_facts, table_lines
from geneo.jobs.show.wording import class_clues, clues_heading, unnamed_band_note
from geneo.kernels.window_shapes import SHAPE_NAMES
from geneo.legend.classes import codes_of, is_named_other, names_of
from geneo.mapping.probability import meaning_of
from geneo.methods.feature.operators import INPUT_LETTERS, OPERATORS
from geneo.methods.importance import Importance
from geneo.model.band_lists import grouped_bands
from geneo.model.file import program_digest
from geneo.model.model import Model, Scores
from geneo.text.columns import align, amount, indented, percent, wrap, wrap_list
from geneo.text.display import Displayed
from geneo.text.numbers import spell

_MOST_SERIES_BANDS = 12  # that are listed with their importance


@dataclass(frozen=True)
class Explanation(Displayed):
    """The result of `show`. `text` is for people or for Graphviz, and `facts` holds the same for programs."""

    text: str
    facts: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return self.facts

    def __str__(self) -> str:
        return self.text


def _purpose(model: Model) -> str:
    if model.classes:
        return f"maps the classes {', '.join(map(str, model.classes))}"
    feature = "one feature"
    if model.feature and all(names_of(model.feature)):
        feature = ", ".join(f"{entry.name} (class {entry.code})" for entry in model.feature)
    elif model.feature:
        feature = f"class {', '.join(map(str, model.feature))}"
    zero = "0" if is_named_other(model.other) else f"0 ({model.other.name})"
    return f"finds {feature}: its map is 1 there, and {zero} elsewhere"


def _score_lines(model: Model) -> list[str]:
    scores = model.scores
    line = "It records no held-out score"
    if scores.held_out is not None:
        line = f"Held-out accuracy: {percent(scores.held_out)}"
    if scores.held_out_pixels:
        line += f", on {scores.held_out_pixels:,} pixels held out by {scores.held_out_by}"
    lines = [f"{line}."]
    if scores.held_out_per_class:
        lines.append("A class's held-out accuracy is the share of its held-out pixels that were mapped as that class.")
    if scores.fitness is not None:
        meaning = "the weighted share of the training pixels that it gets right"
        lines.append(f"Training fitness, {meaning}: {spell(scores.fitness)} of 1000.")
    summary = model.training_summary
    if scores != Scores() and summary and summary.program not in ("", program_digest(model)):
        lines.append("It was edited after training, so these scores may no longer hold.")
    return lines


def _used_band_lines(model: Model) -> list[str]:
    """The sentences on the bands that a model uses, after one on its calendar if it reads a series."""
    uses = model.program.uses
    start = f"It uses {amount(len(uses), 'bands')} of {len(model.bands)}"
    if model.timeline is None:
        return [f"{start}: {', '.join(str(band + 1) for band in uses) or 'none'}."]
    layers = amount(model.timeline.width, "layers")
    used = "; ".join(grouped_bands(model, uses)) or "none"
    return [f"It reads a series of {layers} in {model.timeline.calendar}.", f"{start}: {used}."]


def summary_lines(model: Model, name: str) -> list[str]:
    """The sentences about the model called `name`: what it maps, its size, its bands and its scores."""
    program = model.program
    kind = model.kind.name
    article = "an" if kind[0] in "aeiou" else "a"
    lines = [
        f"{name} {_purpose(model)}.",
        f"It is {article} {kind} model of {amount(program.size.number, program.size.unit)}.",
        *_used_band_lines(model),
    ]
    if note := unnamed_band_note(model):
        lines.append(note)
    if program.normalised:
        lines.append("It scales each pixel's spectrum to [-1, 1] first, and so reads every band.")
    if program.halo:
        lines.append(f"It looks up to {amount(program.halo, 'pixels')} away.")
    else:
        lines.append("It looks at one pixel at a time.")
    return lines + _score_lines(model)


def probability_line(model: Model) -> str:
    """The sentence on what the model's probabilities rest on."""
    return f"With --probability, {meaning_of(model).sentence}."


def _series_facts(model: Model) -> dict[str, Any] | None:
    timeline = model.timeline
    if timeline is None:
        return None
    calendar = timeline.calendar
    return {
        "calendar": str(calendar),
        "every": calendar.every,
        "periods": [calendar.name(period) for period in range(calendar.count)],
        "layers": [timeline.layer_name(layer) for layer in range(timeline.width)],
        "uses": grouped_bands(model, model.program.uses),
    }


def _summary_facts(model: Model) -> dict[str, Any]:
    program = model.program
    scores = asdict(model.scores)
    if per_class := model.scores.held_out_per_class:
        scores["held_out_per_class"] = {str(code): accuracy for code, accuracy in per_class.items()}
    return {
        "kind": model.kind.name,
        "size": program.size.number,
        "size_unit": program.size.unit,
        "halo": program.halo,
        "bands": [band + 1 for band in program.uses],
        "series": _series_facts(model),
        "threshold": program.threshold,
        "scores": scores,
        "probability": meaning_of(model).to_dict(),
        "classes": codes_of(model.legend),
        "names": names_of(model.legend),
    }


def _band_lines(model: Model, amounts: Mapping[int, float], heading: str) -> list[str]:
    """A heading and a list of bands with their `amounts` in percent, the most important first.

    Of the many bands of a series, only the most important are named.
    """
    bands = sorted(amounts, key=lambda band: -amounts[band])
    named = bands[:_MOST_SERIES_BANDS] if model.timeline else bands
    entries = [f"{model.band_name(band)} {percent(amounts[band])}" for band in named]
    if others := bands[len(named) :]:
        entries.append(f"and {len(others)} more with up to {percent(amounts[others[0]])}")
    return ["", heading, *indented(wrap_list(entries))]


def _shares(amounts: Mapping[int, float]) -> dict[int, float]:
    total = sum(amounts.values()) or 1.0
    return {band: amounts[band] / total for band in sorted(amounts, key=lambda band: -amounts[band])}


def explain(model: Model, name: str, importance: Importance | None) -> Explanation:
    """Explain a model: first the whole of it, and then what matters in it, with clues if `importance` is known."""
    rules = model.rules
    measured = importance or Importance()
    vocabulary = replace(model.vocabulary, plane_losses=measured.plane_losses)
    description = model.kind.describer.explain(model.program, vocabulary)
    by_class = class_clues(model, importance, rules.labels) if importance else []
    lines = []
    for paragraph in (table_lines(model, rules), rules.notes):
        if paragraph:
            lines += [*paragraph, ""]
    lines += [*summary_lines(model, name), *wrap(probability_line(model).split())]
    if by_class:
        lines += ["", *clues_heading(model), *indented(line for found in by_class for line in found.lines(model))]
    else:
        lines.append("Give --scene to see in plain words what speaks for each class, and what the map rests on.")

    losses = {band: loss for band, loss in measured.band_losses.items() if band in model.program.uses}
    shares = _shares(losses if any(losses.values()) else description.importance)
    if any(losses.values()):
        lines += _band_lines(model, losses, "Bands, with the share of the map that changes without each:")
    else:
        lines += _band_lines(model, shares, f"Bands that matter, by {description.importance_basis}:")

    facts = _summary_facts(model) | description.facts
    facts["rules"] = table_facts(model, rules)
    facts["rule_notes"] = rules.notes
    facts["band_shares"] = {str(band + 1): share for band, share in shares.items()}
    facts["band_losses"] = {str(band + 1): loss for band, loss in losses.items()}
    facts["clues"] = [found.to_dict() for found in by_class]
    return Explanation("\n".join([*lines, *description.lines]), facts)


def explain_operators() -> Explanation:
    """List the genes that a feature model can use, for `show --operators`."""
    placeholders = {letter: letter for letter in INPUT_LETTERS} | {
        "k": "k",
        "window": "in the window",
        "run": "over the run",
    }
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
        "A run is so many periods from the input's own, and the stride is the number of bands in a period.",
        "A gene is written [OPEN rD1 wS1 1 1]: its inputs, its output, then its parameters.",
    ]
    return Explanation("\n".join(lines), {"operators": operators, "shapes": list(SHAPE_NAMES)})
