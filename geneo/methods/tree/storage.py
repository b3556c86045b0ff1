"""Reading and writing a tree model's part of a model file.

A tree is written as `if`, `else` and `class` lines. Every `if` has its `else`, so the indentation is only for people.
"""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geneo import limits
from geneo.errors import GeneoError, concerning, excerpt
from geneo.legend.classes import codes_of
from geneo.legend.notation import class_code
from geneo.methods.descriptions import Label, Vocabulary
from geneo.methods.feature.storage import CHROMOSOME_KEYS, extractor_lines, parse_extractor, plane_comments
from geneo.methods.planes import Plane, parse_plane
from geneo.methods.storage import declared_codes
from geneo.methods.tree.nodes import Hyperplane, Leaf, Split, Tree
from geneo.methods.tree.program import LONE_LEAF_SIGNATURE, TreeProgram
from geneo.text.numbers import number, spell
from geneo.text.sections import Section, scalar
from geneo.text.weighted_sums import NUMBER, parse_linear
from geneo.text.yaml_lines import block

KEYS = (*CHROMOSOME_KEYS, "tree")
_IF_LINE = re.compile(r"if (?P<sum>.+)<=(?P<limit>[^<]+?):?")
_CLASS_LINE = re.compile(rf"class (?P<code>\d+) *(?:\((?P<shares>(?:\d+ *: *{NUMBER}(?:[,;] +)?)+)\))?")
_SHARE = re.compile(rf"(\d+) *: *({NUMBER})")
_UNBALANCED = "tree: its branches do not match; give every 'if' a branch, an 'else' and another branch"


@dataclass(frozen=True)
class _If:
    weights: dict[Plane, float]
    limit: float


class _Else:
    pass


@dataclass(frozen=True)
class _Class:
    code: int
    shares: dict[int, float]


_Line = _If | _Else | _Class


def _parse_line(line: str, bands: int) -> _Line:
    if line in ("else", "else:"):
        return _Else()
    if match := _IF_LINE.fullmatch(line):
        by_name, constant = parse_linear(match["sum"])
        weights: dict[Plane, float] = {}
        for name, weight in by_name.items():
            plane = parse_plane(name, bands)  # D1 and b1 are one plane
            weights[plane] = weights.get(plane, 0.0) + weight
        return _If(weights, number(match["limit"]) - constant)
    if match := _CLASS_LINE.fullmatch(line):
        code = class_code(match["code"])
        if match["shares"] is None:
            return _Class(code, {code: 1.0})
        pairs = _SHARE.findall(match["shares"])
        return _Class(code, {class_code(other): number(share.rstrip(",")) for other, share in pairs})
    raise GeneoError("is not part of a tree; write 'if SUM <= NUMBER', 'else' or 'class CODE'")


def _parse_lines(text: str, bands: int) -> list[_Line]:
    text = text.lower().replace("\N{LESS-THAN OR EQUAL TO}", "<=")
    lines = []
    for line in re.sub(r"#.*", "", text).splitlines():
        if line.strip():
            with concerning(f"'{excerpt(line)}'"):
                lines.append(_parse_line(" ".join(line.split()), bands))
    return lines


def _take_tree(lines: deque[_Line], planes: Sequence[Plane], codes: Sequence[int], depth: int = 0) -> Tree:
    """Build one whole tree from the front of `lines`, and remove the lines that it used."""
    line = lines.popleft() if lines else None
    if isinstance(line, _Class):
        shares = np.array([line.shares.get(code, 0.0) for code in codes])
        return Leaf(codes.index(line.code), shares)
    if not isinstance(line, _If):
        raise GeneoError(_UNBALANCED)
    if depth >= limits.TREE_DEPTH:
        raise GeneoError(f"tree: is over the limit of {limits.TREE_DEPTH} levels; prune it")

    left = _take_tree(lines, planes, codes, depth + 1)
    if not lines or not isinstance(lines.popleft(), _Else):
        raise GeneoError(_UNBALANCED)
    right = _take_tree(lines, planes, codes, depth + 1)
    weights = np.array([line.weights.get(plane, 0.0) for plane in planes])
    return Split(Hyperplane(weights, line.limit), left, right)


def parse(section: Section, bands: int) -> tuple[TreeProgram, list[int] | None]:
    lines = deque(section.required("tree", scalar(lambda text: _parse_lines(text, bands))))
    weighed: set[Plane] = set()
    given: set[int] = set()
    for line in lines:
        if isinstance(line, _If):
            weighed.update(line.weights)
        elif isinstance(line, _Class):
            given.update([line.code, *line.shares])
    planes = sorted(weighed)

    declared = declared_codes(section)
    is_mask = not declared and given <= {0, 1}
    codes = [0, 1] if is_mask else sorted(declared | given)
    if len(codes) > limits.CLASSES:
        raise GeneoError(f"tree: has {len(codes)} classes, over the limit of {limits.CLASSES}; merge some")

    root = _take_tree(lines, planes, codes)
    if lines:
        raise GeneoError(_UNBALANCED)
    extractor = parse_extractor(section, bands, planes or LONE_LEAF_SIGNATURE, "tree")
    return TreeProgram(extractor, root, is_mask), None if is_mask else codes


def _tree_lines(program: TreeProgram, codes: Sequence[int]) -> list[str]:
    def leaf_text(leaf: Leaf) -> str:
        text = f"class {codes[leaf.label]}"
        if leaf.purity == 1:
            return text
        shares = [f"{code}: {spell(share)}" for code, share in zip(codes, leaf.shares, strict=True) if share]
        return f"{text} ({', '.join(shares)})"

    return block("tree", program.outline(lambda plane: Label(str(plane)), leaf_text))


def write(program: TreeProgram, codes: Sequence[int]) -> list[str]:
    return extractor_lines(program.extractor) + _tree_lines(program, codes)


def for_readers(program: TreeProgram, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """The tree, below comments that put its planes in words."""
    return {"tree": plane_comments(program.extractor, vocabulary) + _tree_lines(program, codes_of(vocabulary.legend))}
