# Part I of ter Braak's thesis: one class for each of 12 bipolar channels in each 2 s window.
data:
  channels: [F7-T3, T3-T5, F8-T4, T4-T6, T3-C3, C3-CZ, CZ-C4, C4-T4, F3-C3, C3-P3, F4-C4, C4-P4]
  highpass: 0.5
  lowpass: 35
  notch: []
  filter_order: 4
  sfreq: 100
  window: 2
  step: 1
  classes: [eyem, musc, elec]
simulation:
  recipe: ter_braak
  snr: [-10, 5]
  convention: power
  recordings: 150
split: {train: 0.64, val: 0.16, test: 0.2, folds: 5}
training:
  epochs: 18
  patience: 10
  batch_size: 32
  optimizer: adamw
  learning_rate: 0.003
  schedule: cosine
  class_weights: true
  keep_clean: 0.5
  swap_hemispheres: true  # keeps the model from learning on which side an artifact lies
  beta_2: 0.99
  weight_decay: 0.05
smoothing: {eyem: 5, musc: 3, elec: 5}  # seconds over which each class is averaged
models:
  - architecture: MultiChannelCNN
    dropout: 0.05
