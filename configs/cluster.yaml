# Clusters named by hand: geneo cluster -c configs/cluster.yaml -o cover.tif
# Run it once without `names` and look at the map; the same planes and seed give the same numbers.
planes: ../sample_data/pre.tif
clusters: 5
names:
  water: 1
  forest: 2
  grass and shrub: [3, 4]
  bare ground: 5
overlay:
  burn: ../sample_data/perimeter.geojson
