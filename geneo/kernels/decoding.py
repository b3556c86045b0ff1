"""From a band's stored whole numbers to its values, in one pass."""

import numpy as np

from geneo.arrays import Array
from geneo.kernels.jit import kernel

MOST_FILLS = 2


@kernel
def _decode(raw: Array, scale: float, offset: float, fill: float, other_fill: float, hidden: Array, out: Array) -> None:
    for i in range(len(out)):
        stored = np.float64(raw[i])
        is_gap = (stored == fill) | (stored == other_fill) | (hidden[i] != 0)
        out[i] = np.nan if is_gap else stored * scale + offset


def decode(raw: Array, scale: float, offset: float, fills: list[float], hidden: Array | None, out: Array) -> None:
    """out = raw * scale + offset, worked out in float64, with NaN where `raw` is a fill or is hidden."""
    fill, other_fill = [*fills, *[np.nan] * MOST_FILLS][:MOST_FILLS]
    if hidden is None:
        hidden = np.zeros(raw.shape, bool)
    flat = out.reshape(-1) if out.flags.c_contiguous else np.empty(out.size, out.dtype)
    _decode(
        raw.ravel(), float(scale), float(offset), float(fill), float(other_fill), hidden.ravel().view(np.uint8), flat
    )
    if not out.flags.c_contiguous:
        out[...] = flat.reshape(out.shape)
