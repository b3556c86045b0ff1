"""What a model remembers of its training, so that `apply` needs no flags and can check a scene."""

from collections.abc import Sequence

from geneo.bands import FEW_BANDS, PickedBands
from geneo.methods.learning.examples import Examples
from geneo.model.model import BandStatistics
from geneo.options.shared import SceneOptions
from geneo.options.values import as_words
from geneo.scene.scene import Scene

_PROBED_PIXELS = 50_000


def remembered_bands(options: SceneOptions, scene: Scene) -> PickedBands | None:
    if not options.bands:
        return None
    return PickedBands(as_words(options.bands), scene.stack_size)


def remembered_qa(options: SceneOptions) -> tuple[str, ...]:
    return options.qa_flags if options.qa else ()


def band_statistics(examples: Examples, reads: Sequence[int]) -> dict[int, BandStatistics]:
    """Of every band, since a swap may bring an unread one into play; but of a cube, just of those that are read."""
    band_count = len(examples.image)
    bands = range(band_count) if band_count <= FEW_BANDS else reads
    stride = max(1, len(examples) // _PROBED_PIXELS)
    return {band: BandStatistics.of(examples.band_values(band)[::stride]) for band in bands}
