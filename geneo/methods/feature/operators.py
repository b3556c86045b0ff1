"""The table of the genes' operators, which drives parsing, mutation, evaluation, `geneo show` and the docs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geneo.arrays import Array
from geneo.kernels import edges, median, moments, morphology, pointwise as point, temporal
from geneo.kernels.gaussian import gaussian
from geneo.kernels.pointwise import pointwise

# The kinds of parameter. An offset is in units of DATASCALE; a level is a value of the plane itself.
RADIUS = "radius"
SHAPE = "shape"
FRACTION = "fraction"
FACTOR = "factor"
OFFSET = "offset"
LEVEL = "level"
PERIODS = "periods"  # the length of a temporal gene's run, which starts at its input's own period
STRIDE = "stride"  # the number of bands in a period
INPUT_LETTERS = "abcd"

# The operators that measure how much their input varies, whatever its level.
SPREADS = ("SD", "RANGE", "SOBEL", "LAPLACE", "TOPHAT", "BOTHAT", "TSD", "TDROP")


@dataclass(frozen=True)
class Operator:
    """An image operator that a gene can apply.

    `function` takes the input planes, and then the parameters. `meaning` is its formula, as a template over a, b, c, d,
    k, window and run.
    """

    name: str
    family: str
    inputs: int
    parameters: tuple[str, ...]
    function: Callable[..., Array]
    meaning: str
    passes: int = 0  # how many window filters it applies in a row, each of which widens its halo

    def halo(self, parameters: tuple[float, ...]) -> int:
        """How many pixels away the operator reads, given these parameter values."""
        radius = int(parameters[0]) if RADIUS in self.parameters else 1
        return self.passes * radius

    @property
    def is_temporal(self) -> bool:
        """Whether the operator reads its input in a run of periods. Its function takes a list of those planes."""
        return PERIODS in self.parameters

    @property
    def parameter_names(self) -> list[str]:
        return [kind if kind in (RADIUS, SHAPE, PERIODS, STRIDE) else "k" for kind in self.parameters]

    @property
    def usage(self) -> str:
        """The operator's name with its inputs and parameters, such as 'MEAN a radius shape'."""
        return " ".join([self.name, *INPUT_LETTERS[: self.inputs], *self.parameter_names])


def _binary(name: str, code: int, meaning: str, family: str = "spectral") -> Operator:
    """Define a per-pixel operator on two planes."""
    return Operator(name, family, 2, (), lambda a, b: pointwise(code, a, b), meaning)


def _scalar(name: str, code: int, kind: str, meaning: str, family: str = "spectral") -> Operator:
    """Define a per-pixel operator on one plane and a number."""
    return Operator(name, family, 1, (kind,), lambda a, k: pointwise(code, a, None, k), meaning)


def _window(name: str, family: str, function: Callable[..., Array], noun: str, passes: int = 1) -> Operator:
    """Define a filter over a moving window, which has a radius and a shape."""
    return Operator(name, family, 1, (RADIUS, SHAPE), function, noun + " of {a}, {window}", passes)


def _temporal(name: str, function: Callable[[Sequence[Array]], Array], noun: str) -> Operator:
    """Define an operator that reduces a run of periods to one plane."""
    return Operator(name, "time", 1, (PERIODS, STRIDE), function, noun + " of {a}, {run}")


def _open_close(a: Array, *element: int) -> Array:
    return morphology.closing(morphology.opening(a, *element), *element)


def _close_open(a: Array, *element: int) -> Array:
    return morphology.opening(morphology.closing(a, *element), *element)


def _white_hat(a: Array, *element: int) -> Array:
    return pointwise(point.SUBTRACT, a, morphology.opening(a, *element))


def _black_hat(a: Array, *element: int) -> Array:
    return pointwise(point.SUBTRACT, morphology.closing(a, *element), a)


def _range(a: Array, *element: int) -> Array:
    return pointwise(point.SUBTRACT, morphology.dilate(a, *element), morphology.erode(a, *element))


_TABLE = (
    _binary("ADDP", point.ADD, "{a} + {b}"),
    _binary("SUBP", point.SUBTRACT, "{a} - {b}"),
    _binary("MULTP", point.MULTIPLY, "{a} * {b}"),
    _binary("DIVP", point.DIVIDE, "{a} / {b}"),
    _binary("NDI", point.NORMALISED, "({a} - {b}) / ({a} + {b})"),
    _binary("CONTRAST", point.CONTRAST, "({a} - {b}) / (|{a}| + |{b}|)"),
    _binary("DIFF", point.DISTANCE, "|{a} - {b}|"),
    Operator("LINCOMB", "spectral", 2, (FRACTION,), lambda a, b, k: pointwise(point.BLEND, a, b, k),
             "{k} * {a} + (1 - {k}) * {b}"),
    Operator("NEG", "spectral", 1, (), lambda a: pointwise(point.SCALE, a, None, -1), "-{a}"),
    _scalar("ADDS", point.SHIFT, OFFSET, "{a} + {k} * DATASCALE"),
    _scalar("MULTS", point.SCALE, FACTOR, "{k} * {a}"),
    Operator("SQR", "spectral", 1, (), lambda a: pointwise(point.MULTIPLY, a), "{a}^2"),
    Operator("SQRT", "spectral", 1, (), lambda a: pointwise(point.ROOT, a), "sqrt(|{a}|)"),
    _binary("MIN", point.LESSER, "min({a}, {b})", "logical"),
    _binary("MAX", point.GREATER, "max({a}, {b})", "logical"),
    Operator("IFLTE", "logical", 4, (), point.choose, "{c} if {a} <= {b}, else {d}"),
    _scalar("THRESH", point.ABOVE, LEVEL, "1 if {a} > {k}, else 0", "logical"),
    _scalar("CLIP_LO", point.AT_LEAST, LEVEL, "max({a}, {k})", "logical"),
    _scalar("CLIP_HI", point.AT_MOST, LEVEL, "min({a}, {k})", "logical"),
    _window("ERODE", "morphology", morphology.erode, "erosion"),
    _window("DILATE", "morphology", morphology.dilate, "dilation"),
    _window("OPEN", "morphology", morphology.opening, "opening", 2),
    _window("CLOSE", "morphology", morphology.closing, "closing", 2),
    _window("OPEN_CLOSE", "morphology", _open_close, "opening then closing", 4),
    _window("CLOSE_OPEN", "morphology", _close_open, "closing then opening", 4),
    _window("TOPHAT", "morphology", _white_hat, "white top hat", 2),
    _window("BOTHAT", "morphology", _black_hat, "black top hat", 2),
    _window("MEAN", "window", moments.mean, "mean"),
    _window("MEDIAN", "window", median.median, "median"),
    _window("SD", "window", moments.deviation, "standard deviation"),
    _window("RANGE", "window", _range, "range"),
    Operator("SOBEL", "edges", 1, (), edges.sobel, "Sobel gradient of {a}", 1),
    Operator("LAPLACE", "edges", 1, (), edges.laplacian, "Laplacian of {a}", 1),
    Operator("GAUSS", "edges", 1, (RADIUS,), gaussian, "Gaussian mean of {a}, {window}", 1),
    _temporal("TMEAN", temporal.mean, "mean"),
    _temporal("TMAX", temporal.highest, "highest"),
    _temporal("TMIN", temporal.lowest, "lowest"),
    _temporal("TSD", temporal.deviation, "standard deviation"),
    _temporal("TDIFF", temporal.change, "last minus first"),
    _temporal("TDROP", temporal.largest_drop, "largest drop"),
)  # fmt: skip
OPERATORS = {operator.name: operator for operator in _TABLE}
