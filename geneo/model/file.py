"""Model files: short YAML that is only ever read as data."""

import hashlib
import importlib
import re
from pathlib import Path
from typing import Any

from geneo import limits
from geneo.bands import FEW_BANDS, BandInfo
from geneo.errors import GeneoError, concerning, listing
from geneo.legend import Legend, MapClass
from geneo.model.model import BandStatistics, Model, Scores
from geneo.options import QA_FLAGS
from geneo.text.decode import read_text
from geneo.text.document import parse_document
from geneo.text.legends import parse_legend
from geneo.text.numbers import integer, number, spell
from geneo.text.sections import Section, choice, numbered, scalar, sequence
from geneo.text.yaml_lines import quote

FORMAT = 1
# The package of each kind. Its `program` module has KEYS and parse.
KINDS = {"feature": "feature", "tree": "tree", "equation": "equation", "cluster": "clustering"}
_KEYS = ("geneo", "kind", "bands", "picked", "qa", "inputs", "classes", "feature", "scores")
_BAND_KEYS = ("name", "role", "unit", "date", "percentiles")
_SCORE_KEYS = ("fitness", "held-out", "held-out-pixels", "held-out-by")


def _flow(fields: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(text, value)) + "]"
        return quote(value) if isinstance(value, str) else spell(value)

    return "{" + ", ".join(f"{key}: {text(value)}" for key, value in fields.items() if value is not None) + "}"


def _legend_lines(key: str, legend: Legend) -> list[str]:
    if not any(entry.name or entry.colour for entry in legend):
        return [f"{key}: [{', '.join(str(entry.code) for entry in legend)}]"] if legend else []
    return [f"{key}:", *(f"  {c.code}: {_flow({'name': c.name, 'colour': c.colour})}" for c in legend)]


def model_text(model: Model) -> str:
    """The file's content. It depends on nothing but the model."""
    lines = [f"geneo: {FORMAT}", f"kind: {model.program.kind}", f"bands: {len(model.bands)}"]
    lines += model.program.lines([entry.code for entry in model.legend])
    lines += _legend_lines("classes", model.classes) + _legend_lines("feature", model.feature)
    if model.scores != Scores():
        lines.append(f"scores: {_flow(dict(zip(_SCORE_KEYS, vars(model.scores).values(), strict=True)))}")
    if model.picked:
        lines.append(f"picked: {_flow({'bands': model.picked[0], 'of': model.picked[1]})}")
    if model.qa:
        lines.append(f"qa: [{', '.join(model.qa)}]")
    inputs = []
    for band, info in enumerate(model.bands):
        statistics = model.statistics.get(band)
        # The names of unread bands help to notice a wrong order, but in a cube they would bury the model.
        if statistics or (info != BandInfo() and (len(model.bands) <= FEW_BANDS or band in model.program.reads)):
            fields = vars(info) | {"percentiles": statistics and tuple(vars(statistics).values())}
            inputs.append(f"  {band + 1}: {_flow(fields)}")
    return "\n".join(lines + ["inputs:"] * bool(inputs) + inputs) + "\n"


def model_hash(model: Model) -> str:
    """A digest that ignores comments, spacing and encoding."""
    return hashlib.sha256(model_text(model).encode()).hexdigest()


def _band(value: Any) -> tuple[BandInfo, BandStatistics | None]:
    section = Section({"name": value} if isinstance(value, str) else value, _BAND_KEYS)
    role, unit = (section.optional(key, scalar(str.lower)) for key in ("role", "unit"))
    info = BandInfo(section.optional("name", scalar(str)), role, unit, section.optional("date", scalar(integer)))
    percentiles = section.optional("percentiles", sequence(number))
    if percentiles and (len(percentiles) != 3 or list(percentiles) != sorted(percentiles)):
        raise GeneoError("percentiles: must be three rising numbers, with decimal points; correct or remove them")
    return info, BandStatistics(*percentiles) if percentiles else None


def _scores(value: Any) -> Scores:
    section = Section(value, _SCORE_KEYS)
    fitness, held_out = (section.optional(key, scalar(number)) for key in _SCORE_KEYS[:2])
    pixels, by = (
        section.optional("held-out-pixels", scalar(integer)),
        section.optional("held-out-by", scalar(str.lower)),
    )
    return Scores(fitness, held_out, pixels, by)


def _picked(value: Any) -> tuple[tuple[str, ...], int]:
    section = Section(value, ("bands", "of"))
    return section.required("bands", sequence(str)), section.required("of", scalar(integer))


def _check_version(section: Section) -> None:
    version = section.required("geneo", scalar(number))
    if version > FORMAT:
        raise GeneoError(f"has the newer model format {version:g}, and this geneo reads up to {FORMAT}; upgrade geneo")
    if version != FORMAT:
        raise GeneoError(f"has the unknown model format {version:g}; write 'geneo: {FORMAT}'")


def parse_model(text: str, path: Path) -> Model:
    content = parse_document(text, path, _KEYS)
    with concerning(path):
        _check_version(Section(content))
        kind = importlib.import_module(
            f"geneo.methods.{KINDS[Section(content).required('kind', choice(*KINDS))]}.program"
        )
        section = Section(content, _KEYS + kind.KEYS)
        count = section.required("bands", scalar(integer))
        if not 1 <= count <= limits.BANDS:
            raise GeneoError(f"bands: {count} is beyond the limits; use 1 to {limits.BANDS:,}")
        program, codes = kind.parse(section, count)
        inputs = section.optional("inputs", numbered(_band, integer)) or {}
        if strays := [band for band in inputs if not 1 <= band <= count]:
            raise GeneoError(f"inputs: there is no band {strays[0]}; use 1 to {count}")
        described = {entry.code: entry for entry in section.optional("classes", parse_legend) or ()}
        if strays := [code for code in described if code not in (codes or ())]:
            raise GeneoError(
                f"classes: the model has no class {listing(strays)}; remove it, or name a mask with 'feature'"
            )
        flags = section.optional("qa", sequence(choice(*QA_FLAGS, "none"))) or ()
        return Model(
            program,
            tuple(inputs[band][0] if band in inputs else BandInfo() for band in range(1, count + 1)),
            tuple(described.get(code, MapClass(code)) for code in codes or ()),
            section.optional("feature", parse_legend) or (),
            {band - 1: statistics for band, (_, statistics) in inputs.items() if statistics},
            section.optional("picked", _picked),
            flags,
            section.optional("scores", _scores) or Scores(),
        )


def is_model_text(text: str) -> bool:
    return bool(re.search(r"(?im)^[\s{]*[\"']?geneo[\"']?\s*:", text))


def load_model(path: Path) -> Model:
    text = read_text(path)
    if not is_model_text(text):
        raise GeneoError(
            f"{path}: is not a geneo model, which starts with 'geneo: {FORMAT}'; check that it is the right file"
        )
    return parse_model(text, path)
