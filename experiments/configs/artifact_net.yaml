# Any montage, four types of artifact, and their repair. It is the first stage of `make bundled`.
simulation:
  recipe: any_montage
  duration: 16
  recordings: 4000  # for each pass; the training part is mixed anew every time
split: {train: 0.76, val: 0.14, test: 0.1}
training:
  epochs: 56
  steps_per_epoch: 500
  patience: 56
  batch_size: 64  # channels
  optimizer: muon
  learning_rate: 0.003
  weight_decay: 0.05
  beta_2: 0.99
  schedule: cosine
models:
  - architecture: ArtifactNet
