# A short tree for every class of the synthetic sample: geneo train-tree -c configs/tree.yaml -o tree.txt
scene: [../sample_data/pre.tif, ../sample_data/post.tif]
labels: ../sample_data/train.tif
max-leaves: 16
fitness: balanced
