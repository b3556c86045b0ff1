"""The HTML report of `show`: a model's rules, its classes' curves in a series, and pictures of its main planes."""

from collections.abc import Mapping
from html import escape

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.jobs.show.curve_report import curves_section
from geneo.jobs.show.curves import Curves
from geneo.jobs.show.explanation import explain, probability_line, summary_lines
from geneo.jobs.show.table import table_rows
from geneo.jobs.show.wording import class_clues, class_word, clues_heading
from geneo.methods.descriptions import Rules
from geneo.methods.feature.formulas import plane_formulas, with_their_parts
from geneo.methods.feature.phrases import plane_phrases
from geneo.methods.importance import Importance
from geneo.model.file import stored_importance
from geneo.model.model import Model
from geneo.pictures import html, images
from geneo.pictures.overviews import overview
from geneo.pictures.scene_panel import named_as_trained, scene_panel
from geneo.raster.window import Window
from geneo.scene.area import only_inside
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers
from geneo.text.columns import percent

_USUAL_PLANES = 8  # how many planes are shown
_MOST_PLANES = 20  # how many may be shown if the classes' clues involve more
_FEWEST_PIXELS = 5  # a class needs this many pixels in the picture for its brightness to be reported
_PICTURE_SIDE = 640  # pixels


def _main_planes(model: Model, importance: Importance) -> list[str]:
    """The names of the planes to show, in order.

    Each class's best clue comes first, then the other clues, and then the planes whose removal changes the map most.
    """
    by_class = [list(found) for found in importance.clues.values()]
    leading = [found[0] for found in by_class if found]
    clue_planes = dict.fromkeys([*leading, *(plane for found in by_class for plane in found)])
    by_loss = sorted(importance.plane_losses, key=lambda plane: -importance.plane_losses[plane])
    planes = dict.fromkeys([*clue_planes, *by_loss, *map(str, model.clue_planes.signature)])
    count = min(max(len(clue_planes), _USUAL_PLANES), _MOST_PLANES)
    return list(planes)[:count]


def _small_planes(model: Model, scene: Scene, names: list[str], workers: Workers) -> Array:
    """The map's class indices followed by the planes called `names`, all reduced to the size of a picture."""
    program = model.program
    quantities = model.clue_planes
    by_name = {str(plane): plane for plane in quantities.signature}
    pictured = quantities.narrowed(tuple(by_name[name] for name in names))
    reader = SceneReader(scene.with_surroundings, program.reads, program.precision)

    def read(window: Window) -> Array:
        padded = window.grow(program.halo).clip(scene.grid.reach)
        bands = dict(zip(program.reads, reader.read(padded), strict=True))
        planes = [program.run(bands).classes, *pictured.planes(bands)]
        inner = np.array([plane[window.within(padded)] for plane in planes], np.float64)
        return only_inside(inner, scene.outside.covers(window) if scene.outside else None, np.nan)

    return overview(read, scene.grid, reader.rasters, workers, side=_PICTURE_SIDE)


def _brightness(model: Model, classes: Array, plane: Array) -> str:
    """An HTML sentence that names the classes on which a plane is brightest and darkest, if they differ."""
    levels = {}
    for index, entry in enumerate(model.legend):
        values = plane[(classes == index) & ~np.isnan(plane)]
        if len(values) >= _FEWEST_PIXELS:
            levels[class_word(model, entry)] = values.mean()
    if len(set(levels.values())) < 2:
        return ""
    darkest, *_, brightest = sorted(levels, key=levels.__getitem__)
    return f"<p>It is brightest on {escape(brightest)}, and darkest on {escape(darkest)}.</p>"


def _formula_lines(model: Model, name: str, is_evolved: bool) -> list[str]:
    formulas = plane_formulas(model.clue_planes, model.vocabulary)
    if is_evolved:
        return with_their_parts([name], formulas.definitions)
    return [text for plane, text in formulas.by_plane.items() if str(plane) == name]


def _rules_html(model: Model, rules: Rules) -> str:
    """The table of the classes with its notes. A browser wraps a rule between its pieces."""
    lines = []
    for number, row in enumerate(table_rows(model, rules)):
        tag = "td" if number else "th"
        rule = " ".join(f"<span>{escape(piece)}</span>" for piece in row.pieces)
        lines.append("<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in [*map(escape, row.cells), rule]) + "</tr>")
    table = f'<table class="rules">{"".join(lines)}</table>' if lines else ""
    notes = escape("\n".join(rules.notes))
    return f"{table}<pre>{notes}</pre>" if notes else table


def _plane_description(model: Model, importance: Importance, name: str, brightness: str) -> str:
    """The HTML beside a plane's picture: its meaning, its formula, the classes it indicates and its importance."""
    phrase = plane_phrases(model.clue_planes, model.vocabulary)[name]
    is_evolved = name in importance.plane_losses and name.startswith("S")
    code = "<br>".join(map(escape, _formula_lines(model, name, is_evolved)))
    parts = [f"<h3>Bright: {escape(phrase.where_high())}</h3><p><code>{code}</code></p>{brightness}"]
    for index, found in importance.clues.items():
        if name in found and model.legend[index] in model.answer_classes:
            verb = "speaks for" if found[name] > 0 else "speaks against"
            parts.append(f"<p>Bright {verb} {escape(class_word(model, model.legend[index]))}.</p>")
    if name in importance.plane_losses:
        parts.append(f"<p>Without it, {percent(importance.plane_losses[name])} of the map changes.</p>")
    return "".join(parts)


def _opening(model: Model, name: str, rules: Rules) -> str:
    summary = [line.removesuffix(".") for line in (*summary_lines(model, "It"), probability_line(model))]
    return html.heading(name, summary, opening=_rules_html(model, rules))


def _clues(model: Model, rules: Rules, importance: Importance) -> list[str]:
    parts = [f"<h2>Classes</h2><p>{escape(' '.join(clues_heading(model)))}</p>"]
    for found in class_clues(model, importance, rules.labels):
        clues = "; ".join(found.pieces(model))
        parts.append(f"<p><b>{escape(class_word(model, found.entry))}:</b> {escape(clues)}</p>")
    return parts


def _pictures(model: Model, scene: Scene, importance: Importance, workers: Workers) -> list[str]:
    """The pictures of the scene and its map, and then of each main plane beside its description."""
    names = _main_planes(model, importance)
    classes, *planes = _small_planes(model, scene, names, workers)
    map_image = images.class_image(np.nan_to_num(classes, nan=INVALID), model.legend)
    shown = scene_panel(named_as_trained(scene, model.bands), scene.grid, workers, bands_were_picked=False)
    scale = html.scale_bar(scene.grid)

    figures = html.figure(shown.caption, shown.image, scale) + html.figure("The map", map_image, scale)
    parts = [f'<div class="panels">{figures}</div>', html.colour_key(model.legend), "<h2>Main planes</h2>"]
    for plane_name, plane in zip(names, planes, strict=True):
        grey = np.array([plane] * 3)
        picture = html.figure("", images.colour_image(grey, images.stretch_limits(grey)))
        description = _plane_description(model, importance, plane_name, _brightness(model, classes, plane))
        parts.append(f'<div class="plane">{picture}<div>{description}</div></div>')
    return parts


def _in_full(model: Model, name: str, importance: Importance | None) -> str:
    return f"<h2>In full</h2><pre>{escape(explain(model, name, importance).text)}</pre>"


def scene_report(
    model: Model, name: str, scene: Scene, importance: Importance, curves: Mapping[str, Curves], workers: Workers
) -> str:
    """Build the report of a model on a scene, as one HTML page. `curves` are those of its map, if it is a series."""
    rules = model.rules
    body = [
        _opening(model, name, rules),
        *curves_section(model, rules, curves, "the pixels that the model maps as that class in this scene"),
        *_clues(model, rules, importance),
        *_pictures(model, scene, importance, workers),
        _in_full(model, name, importance),
    ]
    return html.page(name, body)


def training_report(model: Model, name: str, curves: Mapping[str, Curves]) -> str:
    """Build the report of a model of a series without a scene. `curves` are those that were recorded in training."""
    rules = model.rules
    importance = stored_importance(model)
    body = [
        _opening(model, name, rules),
        *curves_section(model, rules, curves, "its pixels in training"),
        *(_clues(model, rules, importance) if importance else ()),
        "<p>Give --scene for pictures of the map and of the main planes.</p>",
        _in_full(model, name, importance),
    ]
    return html.page(name, body)
