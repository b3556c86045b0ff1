"""A tree over bands and evolved planes, and its part of a model file."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, concerning, excerpt
from geneo.kernels.routing import Routes, route
from geneo.legend import INVALID
from geneo.methods.feature.genes import Plane, parse_plane
from geneo.methods.feature.program import CHROMOSOME_KEYS, BackEnd, parse_extractor
from geneo.methods.program import Bands, Verdict
from geneo.methods.tree.nodes import Leaf, Split, Tree, labels_of, leaf_count, routes_of, walk
from geneo.text.legends import parse_legend
from geneo.text.linear import NUMBER, linear_terms, parse_linear
from geneo.text.numbers import class_code, number, spell
from geneo.text.sections import Section, scalar
from geneo.text.yaml_lines import block

KEYS = (*CHROMOSOME_KEYS, "tree")


@dataclass(frozen=True, eq=False)
class TreeProgram(BackEnd):
    """The splits weigh the extractor's signature planes. The answers are the leaf's class shares."""

    root: Tree
    mask: bool
    kind: ClassVar[str] = "tree"

    @property
    def threshold(self) -> float | None:
        return 0.5 if self.mask else None

    @property
    def size(self) -> tuple[int, str]:
        return leaf_count(self.root), "leaves"

    @property
    def planes_held(self) -> int:
        return 2 * len(self.extractor.signature) + 2

    @cached_property
    def _tables(self) -> tuple[Routes, Array, Array]:
        """Routes, and by node number each leaf's class and shares. A last entry stands for invalid pixels."""
        nodes = list(walk(self.root))
        blank = np.full(len(next(node.shares for node in nodes if isinstance(node, Leaf))), np.nan)
        shares = np.array([*(node.shares if isinstance(node, Leaf) else blank for node in nodes), blank], np.float32)
        return routes_of(self.root), np.append(labels_of(self.root), np.uint8(INVALID)), shares.T[int(self.mask) :]

    def run(self, bands: Bands, answers: bool = False) -> Verdict:
        routes, labels, shares = self._tables
        table = np.stack(self.extractor.planes(bands))
        leaf = route(table.reshape(len(table), -1), routes).reshape(table.shape[1:])
        np.copyto(leaf, -1, where=np.isnan(table.sum(axis=0)))
        return Verdict(labels.take(leaf), shares.take(leaf, axis=1) if answers else None)

    def condition(self, split: Split, name: Callable[[Plane], str] = str) -> str:
        pairs = zip(self.extractor.signature, split.weights, strict=True)
        terms = linear_terms([(name(plane), weight) for plane, weight in pairs if weight], 0)
        return f"{' '.join(terms)} <= {spell(split.limit)}"

    def outline(self, name: Callable[[Plane], str], describe: Callable[[Leaf], str]) -> list[str]:
        def lines(node: Tree, indent: str) -> Iterator[str]:
            if isinstance(node, Leaf):
                yield indent + describe(node)
                return
            yield f"{indent}if {self.condition(node, name)}"
            yield from lines(node.left, indent + "  ")
            yield f"{indent}else"
            yield from lines(node.right, indent + "  ")

        return list(lines(self.root, ""))

    def lines(self, codes: Sequence[int]) -> list[str]:
        def describe(leaf: Leaf) -> str:
            shares = ", ".join(
                f"{code}: {spell(share)}" for code, share in zip(codes, leaf.shares, strict=True) if share
            )
            return f"class {codes[leaf.label]}" + (f" ({shares})" if leaf.shares[leaf.label] != 1 else "")

        return self.extractor.lines() + block("tree", self.outline(str, describe))


class _Test(NamedTuple):
    weights: dict[Plane, float]
    limit: float


class _End(NamedTuple):
    code: int
    shares: dict[int, float]


def _parse_line(line: str, bands: int) -> _Test | _End | None:
    if re.fullmatch(r"else:?", line):
        return None
    if test := re.fullmatch(r"if (.+)<=([^<]+?):?", line):
        weights, constant = parse_linear(test[1])
        return _Test({parse_plane(name, bands): weight for name, weight in weights.items()}, number(test[2]) - constant)
    if end := re.fullmatch(rf"class (\d+) *(?:\(((?:\d+ *: *{NUMBER}(?:[,;] +)?)+)\))?", line):
        pairs = re.findall(rf"(\d+) *: *({NUMBER})", end[2] or f"{end[1]}: 1")
        return _End(class_code(end[1]), {class_code(code): number(share.rstrip(",")) for code, share in pairs})
    raise GeneoError("is not part of a tree; write 'if SUM <= NUMBER', 'else' or 'class CODE'")


def _parse_lines(text: str, bands: int) -> list[_Test | _End | None]:
    entries = []
    for line in re.sub(r"#.*", "", text.lower().replace("\u2264", "<=")).splitlines():
        with concerning(f"'{excerpt(line)}'"):
            entries += [_parse_line(" ".join(line.split()), bands)] if line.strip() else []
    return entries


def parse(section: Section, bands: int) -> tuple[TreeProgram, list[int] | None]:
    """The program, and its class codes unless it is a mask. Indentation is for people: every `if` has its `else`."""
    entries = section.required("tree", scalar(lambda text: _parse_lines(text, bands)))
    planes = sorted({plane for entry in entries if isinstance(entry, _Test) for plane in entry.weights})
    declared = {entry.code for entry in section.optional("classes", parse_legend) or ()}
    found = {code for entry in entries if isinstance(entry, _End) for code in (entry.code, *entry.shares)}
    mask = not declared and found <= {0, 1}
    codes, remaining = [0, 1] if mask else sorted(declared | found), iter(entries)
    if len(codes) > limits.CLASSES:
        raise GeneoError(f"tree: has {len(codes)} classes, over the limit of {limits.CLASSES}; merge some")
    unbalanced = GeneoError("tree: its branches do not match; give every 'if' a branch, an 'else' and another branch")

    def build(depth: int) -> Tree:
        entry = next(remaining, None)
        if entry is None:
            raise unbalanced
        if isinstance(entry, _End):
            return Leaf(codes.index(entry.code), np.array([entry.shares.get(code, 0.0) for code in codes]))
        if depth >= limits.TREE_DEPTH:
            raise GeneoError(f"tree: is over the limit of {limits.TREE_DEPTH} levels; prune it")
        left = build(depth + 1)
        if next(remaining, entry) is not None:
            raise unbalanced
        return Split(np.array([entry.weights.get(plane, 0.0) for plane in planes]), entry.limit, left, build(depth + 1))

    root = build(0)
    if list(remaining):
        raise unbalanced
    extractor = parse_extractor(section, bands, planes or [Plane("D", 1)], "tree")
    return TreeProgram(extractor, root, mask), None if mask else codes


def trimmed(program: TreeProgram) -> TreeProgram:
    """Without the planes, bands and genes that no split weighs, and with its planes in the order that a file gives."""
    signature, splits = program.extractor.signature, [node for node in walk(program.root) if isinstance(node, Split)]
    kept = sorted({int(i) for split in splits for i in np.flatnonzero(split.weights)}, key=signature.__getitem__)

    def narrow(node: Tree) -> Tree:
        return (
            Split(node.weights[kept], node.limit, narrow(node.left), narrow(node.right))
            if isinstance(node, Split)
            else node
        )

    extractor = program.extractor.narrowed(tuple(signature[i] for i in kept) or (Plane("D", 1),))
    return replace(program, extractor=extractor, root=narrow(program.root))
