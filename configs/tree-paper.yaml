# BTGA+ as published, on a random sample of the labels: geneo train-tree -c configs/tree-paper.yaml -o tree.txt
scene: [../sample_data/pre.tif, ../sample_data/post.tif]
labels: ../sample_data/train.tif
preset: paper
criterion: twoing
sample: 0.05
