"""The runs of pixels in polygons, against a test of each centre."""

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st

from geneo.labels.runs import Edges, ranges
from geneo.raster.window import Window

WHOLE = Window(-3, -2, 12, 14)
COLUMNS, ROWS = np.meshgrid(np.arange(WHOLE.left, WHOLE.right) + 0.5, np.arange(WHOLE.top, WHOLE.bottom) + 0.5)


def times_counted(polygons, tile=99, united=False):
    edges = Edges(np.array(polygons, object))
    counts = np.zeros(WHOLE.shape, int)
    for window in WHOLE.split(tile, tile):
        runs = edges.runs(np.arange(len(polygons)), window)
        if united:
            runs = runs._replace(numbers=0 * runs.numbers).united(window)
        pixels = ranges(runs.starts, runs.ends)
        counts[window.within(WHOLE)] = np.bincount(pixels, minlength=window.area).reshape(window.shape)
    return counts


def holds_centres(polygon):
    """Whether an odd number of edges pass to the left of each centre."""
    inside = np.zeros(WHOLE.shape, bool)
    for ring in [polygon.exterior, *polygon.interiors]:
        for (x0, y0), (x1, y1) in zip(ring.coords[:-1], ring.coords[1:], strict=True):
            inside ^= ((y0 > ROWS) != (y1 > ROWS)) & (x0 + (ROWS - y0) / (y1 - y0) * (x1 - x0) < COLUMNS)
    return inside


@given(st.integers(0, 10**6), st.sampled_from([4, 7, 99]))
def test_runs_hold_the_centres_inside_any_rings(seed, tile):
    rings = np.random.default_rng(seed).uniform(-8, 20, (3, 2, 6, 2))
    polygons = [shapely.Polygon(outline, [hole]) for outline, hole in rings]
    expected = sum(map(holds_centres, polygons))
    np.testing.assert_array_equal(times_counted(polygons, tile), expected)
    np.testing.assert_array_equal(times_counted(polygons, tile, united=True), expected > 0)


@pytest.mark.parametrize("seed", range(10))
def test_neighbours_share_out_the_centres_on_their_edges(seed):
    """Every corner is a centre but for a rounding error, which differs between the neighbours that share it."""
    random = np.random.default_rng(seed)
    corners = [*(random.integers(-4, 15, (30, 2)) + 0.5), *shapely.box(-9.5, -9.5, 19.5, 19.5).exterior.coords]
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(corners)))
    triangles[::2] = shapely.segmentize(triangles[::2], 1.7)
    rings = [shapely.get_coordinates(triangle)[:-1] for triangle in triangles]
    triangles = [shapely.Polygon(ring + random.normal(0, 1e-10, ring.shape)) for ring in rings]
    assert (times_counted(triangles, tile=5) == 1).all()


def test_a_centre_on_an_edge_goes_to_the_left_and_downwards():
    rows, columns = np.nonzero(times_counted([shapely.box(0.5, 0.5, 1.5, 1.5)]))
    assert (rows + WHOLE.top).tolist() == [0] and (columns + WHOLE.left).tolist() == [1]
