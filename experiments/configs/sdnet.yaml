# SDNet on the document's task: one channel, 5 s at 256 Hz, a 1 s eye artifact in each third, at -5 to 5 dB.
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
split: {train: 0.7, val: 0.1, test: 0.2}
training:
  epochs: 55
  patience: 15
  batch_size: 32
  learning_rate: 0.003
  segmenter_learning_rate: 0.005
  schedule: cosine
  flip: false  # true also covers channels on which blinks point down
models:
  - architecture: SegmentationDenoisingNet
    denoiser: cnn  # or multi_branch, or lstm
    num_layers: 6
    segmenter_stride: 8
