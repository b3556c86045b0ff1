from functools import partial

import numpy as np
import pytest

from geneo.kernels import classes, edges, median, moments, morphology
from geneo.kernels.gaussian import gaussian
from tests import naive

WINDOWS = {
    "erode": (morphology.erode, naive.erode),
    "dilate": (morphology.dilate, naive.dilate),
    "mean": (moments.mean, partial(naive.window, np.nanmean)),
    "deviation": (moments.deviation, partial(naive.window, np.nanstd)),
    "median": (median.median, partial(naive.window, np.nanmedian)),
}


def plane(shape, dtype=np.float64, gaps=0.15, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(100, 30, shape).astype(dtype)
    values[rng.random(shape) < gaps] = np.nan
    return values


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("shape", range(9))
def test_every_shape_and_radius_equals_the_naive_window(name, shape):
    fast, slow = WINDOWS[name]
    values = plane((27, 31))
    for radius in [*range(1, 11), 17]:
        np.testing.assert_allclose(fast(values, radius, shape), slow(values, radius, shape), rtol=1e-9, atol=1e-5)


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (9, 1), (130, 1400)])
@pytest.mark.parametrize("gaps", [0, 0.0001, 1])
def test_float32_planes_of_any_size(name, size, gaps):
    fast, slow = WINDOWS[name]
    values = plane(size, np.float32, gaps)
    result = fast(values, 2, 1)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, slow(values, 2, 1), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gaussian_and_edges(dtype):
    values = plane((60, 700), dtype)
    for radius in (1, 2, 7):
        np.testing.assert_allclose(gaussian(values, radius), naive.gaussian(values, radius), rtol=1e-5)
    np.testing.assert_allclose(edges.sobel(values), naive.sobel(values), atol=1e-3)
    np.testing.assert_allclose(edges.laplacian(values), naive.laplacian(values), atol=1e-3)


@pytest.mark.parametrize("name", [*WINDOWS, "gaussian"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_crop_gives_the_same_bits_as_the_whole(name, dtype):
    fast = WINDOWS[name][0] if name in WINDOWS else lambda values, radius, _: gaussian(values, radius)
    values = plane((200, 1500), dtype, gaps=0.00002)
    for shape in (0, 1, 4):
        crop = fast(values[37:150, 411:1003].copy(), 3, shape)
        np.testing.assert_array_equal(crop[3:-3, 3:-3], fast(values, 3, shape)[40:147, 414:1000])


@pytest.mark.parametrize("shape", range(9))
def test_opening_and_closing_bracket_the_image_and_are_idempotent(shape):
    values = plane((40, 40))
    opened, closed = morphology.opening(values, 3, shape), morphology.closing(values, 3, shape)
    valid = ~np.isnan(values)
    assert (opened <= values)[valid].all() and (values <= closed)[valid].all()
    np.testing.assert_array_equal(morphology.opening(opened, 3, shape), opened)


def test_a_constant_plane_has_no_spread_or_edges():
    values = np.full((20, 20), 12345.0, np.float32)
    for result in (moments.deviation(values, 5, 1), edges.sobel(values), edges.laplacian(values)):
        assert not result.any()


@pytest.mark.parametrize("radius", [1, 2, 5])
def test_majority(radius):
    index = np.random.default_rng(1).choice(np.array([0, 1, 7, 255], np.uint8), (30, 33))
    np.testing.assert_array_equal(classes.majority(index, radius), naive.majority(index, radius))


@pytest.mark.parametrize("gaps", [0, 0.0005, 0.2, 1])
@pytest.mark.parametrize("size", [(1, 1), (3, 90), (90, 3), (150, 130)])
def test_the_gaussian_around_gaps_and_edges(size, gaps):
    values = plane(size, gaps=gaps)
    values[60:90, 20:100] = np.nan
    for radius in (1, 4, 16):
        np.testing.assert_allclose(gaussian(values, radius), naive.gaussian(values, radius), rtol=1e-12)
