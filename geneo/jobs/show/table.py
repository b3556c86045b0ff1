"""The table with which `show` opens: each class beside its held-out accuracy and the rule that maps it."""

from typing import Any, NamedTuple

from geneo.jobs.show.wording import class_word, held_out_accuracy
from geneo.legend.classes import MapClass
from geneo.methods.descriptions import Rules
from geneo.model.model import Model
from geneo.text.columns import align, percent, wrap

_WIDTH = 120  # characters
_NARROWEST_RULE = 60  # the characters that a line of a rule may have, however long the classes' names are


class Row(NamedTuple):
    """One line of the table: its first cells, and the pieces of its rule, between which that may wrap."""

    cells: list[str]
    pieces: list[str]


def _listed_classes(model: Model) -> list[MapClass]:
    """The classes in the order of the table, in which a mask's feature comes before the rest."""
    return list(model.classes or reversed(model.legend))


def _accuracy_text(model: Model, entry: MapClass) -> str:
    accuracy = held_out_accuracy(model, entry)
    return "untested" if accuracy is None else percent(accuracy)


def table_rows(model: Model, rules: Rules) -> list[Row]:
    """The table's header, and then a row for each class.

    A column that the model has nothing for is left out, and there are no rows if only the classes' names would remain.
    """
    is_scored = bool(model.scores.held_out_per_class)
    if not (is_scored or rules.by_class):
        return []
    rows = [Row(["class", "held out"] if is_scored else ["class"], [rules.heading] if rules.by_class else [])]
    for entry in _listed_classes(model):
        cells = [class_word(model, entry)]
        if is_scored:
            cells.append(_accuracy_text(model, entry))
        rule = rules.by_class.get(entry)
        rows.append(Row(cells, rule.pieces if rule else []))
    return rows


def table_lines(model: Model, rules: Rules) -> list[str]:
    """The table as text. A long rule goes on in its own column of the next lines."""
    rows = table_rows(model, rules)
    if not rows:
        return []
    starts = align([[" ".join(cell.split()) for cell in row.cells] for row in rows]).split("\n")
    margin = max(map(len, starts)) + 2
    lines = []
    for start, row in zip(starts, rows, strict=True):
        first, *continued = wrap(row.pieces, rules.joint, max(_WIDTH - margin, _NARROWEST_RULE)) or [""]
        lines.append((start.ljust(margin) + first).rstrip())
        lines += [" " * margin + line for line in continued]
    return lines


def table_facts(model: Model, rules: Rules) -> list[dict[str, Any]]:
    """The table for JSON, with an entry for each class."""
    facts = []
    for entry in _listed_classes(model):
        rule = rules.by_class.get(entry)
        fields = {"class": entry.code, "name": entry.name, "held_out": held_out_accuracy(model, entry)}
        facts.append(fields | ({"rule": " ".join(rule.pieces), **rule.facts} if rule else {}))
    return facts
