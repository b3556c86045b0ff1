# GENIE as published, on the synthetic sample: geneo evolve-feature -c configs/feature-paper.yaml -o forest.txt
scene: ../sample_data/post.tif
labels: ../sample_data/train.tif
class: forest
preset: paper
population: 50
genes: 20
scratch-planes: 3
generations: 50
