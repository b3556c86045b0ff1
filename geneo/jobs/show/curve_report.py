"""The part of `show`'s report that draws each class's curve through the periods, with the model's windows marked."""

from collections.abc import Mapping
from html import escape

from geneo.jobs.show.curves import Curves, Reading, readings
from geneo.jobs.show.wording import class_word
from geneo.legend.colours import colours
from geneo.methods.descriptions import Rules
from geneo.methods.feature.runs import Run
from geneo.model.model import Model
from geneo.pictures import html
from geneo.pictures.period_charts import Line, Mark, period_chart

_MOST_CHARTS = 16
_MOST_LABELLED_BANDS = 6  # more single bands than this, as a tree has, share one label
_MOST_SPREADS = 5  # with more classes, their bands of spread would hide each other


def _lines(model: Model, curves: Curves) -> list[Line]:
    shows_spread = len(curves) <= _MOST_SPREADS
    return [
        Line(class_word(model, entry), colour, curve.median, curve.quartiles if shows_spread else None)
        for entry, colour in zip(model.legend, colours(model.legend), strict=True)
        if (curve := curves.get(entry.code))
    ]


def _users(model: Model, rules: Rules, run: Run) -> list[tuple[str, str]]:
    """The name and the colour of each class whose score has a term for the run's plane."""
    users = []
    for entry, colour in zip(model.legend, colours(model.legend), strict=True):
        terms = rules.by_class[entry].facts.get("terms", ()) if entry in rules.by_class else ()
        if any(term["plane"] == str(run.plane) for term in terms):
            users.append((class_word(model, entry), colour))
    return users


def _marks(model: Model, rules: Rules, reading: Reading) -> list[Mark]:
    """A mark for each plane that reads this band or index, with the words by which the rules know that plane."""
    assert model.timeline is not None
    singles = [run for run in reading.runs if run.plane.is_data]
    pooled = singles if len(singles) > _MOST_LABELLED_BANDS else []
    marks = []
    if pooled:
        marks.append(Mark(f"{len(pooled)} single periods", [(run.first, run.last) for run in pooled]))
    for plane in dict.fromkeys(run.plane for run in reading.runs if run not in pooled):
        runs = [run for run in reading.runs if run.plane == plane]
        spans = [(run.first, run.last) for run in runs]
        when = " and ".join(model.timeline.calendar.name(*span) for span in spans)
        label = rules.labels.get(plane)
        if label is None:
            words = f"{reading.name} in {when}"
        else:
            words = f"{label.text}: {when}" if label.is_name else label.text
        marks.append(Mark(words, spans, _users(model, rules, runs[0])))
    return marks


def curves_section(model: Model, rules: Rules, curves: Mapping[str, Curves], source: str) -> list[str]:
    """The HTML of the charts, or nothing if there are no curves. `source` says which pixels those were measured on."""
    wanted = readings(model)
    drawn = [reading for reading in wanted if curves.get(reading.name)][:_MOST_CHARTS]
    if model.timeline is None or not drawn:
        return []
    calendar = model.timeline.calendar
    periods = [calendar.name(period) for period in range(calendar.count)]
    lines = {reading.name: _lines(model, curves[reading.name]) for reading in drawn}
    charts = [period_chart(each.name, periods, lines[each.name], _marks(model, rules, each)) for each in drawn]

    notes = [f"Each line is a class's median over {source}."]
    if any(line.spread for each in lines.values() for line in each):
        notes.append("The shade around it holds the middle half of those.")
    notes.append("The bars below a chart are the periods that the model reads.")
    if any(rule.facts.get("terms") for rule in rules.by_class.values()):
        notes.append("A dot has the colour of a class whose score has that term.")
    if undrawn := [reading.name for reading in wanted if reading not in drawn]:
        notes.append(f"It also reads {', '.join(undrawn)}.")
    return [
        f"<h2>Through the periods</h2><p>{escape(' '.join(notes))}</p>",
        html.colour_key(model.legend, lambda entry: class_word(model, entry)),
        f'<div class="charts">{"".join(charts)}</div>',
    ]
