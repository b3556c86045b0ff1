# A short burn index: geneo evolve-equation -c configs/equation.yaml -o burn.txt
scene: [../sample_data/pre.tif, ../sample_data/post.tif]
labels: ../sample_data/train.tif
class: burn
max-size: 15
max-bands: 4
