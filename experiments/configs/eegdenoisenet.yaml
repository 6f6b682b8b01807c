# EEGdenoiseNet's eye artifacts: one channel, 2 s at 256 Hz. Give the folder of its three arrays as --data.
data:
  sfreq: 256
  window: 2
  highpass: null  # the epochs are filtered already
  notch: []
  normalisation: window
  classes: [artf]
  label_map: {eyem: artf, musc: artf}
simulation:
  recipe: eegdenoisenet_benchmark
  kinds: [eye]
  snr: [-7, 2]
  convention: power
  group_copies: true  # false splits by position as the papers do, which leaks
  recordings: 1000
  clean_fraction: 0.05
  shifted_fraction: 0.2  # without any, the network learns the clean epochs by heart within a few passes
split: {train: 0.8, val: 0.1, test: 0.1}
training:
  epochs: 20
  patience: 20
  batch_size: 64
  optimizer: muon
  learning_rate: 0.004  # at 0.012 a training of this length diverges
  weight_decay: 0.05
  beta_2: 0.99
  schedule: cosine
models:
  - architecture: SegmentationDenoisingNet
    denoiser: spectral
    num_layers: 4
    stride: 32
    segmenter_stride: 32  # an artifact fills its segment, so the mask need not be fine
