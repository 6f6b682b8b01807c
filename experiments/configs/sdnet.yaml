# SDNet on the task of docs/papers.md: one channel, 5 s at 256 Hz, a 1 s eye artifact in each third, at -5 to 5 dB.
# It is validated and tested on that alone, but also trains on clean EEG and on artifacts at any place.
data:
  sfreq: 256
  window: 5
  highpass: null  # the sources are filtered before they are mixed
  notch: []
  normalisation: window
  classes: [artf]
  label_map: {eyem: artf, musc: artf, elec: artf, pulse: artf}  # one mask for whatever is mixed in
simulation:
  recipe: sdnet
  kinds: [eye]  # or [muscle], [motion], or several
  snr: [-5, 5]
  convention: power
  recordings: 550
  clean_fraction: 0.08  # of the training segments; with both at 0 every window has an artifact in each third
  anywhere_fraction: 0.12
split: {train: 0.7, val: 0.1, test: 0.2}
training:
  epochs: 50
  patience: 15
  batch_size: 64
  optimizer: muon
  learning_rate: 0.012
  weight_decay: 0.05
  beta_2: 0.99
  schedule: cosine
  flip: false  # true also covers channels on which blinks point down
models:
  - architecture: SegmentationDenoisingNet
    denoiser: cnn  # or multi_branch, lstm or spectral
    num_layers: 6
    segmenter_stride: 8
