"""The groups of options that several commands take."""

from collections.abc import Iterable
from typing import Any

from geneo import limits
from geneo.errors import concerning
from geneo.options import types
from geneo.options.declaration import LABELS, MORE_OUTPUTS, RUNNING, SCENE, Options, option, require_choice
from geneo.options.values import Dates, Input, Named, PathLike, Paths, Word, Words, as_pairs, as_words
from geneo.periods import NO_PERIODS, YearStart, parse_every
from geneo.progress import Callback

# The flags that --qa can name.
_DEFAULT_QA = ("fill", "dilated", "cirrus", "cloud", "shadow")
_OTHER_QA = ("snow", "water", "dark", "aerosol")
NO_QA = "none"
QA_WORDS = (*_DEFAULT_QA, *_OTHER_QA, NO_QA)


class AreaOption(Options):
    area: Input | None = option(
        types.FILE,
        "Keep only what lies in a vector file's shapes or a raster's non-zero pixels, and crop to it. "
        "FILE#LAYER names a layer.",
        default=None,
    )


class SceneOptions(AreaOption, heading=SCENE):
    """The options that say how a scene's files become a stack of bands."""

    bands: Words | None = option(
        types.WORDS, "Pick and order bands: 1,2,4 or 1-6 or red,nir.", default=None, metavar="LIST"
    )
    nodata: float | Iterable[float] | None = option(
        types.NUMBERS,
        "Use these nodata values in place of the scene's tags. With 'none', every value is data, even 0.",
        default=None,
        metavar="VALUE,...",
    )
    mask: Paths | None = option(
        types.FILES, "Leave out a raster's non-zero pixels, or a vector file's shapes.", default=None
    )
    qa: Words | None = option(
        types.WORDS,
        f"Mask these QA flags of a product, or '{NO_QA}'. Default: {','.join(_DEFAULT_QA)}. "
        f"Other flags: {', '.join(_OTHER_QA)}.",
        default=None,
        metavar="FLAGS",
    )
    qa_band: str | None = option(
        types.TEXT,
        "Mask pixels by a quality band among the scene's files. Fmask, SCL, QA_PIXEL and UDM2 are decoded with --qa; "
        "for any other band, give NAME:bits=1,2,3, NAME:values=3,8,9, or its kind as in 5:scl or Fmask:classes.",
        default=None,
        metavar="BAND[:...]",
    )
    band_names: Words | None = option(
        types.WORDS,
        "Name all of a stack's bands, or a series' layers, as in blue,green,red,nir or B2,B3,B4,B8.",
        default=None,
        metavar="LIST",
    )
    dates: Dates | None = option(
        types.DATES,
        "The dates of a scene that does not state them: one for each file, or for each repeat of the bands. "
        "A text file may list them.",
        default=None,
    )
    alpha: str = option(
        types.TEXT,
        "Treat a band tagged as alpha as a mask or as data; auto decides from its values.",
        default="auto",
        choices=("auto", "mask", "data"),
    )

    def check(self) -> None:
        super().check()
        for flag in self.qa_flags:
            require_choice("qa", flag, QA_WORDS)

    @property
    def qa_flags(self) -> tuple[str, ...]:
        return tuple(word.lower() for word in as_words(self.qa)) or _DEFAULT_QA


class PeriodOptions(Options, heading=SCENE):
    """The options that say how the dates of a series are grouped into periods."""

    every: str | None = option(
        types.TEXT,
        f"Group the dates into periods: month, season, year, or days such as 16d. With '{NO_PERIODS}', many dates stay "
        "a plain stack. Default: five dates or more get periods that suit them.",
        default=None,
        metavar="PERIOD",
    )
    year_start: str | None = option(
        types.TEXT,
        "The day on which a year of periods begins. Default: the first day of the first date's month.",
        default=None,
        metavar="MM-DD",
    )

    def check(self) -> None:
        super().check()
        with concerning("--every"):
            _ = self.period
        with concerning("--year-start"):
            _ = self.first_day

    @property
    def period(self) -> str | None:
        """The value of --every in its usual spelling."""
        if self.every is None:
            return None
        return NO_PERIODS if self.every.strip().lower() == NO_PERIODS else parse_every(self.every)

    @property
    def first_day(self) -> YearStart | None:
        return None if self.year_start is None else YearStart.of(self.year_start)


class ClassNamesOption(Options):
    class_names: Named | None = option(
        types.NAMED_TEXTS,
        "Name classes, and optionally colour them: 5=forest,6=water:#2166ac.",
        default=None,
        metavar="CODE=NAME,...",
    )


class LabelFileOptions(ClassNamesOption, heading=LABELS):
    """The options that say how to read the classes of a label file."""

    field: str | None = option(
        types.TEXT,
        "The attribute or column that holds the class. With 'none', every label is class 1.",
        default=None,
        metavar="NAME",
    )
    layer: str | None = option(
        types.TEXT, "The layer to read, in a vector file that has several.", default=None, metavar="NAME"
    )
    labels_crs: Any = option(types.CRS, "The CRS of vector or CSV labels, such as EPSG:32617.", default=None)
    unlabelled: Words | None = option(types.WORDS, "Treat this label value as unlabelled.", default=None, metavar="V")


class LabelOptions(LabelFileOptions, heading=LABELS):
    """The options that say how a label file becomes classes on a grid."""

    background: Word | None = option(
        types.WORD, "Give this class to every unlabelled pixel.", default=None, metavar="C"
    )


class ProgressOption(Options):
    progress: Callback | None = option(
        types.FUNCTION,
        "A function that is called with a Progress after each step.",
        default=None,
        on_command_line="absent",
        affects_result=False,
    )


class WorkOptions(ProgressOption, heading=RUNNING):
    """The options that say how work on rasters is divided into tiles and threads."""

    tile: int | None = option(
        types.INTEGER,
        "The width and height of a tile. It never changes the result. Default: automatic.",
        default=None,
        least=1,
        metavar="PIXELS",
        affects_result=False,
    )
    threads: int | None = option(
        types.INTEGER,
        "The number of threads. Default: one for each core that this process may use.",
        default=None,
        least=1,
        most=limits.THREADS,
        affects_result=False,
    )


class JobOptions(WorkOptions, heading=RUNNING):
    """The work options of a command that also writes rasters."""

    cog: bool = option(types.FLAG, "Write Cloud Optimized GeoTIFFs, with overviews.", default=False)


class SeedOption(Options, heading=RUNNING):
    seed: int = option(
        types.INTEGER,
        "The random seed. The same inputs and seed give the same result.",
        default=0,
        least=0,
        most=2**63 - 1,
    )


class ClassOption(Options):
    classes: Words | None = option(
        types.WORDS,
        "Treat these classes, by code or name, as one feature against all the others. Default: keep every class.",
        default=None,
        flags=("--class",),
        metavar="C,...",
    )


class MapNodataOption(Options):
    map_nodata: float | Iterable[float] | None = option(
        types.NUMBERS,
        "The values of a map that mean no class. With 'none', 0 is a class in a map without a nodata tag.",
        default=None,
        metavar="VALUE,...",
    )


class OverlayOption(Options):
    overlay: Named | None = option(
        types.NAMED_FILES,
        "Lay a mask over the map as a class called NAME. Later overlays cover earlier ones.",
        default=None,
        metavar="NAME=MASK",
    )

    def check(self) -> None:
        super().check()
        as_pairs(self.overlay, "--overlay")

    @property
    def overlays(self) -> list[tuple[str, str]]:
        """The class name and the file of each overlay."""
        return as_pairs(self.overlay, "--overlay")


class MinPatchOption(Options):
    min_patch: float = option(
        types.NUMBER,
        "Merge each patch smaller than this into its largest neighbour.",
        default=0,
        least=0,
        most=limits.PATCH_HECTARES,
        metavar="HECTARES",
    )


class ConfidenceOption(Options, heading=MORE_OUTPUTS):
    confidence: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Also write the margin by which each pixel's class won. It is near 0 where the model is unsure.",
        default=None,
    )


class ProbabilityOption(Options, heading=MORE_OUTPUTS):
    probability: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Also write each class's probability, from 0 to 1: a band per class, or one for a mask.",
        default=None,
    )


class PreviewOption(Options):
    preview: PathLike | None = option(types.NEW_PNG, "Also write a PNG picture of the map.", default=None)


class CheckOptions(Options):
    """The options that say what happens when a scene fails the checks against a model's training data."""

    strict: bool = option(
        types.FLAG, "Exit with status 3, and write nothing, if the scene or its map looks wrong.", default=False
    )
    force: bool = option(
        types.FLAG, "Map even if the bands' roles or units differ from those in training.", default=False
    )


class SmoothOption(Options):
    smooth: int = option(
        types.INTEGER,
        "Apply a majority filter: give each pixel the commonest class in a square of this radius.",
        default=0,
        least=0,
        most=limits.RADIUS,
        metavar="RADIUS",
    )
