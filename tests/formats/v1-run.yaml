training:
  - {scene: [../../sample_data/post.tif], labels: v1-labels.tif}
bands: red,nir
class: Forêt
preset: paper
min_samples: 50
holdout: 0
seed: 3
