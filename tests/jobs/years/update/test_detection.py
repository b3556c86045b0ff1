"""The limits between changed and unchanged ground, and between ground and cloud."""

import numpy as np
import pytest

from geneo.jobs.years.update.detection import ChangeDetector, CloudFinder, Misfits
from geneo.mapping.radiometry import ResidualModel

CHANGED = np.s_[:30]
QUIET = np.s_[40:]
NO_SHARP_LIMIT = ChangeDetector(weights=np.ones((1, 2)), biases=np.zeros(1))


def detector_and_misfits(step, bands=6, noise=10):
    """Two dates that differ by noise, and in their first rows by `step` times the noise."""
    rng = np.random.default_rng(0)
    then = rng.normal(1000, 300, (bands, 100, 100)).astype(np.float32)
    now = then + rng.normal(0, noise, then.shape).astype(np.float32)
    misfit = ResidualModel(now.reshape(bands, -1), then.reshape(bands, -1), np.ones(100 * 100, bool))
    now[0, CHANGED] += step * 10
    detector = ChangeDetector.fitted(misfit, now, then, np.ones((100, 100), bool))
    return detector, detector.misfits(now, then)


def changed_by_misfit_alone(step, **options):
    detector, misfits = detector_and_misfits(step, **options)
    return detector.changed(misfits, np.zeros((100, 100), bool))


@pytest.mark.parametrize("bands", [1, 2, 6, 12])
def test_noise_alone_is_no_change(bands):
    assert not changed_by_misfit_alone(0, bands=bands).any()


def test_dates_that_differ_by_far_less_than_their_resolution_show_no_change():
    assert not changed_by_misfit_alone(0.01, noise=0.001).any()


@pytest.mark.parametrize("step", [6, 20, 10_000])
def test_a_change_is_found_and_does_not_spread_however_strong(step):
    changed = changed_by_misfit_alone(step)
    assert changed[:28].mean() > 0.99 and not changed[31:].any()


def test_the_limit_lies_halfway_between_changed_and_unchanged_ground():
    detector, misfits = detector_and_misfits(8)
    halfway = (misfits.sharp[CHANGED].mean() + misfits.sharp[QUIET].mean()) / 2
    assert detector.sharp_limit == pytest.approx(halfway, rel=0.03)


@pytest.mark.parametrize(("step", "medians"), [(0, 1.6), (100, 3)])
def test_the_limit_is_kept_within_its_range(step, medians):
    detector, misfits = detector_and_misfits(step)
    assert detector.sharp_limit == pytest.approx(medians * np.median(misfits.sharp), rel=0.01)


def flips_that_count(wide, flipped):
    detector = NO_SHARP_LIMIT.with_wide_limit(wide, flipped)
    return detector.changed(Misfits(np.zeros_like(wide), wide), flipped)


def flips_every(*periods):
    """Equal runs of 1,000 pixels. In each, the class differs at every so-manieth pixel."""
    return np.concatenate([np.arange(1000) % period == 0 for period in periods])


def test_flips_count_from_the_misfit_at_which_they_are_twice_as_common_as_on_quiet_ground():
    flipped = flips_every(10, 10, 6, 3, 1)
    counted = flips_that_count(np.linspace(0, 5, 5000), flipped)
    assert not counted[:2980].any() and np.array_equal(counted[3000:], flipped[3000:])


def test_flips_that_do_not_follow_the_misfit_never_count_even_beyond_the_sample():
    detector = NO_SHARP_LIMIT.with_wide_limit(np.linspace(0, 5, 5000), flips_every(10, 10, 10, 10, 10))
    assert not detector.changed(Misfits(sharp=np.zeros(1), wide=np.array([100])), np.array([True])).any()


def test_a_few_flips_are_chance_even_if_quiet_ground_has_none():
    flipped = np.append(np.zeros(2000, bool), flips_every(200, 200, 200))
    assert not flips_that_count(np.linspace(0, 5, 5000), flipped).any()


def test_flips_under_a_tiny_misfit_never_count():
    assert not flips_that_count(np.linspace(0, 0.1, 5000), flips_every(10, 10, 10, 1, 1)).any()


@pytest.mark.parametrize(("levels", "is_cloud"), [((190, 1900), False), ((210, 2100), True), ((250, 1000), False)])
def test_cloud_is_on_average_a_whole_range_brighter_than_the_brightest_ground(levels, is_cloud):
    """The third band is constant, and has no say."""
    ground = np.array([np.linspace(0, 100, 1000), np.linspace(0, 1000, 1000), np.full(1000, 5)])
    ground[:2, -2:] = 1e6  # a glint is not the brightest ground
    image = np.float32([*levels, 5])[:, None, None] * np.ones((20, 20), np.float32)
    assert (CloudFinder.fitted(ground).clouds(image) == is_cloud).all()
