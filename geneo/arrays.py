"""The array type that every layer passes around."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def ceiling(array: Array) -> float:
    """The magnitude at which a plane of this type saturates, so that sums and squares of it stay finite."""
    return 1e30 if array.dtype.itemsize == 4 else 1e100
