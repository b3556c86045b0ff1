"""Whether a series has looks when its model needs them.

What a gap costs depends on the model: one cloudy month hardly moves a mean over six, but ruins a term that has no other
month. So training tries it out. It takes runs of periods from a sample of its scene, fills them in as a gap would be,
and records how much of the map changes. That is the run's *loss*. A new series is judged by the losses of its own gaps.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.bands import Timeline
from geneo.mapping.checks.survey import Cells
from geneo.mapping.filling import SeriesReport, looks_outside, run_names
from geneo.methods.program import Bands, Program
from geneo.model.training_summary import Run
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.looks import Series
from geneo.text.columns import percent

Losses = Mapping[Run, float]

# Gaps are tried on this part of a survey.
_CELLS = 25
_CELL_SIDE = 14
_FEWEST_OF_A_CLASS = 20  # pixels, for a class to count by itself
_FEW_PERIODS = 24  # with more, only some of the runs are tried
_LEAST_GAIN = 0.02  # a run is recorded if it loses this much more than the runs within it do together

_MOST_LOSS = 0.2
_NOTABLE = 0.25  # of the worst loss, above which a run is named
_LOSS_OF_ALL = 0.7  # what is assumed for a model that has no losses: the sum over all of its periods
_MOST_OUTSIDE = 1 / 3  # of the looks


def _lengths(count: int, shortest: int) -> Iterator[int]:
    """The lengths of run that are tried in a calendar of `count` periods. The longest leaves a single period."""
    growth = 1.5 if count <= _FEW_PERIODS else 2
    length = shortest
    while length < count - 1:
        yield length
        length = max(length + 1, int(growth * length))
    if count > 1:
        yield count - 1


def _runs(count: int, periods_read: int) -> Iterator[Run]:
    """The runs that are tried, shortest first.

    Each costs a run of the model. So in a long calendar they start some periods apart, and a model that reads many
    periods, and so hardly needs any one of them, is spared the shortest.
    """
    shortest = max(1, math.ceil(periods_read / _FEW_PERIODS))
    for length in _lengths(count, shortest):
        step = 1 if count <= _FEW_PERIODS else max(shortest, length // 2)
        for first in sorted({*range(0, count - length, step), count - length}):
            yield Run(first, first + length - 1)


def _without(run: Run, bands: Bands, reads: Sequence[int], timeline: Timeline) -> Bands:
    """The bands as they would be without a look in the run. They must hold every period of the layers that are read."""
    last_period = timeline.calendar.count - 1
    before = run.first - 1 if run.first else run.last + 1
    after = run.last + 1 if run.last < last_period else before
    filled = dict(bands)
    for band in reads:
        period = timeline.period_of(band)
        if run.first <= period <= run.last:
            early, late = (bands[end * timeline.width + timeline.layer_of(band)] for end in (before, after))
            filled[band] = early + (late - early) * ((period - before) / max(1, after - before))
    return filled


def _pixel_weights(classes: Array) -> Array:
    """Weights that add up to 1. Half is shared evenly among the classes, so that the loss of a rare class shows."""
    counts = np.bincount(classes)
    by_class = 1 / np.maximum(counts, _FEWEST_OF_A_CLASS)[classes]
    return (by_class / by_class.sum() + 1 / len(classes)) / 2


def _worst_runs(losses: Losses) -> tuple[float, list[Run]]:
    """The runs that lose most together, of those that do not overlap, and their joint loss."""
    best: dict[int, tuple[float, list[Run]]] = {-1: (0.0, [])}  # by the last period that the runs may cover
    for run in sorted(losses, key=lambda run: run.last):
        earlier_loss, earlier_runs = best[max(last for last in best if last < run.first)]
        with_this_run = (earlier_loss + (1 - earlier_loss) * losses[run], [*earlier_runs, run])
        best[run.last] = max(best[max(best)], with_this_run)
    return best[max(best)]


def measure_losses(program: Program, timeline: Timeline, cells: Cells) -> dict[Run, float]:
    """The loss of each run that matters. The cells must hold every period of the layers that the program reads."""
    whole = Window(0, 0, *cells.lattice.shape)
    part = Lattice.over(whole, _CELLS, _CELL_SIDE)
    image = np.empty((len(cells.bands), *part.shape), program.precision)
    part.copy_into(image, whole, cells.image)
    bands = dict(zip(cells.bands, image, strict=True))
    classes = program.run(bands).classes
    is_mapped = classes != INVALID
    if not is_mapped.any():
        return {}
    weights = _pixel_weights(classes[is_mapped])

    periods_read = {timeline.period_of(band) for band in program.reads if timeline.is_dated(band)}
    losses: dict[Run, float] = {}
    for run in _runs(timeline.calendar.count, len(periods_read)):
        if periods_read.isdisjoint(run.periods):
            continue
        has_changed = program.run(_without(run, bands, program.reads, timeline)).classes != classes
        loss = round(float(weights @ has_changed[is_mapped]), 2)
        within = {other: losses[other] for other in losses if run.first <= other.first and other.last <= run.last}
        if loss >= _worst_runs(within)[0] + _LEAST_GAIN:
            losses[run] = loss
    return losses


def _even_losses(report: SeriesReport) -> Losses:
    """Losses for a model that was typed or edited, in which every period that is read counts alike."""
    periods = [period for period, share in enumerate(report.filled) if share is not None]
    return {Run(period, period): _LOSS_OF_ALL / len(periods) for period in periods}


def _clear_shares(series: Series, report: SeriesReport) -> Array:
    """Each period's share of clear ground. One that was not read is taken to be clear if it has a look at all."""
    pairs = zip(series.observed_shares, report.filled, strict=True)
    return np.array([observed if filled is None else 1 - filled for observed, filled in pairs])


def _share_lost(clear_now: Array, clear_then: Array) -> float:
    """Of the ground that training saw in a run, about the share that has no look now. Both hold the run's periods."""
    seen_then = clear_then.max()
    return max(0.0, float(1 - clear_now.max() / seen_then)) if seen_then else 0.0


def gap_loss(trained: Timeline, losses: Losses | None, series: Series, report: SeriesReport) -> tuple[float, list[int]]:
    """The likely loss from the gaps that this series has and the training had not, and the periods that cause it."""
    clear_now = _clear_shares(series, report)
    clear_then = np.array(trained.clear or np.ones(len(clear_now)))
    expected = {}
    for run, loss in (_even_losses(report) if losses is None else losses).items():
        if run.last < len(clear_now):
            expected[run] = loss * _share_lost(clear_now[run.periods], clear_then[run.periods])
    total, runs = _worst_runs(expected)
    worst = max((expected[run] for run in runs), default=0)
    notable = [run for run in runs if expected[run] > _NOTABLE * worst]
    return total, [period for run in notable for period in run.periods]


def gap_problem(loss: float, periods: Sequence[int], report: SeriesReport) -> str | None:
    if loss <= _MOST_LOSS:
        return None
    return (
        f"much of it has no clear look in {run_names(report.calendar, periods)}, which the model relies on; such gaps "
        f"changed about {percent(loss)} of the training's map; add looks from then, or use geneo update"
    )


def calendar_problem(series: Series) -> str | None:
    """A warning if many looks were of no use, as when a model of one year is given two."""
    outside = looks_outside(series)
    if outside <= _MOST_OUTSIDE * len(series.looks):
        return None
    return (
        f"{outside} of its {len(series.looks)} looks lie outside the model's {series.timeline.calendar}; "
        "give the dates of one such span at a time, or train a model for these dates, or one with --every step, "
        "which goes by the dates' order alone"
    )
