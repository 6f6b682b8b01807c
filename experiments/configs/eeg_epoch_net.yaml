# EEGEpochNet on the supplement's data: 10 s of one channel as five epochs, contaminated in two stages.
data:
  sfreq: 256
  window: 10
  epoch: 2
  highpass: 0.5
  lowpass: 80
  notch: [50]
  filter_order: 2
  normalisation: training
  classes: [eyem, musc, elec, pulse, chew, shiv, artf]  # any of these makes an epoch bad
simulation:
  recipe: eeg_epoch_net
  recordings: 900
split: {train: 0.7, val: 0.1, test: 0.2}
training:
  pretrain_epochs: 3  # on the training signals and, with a folder of sources, its raw/
  epochs: 50
  patience: 15
  batch_size: 64
  learning_rate: 0.003
  schedule: cosine
  flip: true
models:
  - architecture: EEGEpochNet
