# Tree GP as published, with a count of the bands that runs choose: geneo evolve-equation -c configs/equation-paper.yaml -o grass.txt
scene: ../sample_data/post.tif
labels: ../sample_data/train.tif
class: grass
preset: paper
per-class: 10
runs: 5
