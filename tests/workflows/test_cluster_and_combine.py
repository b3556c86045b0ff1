import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image

from geneo.methods.clustering.kmeans import kmeans
from geneo.system.threads import Workers
from tests.files import ROOT, named, read, write

CLUSTER = ("cluster", "planes.tif", "-k", 4, "-o", "map.tif", "--json")
QUARTER = np.indices((40, 80))[1] // 20


@pytest.fixture
def planes():
    """Four stripes, told apart by a plane in thousands and one in thousandths."""
    noise = np.random.default_rng(0).normal(0, 0.03, (2, 40, 80))
    values = (np.array([QUARTER // 2, QUARTER % 2]) + noise) * np.array([1000, 0.001])[:, None, None]
    values[0] += QUARTER % 2 * 20
    values[1, 0, 0] = np.nan
    write("planes.tif", values.astype(np.float32))
    return values


def test_kmeans_ends_at_a_fixed_point_with_the_inertia_it_reports():
    table = np.random.default_rng(0).normal(size=(3, 40_000)).astype(np.float32) * np.float32([[3], [1], [2]])
    found = kmeans(table, 5, 200, np.random.default_rng(0), Workers())
    distances = ((table.T[:, None] - found.centres) ** 2).sum(axis=2)
    means = [table[:, distances.argmin(axis=1) == centre].mean(axis=1) for centre in range(5)]
    assert found.converged and found.inertia == pytest.approx(distances.min(axis=1).sum(), rel=1e-5)
    np.testing.assert_allclose(found.centres, means, atol=0.03)


def test_kmeans_goes_on_from_its_best_start():
    """A single start often puts two centres in one of these 36 blobs."""
    rng = np.random.default_rng(0)
    blobs = np.indices((6, 6)).reshape(2, -1).repeat(100, axis=1)
    table = (blobs + rng.normal(0, 0.1, blobs.shape)).astype(np.float32)
    ideal = ((table - blobs) ** 2).sum()
    inertias = [kmeans(table, 36, 200, np.random.default_rng(seed), Workers()).inertia for seed in range(5)]
    assert np.median(inertias) <= ideal


def test_the_majority_of_its_labels_names_a_cluster(cli, planes):
    rows = np.indices(QUARTER.shape)[0]
    write("labels.tif", np.where(rows < 25, 1 + QUARTER // 2, 3).astype(np.uint8))
    assert cli(*CLUSTER, "--labels", "labels.tif").json["cluster_classes"] == [1, 1, 2, 2]


def test_standardised_planes_count_alike(cli, planes):
    result = cli(*CLUSTER, "--preview", "map.png").json
    np.testing.assert_array_equal(read("map.tif", 1), np.where(np.isnan(planes[1]), 255, QUARTER + 1))
    assert result["converged"] and result["sizes"] == [799, 800, 800, 800] and Image.open("map.png").width > 80
    np.testing.assert_allclose(result["centres"][3], [1020, 0.001], rtol=0.01)
    assert cli(*CLUSTER, "--threads", 1, "--tile", 13).json == result
    assert cli(*CLUSTER, "--no-standardize").json["sizes"] != result["sizes"]


def test_names_overlays_and_next_years_map(cli, planes):
    write(
        "labels.tif",
        np.where(np.indices(QUARTER.shape)[0] < 9, [1, 1, 3, 1][0] + 2 * (QUARTER == 2), 0).astype(np.uint8),
        nodata=0,
        tags=named("wood", "cloud", "rock"),
    )
    rows = np.indices(QUARTER.shape)[0]
    (
        write("cloud.tif", (rows >= 30).astype(np.uint8)),
        write("burn.tif", np.where(rows < 35, 255, 1).astype(np.uint8), nodata=255),
    )
    overlays = ("--overlay", "cloud=cloud.tif", "--overlay", "burn=burn.tif")
    result = cli(*CLUSTER, "--labels", "labels.tif", *overlays, "--model", "m.txt").json
    expected = np.select([np.isnan(planes[1]), rows >= 35, rows >= 30, QUARTER == 2], [255, 4, 2, 3], 1)
    np.testing.assert_array_equal(read("map.tif", 1), expected)
    assert result["names"] == ["wood", "cloud", "rock", "burn"] and sum(result["sizes"]) == 30 * 80 - 1
    assert (
        cli("apply", "m.txt", "planes.tif", "-o", "next.tif", *overlays, "--json", "--answer", "a.tif").json["names"]
        == result["names"]
    )
    np.testing.assert_array_equal(read("next.tif", 1), expected)
    np.testing.assert_array_equal(read("a.tif").argmax(axis=0)[1:30] + 1, expected[1:30])


@pytest.mark.parametrize("table", ["{Bare ground: [1, 3], Wood: 2}", "{1: Bare ground, 2: Wood, 3: bare ground}"])
def test_a_table_in_the_run_file_names_clusters(cli, planes, table):
    Path("run.yaml").write_text(f"planes: planes.tif\nk: 4\nnames: {table}\noutput: map.tif")
    outcome = cli("cluster", "-c", "run.yaml", "--json")
    assert (
        outcome.json["names"] == ["Bare ground", "Wood", "cluster 4"]
        and "no label or name for cluster 4" in outcome.err
    )
    assert read("map.tif", 1)[1, ::20].tolist() == [1, 2, 1, 3]


def test_an_answer_as_overlay_covers_only_what_it_claims_and_a_class_map_is_refused(cli, planes):
    write("answer.tif", QUARTER.astype(np.float32) - 9, tags={"GENEO_THRESHOLD": "-6.5"})
    assert cli(*CLUSTER, "--overlay", "x=answer.tif").json["counts"][-1] == 800
    cli.refuses("cluster", "planes.tif", "-o", "b.tif", "--overlay", "x=map.tif", saying="several classes")
    cli.refuses("combine", "a=answer.tif", "b=map.tif", "-o", "b.tif", saying="several classes")


def test_bad_clustering(cli, planes):
    write("flat.tif", QUARTER.astype(np.uint8))
    cli.refuses("cluster", "flat.tif", "-o", "map.tif", saying="fewer than 12 different")
    cli.refuses(*CLUSTER, "--names", "wood=9", saying="no cluster '9'", status=2)
    cli.refuses(*CLUSTER, "--overlay", "flat.tif", saying="cloud=cloud.tif", status=2)
    cli.refuses(*CLUSTER, "--overlay", "x=planes.tif", saying="a mask needs one")


def test_the_strongest_wins_on_a_common_scale(cli):
    write("a.tif", np.float32([[900, 5100, 3000, 0, np.nan, 1000]]), tags={"GENEO_THRESHOLD": "1000"})
    write("b.tif", np.float32([[0.1, 0.1, 0.9, -0.5, 1, 0]]))
    result = cli("combine", "Grass=a.tif", "wood=b.tif", "-o", "map.tif", "--json").json
    assert read("map.tif").ravel().tolist() == [2, 1, 2, 0, 255, 0] and result["overlap_share"] == 2 / 5
    assert result["names"] == ["unclassified", "Grass", "wood"]
    cli("combine", "Grass=a.tif", "wood=b.tif", "-o", "map.tif", "--threshold", "wood=0.95")
    assert read("map.tif").ravel().tolist() == [0, 1, 1, 0, 255, 0]


def test_three_masks_make_eight_colours(cli):
    for place, name in enumerate("rgb"):
        write(f"{name}.tif", np.uint8([[*(code >> place & 1 for code in range(8)), 255]]), nodata=255)
    result = cli("combine", "x=r.tif", "y=g.tif", "z=b.tif", "--rule", "rgb", "-o", "map.tif", "--json").json
    with rasterio.open("map.tif") as combined:
        assert combined.read(1).ravel().tolist() == [*range(8), 255] and combined.colormap(1)[5] == (255, 0, 255, 255)
    assert result["overlap_share"] == 0.5 and result["names"][3] == "x + y"
    cli.refuses("combine", "x=r.tif", "--rule", "rgb", "-o", "m.tif", saying="needs three", status=2)


def test_the_example_makefile_runs_in_parallel_and_only_once():
    command = ["make", "-j2", "-f", ROOT / "examples/landcover/Makefile", f"GENEO={sys.executable} -m geneo"]
    alone = {key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "MFLAGS"))}
    first = subprocess.run([*command, "MIN_ACCURACY=0.9"], capture_output=True, text=True, env=alone)
    assert first.returncode == 0 and first.stdout.count(" evolve-feature ") == first.stdout.count(" apply ") == 6, (
        first.stderr
    )
    assert set(np.unique(read("out/landcover/landcover.tif"))) == set(range(1, 8))
    assert subprocess.run([*command, "-q"], env=alone).returncode == 0
