"""A band of QA flags inside a plain raster: masking by it, and warning where it is misused or unused."""

import logging
from collections.abc import Sequence

from geneo.bands import is_spelling_of
from geneo.errors import GeneoError, UsageError, listing, suggest
from geneo.options.shared import NO_QA, SceneOptions
from geneo.raster.writer import VERSION_TAG
from geneo.scene.inputs import Offer
from geneo.scene.quality import SCHEMES, Flagging, QaBandChoice
from geneo.scene.raster_input import RasterInput
from geneo.scene.scene import Scene

log = logging.getLogger(__name__)


def _qa_offer(raster: RasterInput, word: str) -> Offer | None:
    for place, offer in enumerate(raster.offers, 1):
        is_that_place = word == str(place) and not raster.is_band_file
        if is_that_place or is_spelling_of(word, offer.info.name):
            return offer
    return None


def _flagging(choice: QaBandChoice, offer: Offer, options: SceneOptions) -> Flagging:
    if choice.flagging:
        return choice.flagging
    scheme = SCHEMES.get((offer.info.name or "").lower())
    if scheme is None:
        raise UsageError(
            f"--qa-band {choice.band} is none of {listing(SCHEMES)}; say what to mask, "
            f"as in {choice.band}:bits=1,2,3 or {choice.band}:values=3,8,9"
        )
    return scheme.flagging(options.qa_flags)


def _take(rasters: Sequence[RasterInput], choice: QaBandChoice, options: SceneOptions) -> bool:
    """It leaves the stack, and masks its own file's bands. A file of its own masks all files of one band."""
    found = [(raster, offer) for raster in rasters if (offer := _qa_offer(raster, choice.band))]
    for raster, offer in found:
        raster.offers.remove(offer)
        flagging = _flagging(choice, offer, options)
        for masked in [other for other in rasters if other.is_band_file] if raster.is_band_file else [raster]:
            if NO_QA not in options.qa_flags:
                masked.mask_with(raster.file, offer.number, flagging)
    return bool(found)


def take_qa_band(rasters: Sequence[RasterInput], text: str, options: SceneOptions) -> None:
    """As --qa-band asks. Products bring their own."""
    choice = QaBandChoice.of(text)
    if rasters and not _take(rasters, choice, options):
        names = [offer.info.name for raster in rasters for offer in raster.offers if offer.info.name]
        remedy = suggest(choice.band, names) if names else "give its number in a plain raster"
        raise GeneoError(f"has no band '{choice.band}' for --qa-band; {remedy}")


def take_qa_band_as_trained(rasters: Sequence[RasterInput], text: str, options: SceneOptions, band_count: int) -> None:
    """Another sensor's QA band stands in for the training's. `band_count` is that of a stack without one, if known."""
    trained = QaBandChoice.of(text)
    choices = [QaBandChoice(name, None) for name in SCHEMES]
    if not trained.band.isdecimal() or sum(len(raster.offers) for raster in rasters) != band_count:
        choices.insert(0, trained)
    if any(_take(rasters, choice, options) for choice in choices):
        return
    foreign = [raster for raster in rasters if VERSION_TAG not in raster.file.tags]  # a composite is masked already
    if foreign and NO_QA not in options.qa_flags:
        log.warning(
            "%s has no band %s, by which the training masked its clouds; name another with --qa-band, "
            "or give --qa none if the scene is clear",
            foreign[0].file.name,
            trained.band,
        )


def warn_of_unused_qa_bands(rasters: Sequence[RasterInput], picked: Sequence[Offer], options: SceneOptions) -> None:
    for raster in rasters:
        unused = [offer for offer in raster.offers if offer.info.looks_like_qa and offer not in picked]
        if unused and not raster.has_qa_band and NO_QA not in options.qa_flags:
            log.warning(
                "%s: its band %s looks like QA flags, but no clouds are masked; add --qa-band %s, or --qa none",
                raster.file.name,
                unused[0].info.name,
                unused[0].info.name,
            )


def warn_of_qa_bands(scene: Scene, fate: str) -> None:
    """`fate` is what is about to be done to the scene's bands."""
    for name in dict.fromkeys(info.name for info in scene.infos if info.looks_like_qa):
        log.warning(
            "%s: its band %s looks like QA flags, and is about to be %s; mask with it by --qa-band %s",
            scene.name,
            name,
            fate,
            name,
        )
