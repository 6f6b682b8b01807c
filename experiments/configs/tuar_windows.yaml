# TUAR's five types of artifact, or clean, as one label for each 5 s window. Run it with --data on TUAR's edf folder.
# docs/data.md says how this differs from the published set-ups.
data:
  montage: tcp
  sfreq: 256
  highpass: 0.1
  lowpass: 75
  notch: [60]
  window: 5
  classes: [eyem, chew, musc, shiv, elec]  # of two that last equally long, as in eyem_musc, the first is the label
  min_coverage: 0.3  # a window in which no type lasts 1.5 s is clean
split: {train: 0.8, val: 0.1, test: 0.1}
training:
  epochs: 30
  batch_size: 32
  learning_rate: 0.003
  schedule: cosine
  class_weights: true
  flip: true
  swap_hemispheres: true
models:
  - architecture: WindowCNN
