"""Reading and writing model files, which are short YAML and are never run as code."""

import hashlib
import re
import zlib
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import Any, NamedTuple

from geneo import limits
from geneo.bands import FEW_BANDS, BandInfo, PickedBands, Timeline
from geneo.errors import GeneoError, concerning, listing
from geneo.legend.classes import OTHER, Legend, MapClass, codes_of
from geneo.legend.notation import class_code, legend_lines, other_lines, parse_legend, parse_other
from geneo.methods.importance import Importance
from geneo.model.calibration import Calibration, calibration_lines, parse_calibration
from geneo.model.kinds import KINDS
from geneo.model.model import BandStatistics, Model, Scores
from geneo.model.series import parse_series, series_lines
from geneo.model.training_summary import parse_training_summary, training_summary_lines
from geneo.options.shared import QA_WORDS
from geneo.text.columns import indented, wrap_list
from geneo.text.decode import read_text
from geneo.text.document import parse_document
from geneo.text.numbers import integer, number
from geneo.text.sections import Section, as_list, choice, numbered, scalar, sequence
from geneo.text.yaml_lines import by_key, comment, inline

FORMAT = 1  # the version of the file format, which the key `geneo` states
_KEYS = (
    "geneo",
    "kind",
    "bands",
    "series",
    "picked",
    "qa",
    "qa-band",
    "band-names",
    "inputs",
    "classes",
    "feature",
    "other",
    "scores",
    "calibration",
    "trained-on",
    "ground",
)
# The keys that a person reads, in the order in which a file begins with them.
_READ_FIRST = (
    "geneo", "kind", "classes", "feature", "other",
    "normalize", "chromosome", "answer", "tree", "equation", "centres", "scale", "threshold",
    "scores", "calibration",
)  # fmt: skip
_INPUT_KEYS = ("name", "role", "unit", "date", "percentiles")
_SCORE_KEYS = ("fitness", "held-out", "held-out-pixels", "held-out-by")  # in the order of Scores' fields
_PER_CLASS_KEY = "held-out-per-class"
_PER_CLASS_WIDTH = 94  # characters per line, which leaves room for the key
_FORMAT_LINE = re.compile(r"(?im)^[\s{]*[\"']?geneo[\"']?\s*:")


def _input_lines(model: Model) -> list[str]:
    """The `inputs` section: each band's name, role, unit, date and percentiles, where they are known."""
    lines = []
    for band, info in enumerate(model.bands):
        statistics = model.statistics.get(band)
        if model.timeline and model.timeline.is_dated(band):  # the `series` section names it
            info = BandInfo()
        # The names of unread bands help to notice a wrong order, but in a cube they would bury the model.
        is_worth_naming = len(model.bands) <= FEW_BANDS or band in model.program.reads or bool(model.timeline)
        if statistics or (is_worth_naming and info != BandInfo()):
            fields = asdict(info)
            if statistics:
                fields["percentiles"] = astuple(statistics)
            lines.append(f"{band + 1}: {inline(fields)}")
    if not lines:
        return []
    return ["inputs:", *indented(lines)]


def _score_lines(scores: Scores) -> list[str]:
    """The `scores` section: a line of overall figures, and then the classes' accuracies if they are known."""
    *figures, per_class = astuple(scores)
    overall = zip(_SCORE_KEYS, figures, strict=True)
    entries = [f"{key}: {inline(value)}" for key, value in overall if value is not None]
    parts = [", ".join(entries)] if entries else []
    if per_class:
        accuracies = wrap_list((f"{code}: {inline(share)}" for code, share in per_class.items()), _PER_CLASS_WIDTH)
        parts.append(f"{_PER_CLASS_KEY}: {{" + "\n    ".join(accuracies) + "}")
    return ["scores: {" + ",\n  ".join(parts) + "}"] if parts else []


def _program_lines(model: Model) -> list[str]:
    return model.kind.storage.write(model.program, codes_of(model.legend))


def program_digest(model: Model) -> str:
    """A checksum of the model's program, which changes when someone edits the genes, weights or threshold."""
    text = "\n".join(_program_lines(model))
    return f"x{zlib.crc32(text.encode()):08x}"


def with_calibration(model: Model, calibration: Calibration) -> Model:
    """The model with a calibration, which is marked as holding for its program as that is now."""
    return replace(model, calibration=replace(calibration, program=program_digest(model)))


def stored_importance(model: Model) -> Importance | None:
    """The importance that was measured in training, or None if there is none or the program has been edited since."""
    return (
        model.training_summary.importance
        if model.training_summary and model.training_summary.program == program_digest(model)
        else None
    )


def _canonical_lines(model: Model) -> list[str]:
    """The whole model in a fixed form, with no comments and every weight.

    Maps are tagged with the hash of these lines, so those of a stored model must never change.
    """
    lines = [f"geneo: {FORMAT}", f"kind: {model.kind.name}", f"bands: {len(model.bands)}"]
    if model.timeline:
        lines += series_lines(model.timeline)
    lines += _program_lines(model)
    lines += legend_lines("classes", model.classes)
    lines += legend_lines("feature", model.feature)
    lines += other_lines("other", model.other)
    lines += _score_lines(model.scores)
    if model.calibration:
        lines += calibration_lines(model.calibration)
    if model.trained_on:
        lines.append(f"trained-on: {inline(model.trained_on)}")
    if model.picks:
        picks = [{"bands": picked.words, "of": picked.stack_size} for picked in model.picks]
        lines.append(f"picked: {inline(picks if len(picks) > 1 else picks[0])}")
    if model.qa:
        lines.append(f"qa: {inline(model.qa)}")
    if model.qa_band:
        lines.append(f"qa-band: {inline(model.qa_band)}")
    if model.band_names:
        lines.append(f"band-names: {inline(model.band_names)}")
    lines += _input_lines(model)
    if model.training_summary:
        lines += training_summary_lines(model.training_summary)
    return lines


def model_text(model: Model) -> str:
    """The text of a model's file, with the part that a person reads first. It depends on nothing but the model."""
    entries = by_key(_canonical_lines(model)) | model.kind.storage.for_readers(model.program, model.vocabulary)
    lines = [line for key in _READ_FIRST for line in entries.pop(key, [])]
    lines += ["", comment("The rest is bookkeeping.")]
    lines += [line for entry in entries.values() for line in entry]
    return "\n".join(lines) + "\n"


def model_hash(model: Model) -> str:
    """The SHA-256 digest of a model, which ignores its file's order, comments, spacing and encoding."""
    text = "\n".join(_canonical_lines(model)) + "\n"
    return hashlib.sha256(text.encode()).hexdigest()


class _Input(NamedTuple):
    """One band's entry in the `inputs` section."""

    info: BandInfo
    statistics: BandStatistics | None


def _parse_input(value: Any) -> _Input:
    if isinstance(value, str):
        value = {"name": value}
    section = Section(value, _INPUT_KEYS)
    info = BandInfo(
        name=section.optional("name", scalar(str)),
        role=section.optional("role", scalar(str.lower)),
        unit=section.optional("unit", scalar(str.lower)),
        date=section.optional("date", scalar(integer)),
    )
    percentiles = section.optional("percentiles", sequence(number))
    if not percentiles:
        return _Input(info, None)
    if len(percentiles) != 3 or list(percentiles) != sorted(percentiles):
        raise GeneoError("percentiles: must be three rising numbers, with decimal points; correct or remove them")
    return _Input(info, BandStatistics(*percentiles))


def _parse_inputs(section: Section, band_count: int) -> list[_Input]:
    """Read the `inputs` section into one entry per band. A band that it does not list gets an empty entry."""
    listed = section.optional("inputs", numbered(_parse_input, integer)) or {}
    numbers = range(1, band_count + 1)
    for band in listed:
        if band not in numbers:
            raise GeneoError(f"inputs: there is no band {band}; use 1 to {band_count}")
    return [listed.get(band, _Input(BandInfo(), None)) for band in numbers]


def _parse_classes(section: Section, codes: list[int]) -> Legend:
    """Read the `classes` section into a legend for `codes`. A class that it does not list has only its code."""
    described = {entry.code: entry for entry in section.optional("classes", parse_legend) or ()}
    if strays := [code for code in described if code not in codes]:
        raise GeneoError(
            f"classes: the model has no class {listing(strays)}; remove it, or name a mask with 'feature' and 'other'"
        )
    return tuple(described.get(code, MapClass(code)) for code in codes)


def _parse_scores(value: Any) -> Scores:
    section = Section(value, (*_SCORE_KEYS, _PER_CLASS_KEY))
    return Scores(
        fitness=section.optional("fitness", scalar(number)),
        held_out=section.optional("held-out", scalar(number)),
        held_out_pixels=section.optional("held-out-pixels", scalar(integer)),
        held_out_by=section.optional("held-out-by", scalar(str.lower)),
        held_out_per_class=section.optional(_PER_CLASS_KEY, numbered(scalar(number), class_code)),
    )


def _parse_picked(value: Any) -> PickedBands:
    section = Section(value, ("bands", "of"))
    return PickedBands(section.required("bands", sequence(str)), section.required("of", scalar(integer)))


def _require_known_format(section: Section) -> None:
    version = section.required("geneo", scalar(number))
    if version > FORMAT:
        raise GeneoError(f"has the newer model format {version:g}, and this geneo reads up to {FORMAT}; upgrade geneo")
    if version != FORMAT:
        raise GeneoError(f"has the unknown model format {version:g}; write 'geneo: {FORMAT}'")


def _parse_content(content: dict[str, Any]) -> Model:
    # Which keys are allowed depends on the format and the kind, so those two come first.
    _require_known_format(Section(content))
    kind = KINDS[Section(content).required("kind", choice(*KINDS))]
    section = Section(content, _KEYS + kind.storage.KEYS)

    band_count = section.required("bands", scalar(integer))
    if not 1 <= band_count <= limits.BANDS:
        raise GeneoError(f"bands: {band_count} is beyond the limits; use 1 to {limits.BANDS:,}")
    program, codes = kind.storage.parse(section, band_count)
    inputs = _parse_inputs(section, band_count)
    timeline: Timeline | None = section.optional("series", lambda value: parse_series(value, band_count))
    dated = timeline.infos if timeline else ()
    return Model(
        program=program,
        bands=(*dated, *(entry.info for entry in inputs[len(dated) :])),
        classes=_parse_classes(section, codes or []),
        feature=section.optional("feature", parse_legend) or (),
        other=section.optional("other", parse_other) or OTHER,
        statistics={band: entry.statistics for band, entry in enumerate(inputs) if entry.statistics},
        picks=section.optional("picked", lambda value: tuple(map(_parse_picked, as_list(value)))) or (),
        qa=section.optional("qa", sequence(choice(*QA_WORDS))) or (),
        qa_band=section.optional("qa-band", scalar(str)) or "",
        band_names=section.optional("band-names", sequence(str)) or (),
        scores=section.optional("scores", _parse_scores) or Scores(),
        trained_on=section.optional("trained-on", sequence(str.lower)) or (),
        training_summary=section.optional("ground", parse_training_summary),
        timeline=timeline,
        calibration=section.optional("calibration", parse_calibration),
    )


def parse_model(text: str, path: Path) -> Model:
    """Parse the text of a model file. `path` names the file in error messages."""
    content = parse_document(text, path, _KEYS)
    with concerning(path):
        return _parse_content(content)


def is_model_text(text: str) -> bool:
    """Whether the text has the `geneo:` key that marks a model file."""
    return bool(_FORMAT_LINE.search(text))


def load_model(path: Path) -> Model:
    text = read_text(path)
    if not is_model_text(text):
        raise GeneoError(
            f"{path}: is not a geneo model, which starts with 'geneo: {FORMAT}'; check that it is the right file"
        )
    return parse_model(text, path)
