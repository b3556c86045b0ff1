"""QA bands inside plain rasters: masking by them, and warning when one is unused or is used as data."""

import logging
from collections.abc import Sequence

from geneo.bands import TrainingBands, is_spelling_of
from geneo.errors import GeneoError, UsageError, listing, suggest
from geneo.options.shared import NO_QA, SceneOptions
from geneo.raster.writer import VERSION_TAG
from geneo.scene.inputs import InputBand
from geneo.scene.quality import SCHEMES, Flagging, QaBandChoice
from geneo.scene.raster_input import QaBand, RasterInput
from geneo.scene.scene import Scene
from geneo.scene.series.dating import Dating, TimedBand, by_input
from geneo.scene.series.layers import Layers
from geneo.scene.series.spellings import shape_of

log = logging.getLogger(__name__)


def _flagging(choice: QaBandChoice, name: str | None, options: SceneOptions) -> Flagging:
    """The QA values to mask: those that --qa-band lists, or else those that --qa means for a band of that name."""
    if choice.flagging:
        return choice.flagging
    scheme = SCHEMES.get((name or "").lower())
    if scheme is None:
        raise UsageError(
            f"--qa-band {choice.band} is none of the known QA bands ({listing(SCHEMES)}); say what to mask, "
            f"as in {choice.band}:bits=1,2,3 or {choice.band}:values=3,8,9"
        )
    return scheme.flagging(options.qa_flags)


class _Masking:
    """Moves QA bands from the stack to the masks, so that each masks the bands of its own date."""

    def __init__(self, dating: Dating, options: SceneOptions, trained: TrainingBands) -> None:
        self._options = options
        self._trained = trained
        self._bands_of = {raster: bands for bands in by_input(dating.bands).values() if (raster := bands[0].raster)}
        self._stack_size = sum(len(item.default_bands) for item in by_input(dating.bands))
        self._layers = Layers([band for bands in self._bands_of.values() for band in bands])
        self._part_of = {band: part for each in self._layers.passes for part in each.parts for band in part.values()}
        self._used: set[TimedBand] = set()

    @property
    def rasters(self) -> list[RasterInput]:
        return list(self._bands_of)

    @property
    def has_a_band_to_spare(self) -> bool:
        """Whether the rasters have another number of bands than a model reads, so that one of them may be QA."""
        trained = self._trained
        if trained.timeline:
            return len(self._layers.dated_keys) != trained.timeline.width
        return bool(trained.picks) or sum(map(len, self._bands_of.values())) != len(trained.infos)

    def _layer_of(self, band: TimedBand) -> object:
        return self._layers.key_of.get(band) or band.layer.name or band

    def _find(self, raster: RasterInput, wanted: str) -> list[TimedBand]:
        """The raster's band with this name or number, followed by the same band of its other dates.

        A number never picks a file of one band. A date that is masked already needs no second QA band.
        """
        bands = [band for band in self._bands_of[raster] if band not in self._used and not raster.is_masked(band.band)]
        for number, band in enumerate(bands, 1):
            has_that_number = wanted == str(number) and not raster.is_band_file
            if (
                has_that_number
                or is_spelling_of(wanted, band.band.info.name)
                or is_spelling_of(wanted, band.layer.name)
            ):
                others = [other for other in bands if other is not band]
                return [band, *(other for other in others if self._layer_of(other) == self._layer_of(band))]
        return []

    def _masked_by(self, qa_band: TimedBand, found: dict[RasterInput, list[TimedBand]]) -> list[TimedBand]:
        """The bands that a QA band masks: those of its date in its file or, if it has none there, in the other files.

        If the bands have no dates, each QA band of a file masks an equal run of them.
        """
        assert qa_band.raster
        qa_bands = sorted(found[qa_band.raster], key=lambda band: band.band.number)
        own = [band for band in self._bands_of[qa_band.raster] if band not in self._used]
        bands = own or [band for raster, bands in self._bands_of.items() if raster not in found for band in bands]
        times = {band.time for band in bands} - {None}
        if qa_band in self._part_of and len(times | {qa_band.time}) > 1:
            of_its_part = set(self._part_of[qa_band].values())
            return [band for band in bands if band in of_its_part]
        run, remainder = divmod(len(own), len(qa_bands))
        if own and not remainder:
            return own[qa_bands.index(qa_band) * run :][:run]
        return bands

    def _leaving_the_stack(self, found: dict[RasterInput, list[TimedBand]]) -> list[TimedBand]:
        """The QA bands to take out of the stack: all, or only the one that was named in each raster.

        Those of the other dates keep their numbers for --bands, and for a model whose size shows that it counts them.
        """
        trained = self._trained
        sizes = {picked.stack_size for picked in trained.picks}
        if not sizes and not trained.timeline:
            sizes = {len(trained.infos)}
        if self._options.bands or self._stack_size - len(found) in sizes:
            return [bands[0] for bands in found.values()]
        return [band for bands in found.values() for band in bands]

    def use(self, choice: QaBandChoice) -> bool:
        """Mask by the chosen QA band, and return whether any raster has it."""
        found = {raster: bands for raster in self._bands_of if (bands := self._find(raster, choice.band))}
        self._used.update(*found.values())
        for raster, qa_bands in found.items():
            flagging = _flagging(choice, qa_bands[0].layer.name, self._options)
            for qa_band in qa_bands if NO_QA not in self._options.qa_flags else ():
                for masked in self._masked_by(qa_band, found):
                    assert masked.raster
                    masked.raster.mask_with(QaBand(raster.file, qa_band.band.number, flagging), masked.band)
        for qa_band in self._leaving_the_stack(found):
            qa_band.band.owner.default_bands.remove(qa_band.band)
        return bool(found)

    def cover_other_dates(self) -> None:
        """Mask the dates of another sensor by the QA band that they have, and warn of dates that have none."""
        for name in SCHEMES:
            self.use(QaBandChoice(name, None))
        for key in self._layers.dated_keys:
            bands = self._layers.bands_of[key]
            bare = [band for band in bands if band.raster and not band.raster.is_masked(band.band)]
            if 0 < len(bare) < len(bands) and self._used.isdisjoint(bands):
                log.warning(
                    "%s: %d of the %d looks have no QA band, so their clouds are not masked; add it, or leave them out",
                    bare[0].band.owner.path,
                    len(bare),
                    len(bands),
                )
                return


def _use_as_asked(masking: _Masking, text: str, dating: Dating) -> None:
    choice = QaBandChoice.of(text)
    if masking.rasters and not masking.use(choice):
        names = [band.layer.name for band in dating.bands if band.raster and band.layer.name]
        remedy = suggest(choice.band, names) if names else "give its number in a plain raster"
        raise GeneoError(f"has no band '{choice.band}' for --qa-band; {remedy}")


def _use_as_trained(masking: _Masking, text: str, options: SceneOptions) -> None:
    """Mask by the QA band that a model was trained with, or else by another sensor's."""
    trained = QaBandChoice.of(text)
    choices = [QaBandChoice(name, None) for name in SCHEMES]
    if not trained.band.isdecimal() or masking.has_a_band_to_spare:
        choices.insert(0, trained)
    if any(map(masking.use, choices)):
        return
    rasters = masking.rasters
    foreign = [raster for raster in rasters if VERSION_TAG not in raster.file.tags]  # a composite is masked already
    if foreign and NO_QA not in options.qa_flags:
        log.warning(
            "%s has no band %s, by which the training masked its clouds; name another with --qa-band, "
            "or give --qa none if the scene is clear",
            foreign[0].file.name,
            trained.band,
        )


def use_qa_bands(dating: Dating, options: SceneOptions, trained: TrainingBands, may_be_series: bool) -> None:
    """Mask plain rasters by the band that --qa-band names, or as a model was trained. Products have their own."""
    if not options.qa_band and not trained.qa_band:
        return
    masking = _Masking(dating, options, trained)
    if options.qa_band:
        _use_as_asked(masking, options.qa_band, dating)
    else:
        _use_as_trained(masking, trained.qa_band, options)
    if may_be_series:
        masking.cover_other_dates()


def warn_of_unused_qa_bands(rasters: Sequence[RasterInput], picked: Sequence[InputBand], options: SceneOptions) -> None:
    """Warn of a raster that has what looks like a QA band, but is not masked by one. Its other dates are not named."""
    reported = set()
    for raster in rasters:
        unused = [band for band in raster.default_bands if band.info.looks_like_qa and band not in picked]
        kind = shape_of(unused[0].info.word) if unused else None
        if kind and kind not in reported and not raster.has_qa_band and NO_QA not in options.qa_flags:
            reported.add(kind)
            log.warning(
                "%s: its band %s looks like QA flags, but no clouds are masked; add --qa-band %s, or --qa none",
                raster.file.name,
                unused[0].info.name,
                unused[0].info.name,
            )


def warn_of_qa_bands(scene: Scene, use: str) -> None:
    """Warn of QA bands that are about to be used as data. `use` says how, such as 'trained on'."""
    for name in dict.fromkeys(info.name for info in scene.infos if info.looks_like_qa):
        log.warning(
            "%s: its band %s looks like QA flags, and is about to be %s; mask with it by --qa-band %s",
            scene.name,
            name,
            use,
            name,
        )
