"""`geneo zones` against exactextract and rasterstats: python benchmarks/zones.py NC_FOLDER WORK_FOLDER

The map is the North Carolina land-cover map, mirrored to the size of a Landsat scene. The zones are synthetic.
"""

import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas
import rasterstats
import scenes
import shapely
from processes import GENEO, print_row, run

SIDE = 7800  # pixels
FIELDS = 50_000
CHECKED = 2000  # of the fields, with rasterstats, which takes minutes for them all
PIXEL_HECTARES = 0.09
ROUNDS = 3
# This reads the map and the zones, finds each zone's classes and its commonest, and writes them with the shapes.
EXACTEXTRACT = """
import sys, exactextract, geopandas, pandas, rasterio
_, path, zones, output = sys.argv
zones = geopandas.read_file(zones)
with rasterio.open(path) as classes:
    found = exactextract.exact_extract(
        classes, zones.to_crs(classes.crs), ["unique", "frac", "count", "majority"], output="pandas"
    )
rows = [dict(zip(map(str, row.unique), row.frac * row.count)) for row in found.itertuples()]
zones.join(pandas.DataFrame(rows)).assign(majority=found.majority).to_file(output)
"""


def parcels(path: Path, count: int, side: int, longest_edge: float, crs: str = scenes.GRID["crs"]) -> Path:
    """Write polygons that tile a map of this side, and reach a little beyond it. An existing file is kept."""
    if path.exists():
        return path
    corners = [scenes.GRID["transform"] * (edge, edge) for edge in (-20, side + 20)]
    extent = shapely.envelope(shapely.multipoints(corners))
    seeds = np.random.default_rng(0).uniform(extent.bounds[:2], extent.bounds[2:], (count, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=extent))
    polygons = shapely.segmentize(shapely.intersection(cells, extent), longest_edge)
    names = [f"{number:06}" for number in range(count)]
    geopandas.GeoDataFrame({"name": names}, geometry=polygons, crs=scenes.GRID["crs"]).to_crs(crs).to_file(path)
    return path


def differing_fields(scene: Path, table: Path) -> int:
    """Among CHECKED of the table's fields, the number in which rasterstats counts other pixels of any class."""
    fields = geopandas.read_file(table).sample(CHECKED, random_state=0)
    theirs = pandas.DataFrame(rasterstats.zonal_stats(fields.geometry, scene, categorical=True)).fillna(0)
    ours = fields[[f"class_{code}_ha" for code in theirs]].to_numpy() / PIXEL_HECTARES
    return int((ours.round() != theirs.to_numpy()).any(axis=1).sum())


def main(nc: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    _, cover = scenes.valid_part(nc)
    scene = scenes.mirrored(work / f"cover{SIDE}.tif", cover, SIDE, SIDE, **scenes.TILED)
    larger = scenes.mirrored(work / f"cover{2 * SIDE}.tif", cover, 2 * SIDE, 2 * SIDE, **scenes.TILED)
    fields = parcels(work / "fields.gpkg", FIELDS, SIDE, 200)
    in_degrees = parcels(work / "fields-degrees.gpkg", FIELDS, SIDE, 200, "EPSG:4326")
    ours = work / "zones.gpkg"

    print("| Run | Time | Peak memory | Time over geneo's |\n|---|---|---|---|")
    cost = run(*GENEO, "zones", scene, fields, "-o", ours, repeat=ROUNDS)
    print_row(f"{FIELDS:,} fields, to a GeoPackage", cost, "")
    theirs = work / "exactextract.gpkg"
    theirs.unlink(missing_ok=True)
    peer = run(sys.executable, "-c", EXACTEXTRACT, scene, fields, theirs)
    print_row("The same with exactextract", peer, f"{peer.seconds / cost.seconds:.1f}")
    differing = differing_fields(scene, ours)

    for title, arguments in {
        "The fields in longitude and latitude": (scene, in_degrees),
        "Five maps": (*[scene] * 5, fields),
        f"As many fields on {2 * SIDE:,} x {2 * SIDE:,}": (larger, parcels(work / "wide.gpkg", FIELDS, 2 * SIDE, 400)),
        "12 districts with a corner every 3 m": (scene, parcels(work / "districts.gpkg", 12, SIDE, 3)),
    }.items():
        print_row(title, run(*GENEO, "zones", *arguments, "-o", ours, repeat=ROUNDS), "")
    print(f"\nrasterstats counts other pixels in {differing} of {CHECKED:,} fields")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
