# The bundled model: `artifact_net`, trained further on patients' EEG and real artifacts. `make bundled` runs it twice.
transfer: {source: artifact_net, from_scratch: false}
simulation:
  recipe: any_recording
  duration: 16
  recordings: 3000  # for each pass; the training part is mixed anew every time
split: {train: 0.76, val: 0.14, test: 0.1}  # as in artifact_net, so that nobody changes sides
training:
  epochs: 18
  steps_per_epoch: 500
  patience: 18
  batch_size: 64  # channels
  optimizer: muon
  learning_rate: 0.0015
  weight_decay: 0.05
  beta_2: 0.99
  schedule: cosine
