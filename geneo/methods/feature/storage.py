"""Reading and writing a feature model's part of a model file. Tree models store their genes in the same way."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, concerning
from geneo.legend.classes import Legend, MapClass
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.genes import Chromosome, needs_datascale, parse_chromosome, require_written, scratch_planes
from geneo.methods.feature.program import UNKNOWN_DATASCALE, Extractor, FeatureProgram
from geneo.methods.feature.words import plane_words
from geneo.methods.planes import Plane, parse_plane_sum
from geneo.methods.storage import formula_lines, normalised_bands, normalising_lines, parse_formulas
from geneo.text.columns import wrap, wrap_list
from geneo.text.numbers import number, spell
from geneo.text.sections import Section, choice, scalar
from geneo.text.weighted_sums import linear_terms
from geneo.text.yaml_lines import block, by_key, comment

CHROMOSOME_KEYS = ("datascale", "precision", "normalize", "chromosome")
KEYS = (*CHROMOSOME_KEYS, "answer", "threshold", "spreads")
_SPREADS_WIDTH = 100  # characters per line, which leaves room for the key


def _gene_text(value: Any) -> str:
    """The text of the `chromosome` value, with its brackets restored.

    YAML reads `chromosome: [NEG rD1 wS1]` as a list, and drops the brackets.
    """
    if not isinstance(value, list):
        return scalar(str)(value)
    texts = map(_gene_text, value)
    return "".join(text if "[" in text else f"[{text}]" for text in texts)


def _require_small_halo(genes: Chromosome) -> None:
    halo = graph.widest_halo(genes)
    if halo > limits.HALO:
        raise GeneoError(
            f"its windows add up to a halo of {halo:,} pixels, over the limit of {limits.HALO}; shrink them"
        )


def parse_bare_genes(text: str, bands: int) -> Extractor:
    """Parse genes that are not part of a model file. Every scratch plane that they write is a signature plane."""
    genes = parse_chromosome(text, bands)
    if not genes:
        raise GeneoError("holds no genes; give a model, or genes such as [NDI rD4 rD3 wS1]")
    _require_small_halo(genes)
    return Extractor(genes, scratch_planes(genes), UNKNOWN_DATASCALE)


def parse_extractor(section: Section, bands: int, signature: Sequence[Plane], reading_key: str) -> Extractor:
    """Read the chromosome of a model file, with its datascale, precision and normalisation.

    `signature` holds the planes that the file's `reading_key` uses. Errors about those planes name that key.
    """
    genes = section.optional("chromosome", lambda value: parse_chromosome(_gene_text(value), bands)) or ()
    with concerning(reading_key):
        require_written(signature, scratch_planes(genes))
    datascale = 1.0
    if needs_datascale(genes) or "datascale" in section.content:
        datascale = section.required("datascale", scalar(number))
    precision = section.optional("precision", choice("float32", "float64")) or "float64"
    normalised = normalised_bands(section, bands)
    _require_small_halo(genes)
    return Extractor(genes, tuple(signature), datascale, precision, normalised)


def extractor_lines(extractor: Extractor) -> list[str]:
    """Write the lines that `parse_extractor` reads."""
    lines = [f"precision: {extractor.precision}", *normalising_lines(extractor.normalised)]
    if not extractor.genes:
        return lines
    genes = wrap(map(str, extractor.genes), joint="")
    return [f"datascale: {spell(extractor.datascale)}", *lines, *block("chromosome", genes)]


def _parse_spreads(section: Section, signature: Sequence[Plane]) -> Array | None:
    """Read each signature plane's standard deviation, or return None if any is missing.

    No map depends on them, so a model whose answer was edited by hand can do without them.
    """
    listed = section.optional("spreads", Section) or Section({})
    spreads = [listed.optional(str(plane).lower(), scalar(number)) for plane in signature]
    return None if None in spreads else np.array(spreads)


def _spreads_line(signature: Sequence[Plane], spreads: Array) -> str:
    entries = [f"{plane}: {spell(spread)}" for plane, spread in zip(signature, spreads, strict=True)]
    return "spreads: {" + "\n  ".join(wrap_list(entries, _SPREADS_WIDTH)) + "}"


def parse(section: Section, bands: int) -> tuple[FeatureProgram, list[int] | None]:
    codes, sums, threshold = parse_formulas(section, "answer", lambda text: parse_plane_sum(text, bands))
    signature = list(dict.fromkeys(plane for answer in sums for plane in answer.weights))
    if not signature:
        raise GeneoError("answer: reads no plane; write a sum such as 0.5*S1 - 2*D4 + 1")
    program = FeatureProgram(
        extractor=parse_extractor(section, bands, signature, "answer"),
        weights=np.array([answer.weights_of(signature) for answer in sums]),
        biases=np.array([answer.constant for answer in sums]),
        threshold=threshold,
        spreads=_parse_spreads(section, signature),
    )
    return program, codes


def _answer_lines(program: FeatureProgram, is_written: Array, classes: Legend) -> list[str]:
    """Write the answers and any threshold, with the weights that `is_written` flags."""
    names = np.array([str(plane) for plane in program.extractor.signature], object)
    answers = [
        linear_terms(zip(names[written], weights[written], strict=True), bias)
        for written, weights, bias in zip(is_written, program.weights, program.biases, strict=True)
    ]
    return formula_lines("answer", answers, classes, program.threshold)


def write(program: FeatureProgram, codes: Sequence[int]) -> list[str]:
    every_weight = np.ones(program.weights.shape, bool)
    lines = extractor_lines(program.extractor) + _answer_lines(program, every_weight, tuple(map(MapClass, codes)))
    if program.spreads is not None:
        lines.append(_spreads_line(program.extractor.signature, program.spreads))
    return lines


def _needed_weights(weights: Array) -> Array:
    """Flag the weights that a file must hold: those that are not 0, and the zeros that keep the signature as it is.

    `parse` takes the signature in the order of first mention, and that order fixes how the sums are rounded. So an
    answer that mentions a plane must first mention all earlier ones that no answer has yet, and the last must mention
    all that remain.
    """
    is_needed = weights != 0
    mentioned = 0
    for row in is_needed:
        end = np.flatnonzero(row).max(initial=-1) + 1
        row[mentioned:end] = True
        mentioned = max(mentioned, end)
    is_needed[-1, mentioned:] = True
    return is_needed


def plane_comments(extractor: Extractor, vocabulary: Vocabulary) -> list[str]:
    """A comment for each signature plane that has a band's name or exact words."""
    meanings = {plane: words.with_its_sign().text for plane, words in plane_words(extractor, vocabulary).items()}
    return [comment(f"{plane}: {meanings[plane]}") for plane in sorted(meanings) if meanings[plane] != str(plane)]


def for_readers(program: FeatureProgram, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """The answers without needless zeros, with comments that name their classes and put their planes in words."""
    lines = by_key(_answer_lines(program, _needed_weights(program.weights), vocabulary.legend))
    return {"answer": plane_comments(program.extractor, vocabulary) + lines["answer"]}
