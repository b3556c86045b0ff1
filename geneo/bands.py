"""What is known about a band, in a scene or in a model."""

from dataclasses import dataclass

FEW_BANDS = 24  # a longer stack is taken for a cube, whose neighbouring bands are much alike
ROLES = ("blue", "green", "red", "nir", "swir1", "swir2")
OTHER_ROLES = ("coastal", "pan", "cirrus", "thermal", "thermal2")

# Units.
SURFACE = "surface reflectance"
TOP_OF_ATMOSPHERE = "toa reflectance"
KELVIN = "kelvin"
STORED = "digital numbers"


@dataclass(frozen=True)
class BandInfo:
    """`role` and `unit` come from a product and can be relied on; `name` is whatever the file suggests."""

    name: str | None = None
    role: str | None = None
    unit: str | None = None
    date: int | None = None  # 1 for the earliest date of a stack, where it has several and their order is known

    @property
    def word(self) -> str:
        """The best name that the band has, or an empty text."""
        return self.role or self.name or ""

    @property
    def title(self) -> str | None:
        if self.word and self.date:
            return f"{self.word} of date {self.date}"
        return self.word or None


@dataclass(frozen=True)
class PickedBands:
    """The words of a training's --bands, and the size of the stack that they picked from."""

    words: tuple[str, ...]
    stack_size: int
