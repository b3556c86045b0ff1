# A burn scar from two dates and a perimeter: geneo evolve-feature -c configs/feature-burn.yaml -o burn.txt
# Add an entry to `training` for each further fire; several scenes make a model that carries over better.
training:
  - scene: [../sample_data/pre.tif, ../sample_data/post.tif]
    labels: ../sample_data/perimeter.geojson
background: 0
class: burn
seed: 3
