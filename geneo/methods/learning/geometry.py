"""The layout of pixels: which labels form one patch, which touch another class, and whether neighbours are alike."""

import numpy as np

from geneo.arrays import Array, is_valid

_LATER_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))  # the four of a pixel's eight neighbours that come after it
# A correlation between neighbours counts if it exceeds both this and so many standard errors.
_LEAST_CORRELATION = 0.05
_STANDARD_ERRORS = 4


def numbered(*keys: Array) -> Array:
    """Number the distinct combinations of the keys from 0, and return each entry's number."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = combined * (int(key.max()) + 1) + key
    return np.unique(combined, return_inverse=True)[1]


def _touching_pairs(layer: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Find the pairs of pixels that touch within a layer, as two arrays of indices.

    No two pixels of a layer may have the same row and column.
    """
    width = int(columns.max()) + 2  # a spare column and row keep a step from wrapping around
    height = int(rows.max()) + 2
    key = (layer.astype(np.int64) * height + rows) * width + columns
    order = np.argsort(key, kind="stable").astype(np.int32)
    key = key[order]

    firsts = []
    seconds = []
    for down, right in _LATER_NEIGHBOURS:
        wanted = key + down * width + right
        found = np.searchsorted(key, wanted).clip(max=len(key) - 1)
        exists = key[found] == wanted
        firsts.append(order[exists])
        seconds.append(order[found[exists]])
    return np.concatenate(firsts), np.concatenate(seconds)


def _components(count: int, first: Array, second: Array) -> Array:
    """Label the connected components of a graph of `count` nodes, each by its lowest node.

    Link i joins the nodes first[i] and second[i].
    """
    root = np.arange(count, dtype=np.int32)
    while len(first):
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(root[root], root):
            root = root[root]
        still_apart = root[first] != root[second]
        first = root[first[still_apart]]
        second = root[second[still_apart]]
    return root


def patch_numbers(origin: Array, reach: int = 1) -> Array:
    """Number the patches, which are groups of touching pixels with one label, and return each pixel's number.

    A sample of the labels has gaps. To bridge them, pixels count as touching if they lie in touching squares of `reach`
    by `reach` pixels.
    """
    layer = numbered(origin["scene"], origin["code"] - origin["code"].min())
    rows = origin["row"] // reach
    columns = origin["column"] // reach
    square = numbered(layer, rows, columns)
    _, member = np.unique(square, return_index=True)
    links = _touching_pairs(layer[member], rows[member], columns[member])
    return numbered(_components(len(member), *links))[square]


def on_edges(origin: Array) -> Array:
    """Flag each pixel that touches a pixel with another label."""
    first, second = _touching_pairs(origin["scene"], origin["row"], origin["column"])
    differ = origin["code"][first] != origin["code"][second]
    flags = np.zeros(len(origin), bool)
    flags[first[differ]] = True
    flags[second[differ]] = True
    return flags


def _are_correlated(first: Array, second: Array) -> bool:
    """Whether a row of one table is clearly correlated with the same row of the other, in value or in deviation."""
    both_valid = is_valid(first) & is_valid(second)
    count = int(both_valid.sum())
    if count < 2:
        return False
    pair = np.array([first[:, both_valid], second[:, both_valid]], np.float64)
    deviations = pair - pair.mean(axis=2, keepdims=True)
    sizes = np.abs(deviations) - np.abs(deviations).mean(axis=2, keepdims=True)
    here, there = np.concatenate([deviations, sizes], axis=1)
    scale = np.sqrt((here**2).sum(axis=1) * (there**2).sum(axis=1))
    least = max(_LEAST_CORRELATION, _STANDARD_ERRORS / np.sqrt(count))
    return bool(((here * there).sum(axis=1) > least * scale).any())


def neighbours_are_alike(image: Array, position: Array) -> bool:
    """Whether the pixels at these flat positions resemble their neighbours, both along rows and down columns.

    They do in any picture of the ground, and they do not in a table whose rows were laid out as pixels.
    """
    _, height, width = image.shape
    rows, columns = np.divmod(position, width)
    for down, right in ((0, 1), (1, 0)):
        inside = (rows + down < height) & (columns + right < width)
        here = image[:, rows[inside], columns[inside]]
        if not _are_correlated(here, image[:, rows[inside] + down, columns[inside] + right]):
            return False
    return True
