# A small search in two rounds: about three minutes on two cores. docs/configs.md lists every key.
seed: 0
data: {window: 5, sfreq: 128, classes: [musc, eyem]}
simulation: {fresh: false}  # used only without --data: the same 50 synthetic patients in every epoch

training:
  epochs: 6
  steps_per_epoch: 60  # a fixed count, so that the time does not depend on the corpus
  batch_size: 8
  learning_rate: 0.01
  schedule: cosine
  keep_clean: 0.5  # undersample: keep half of the windows that have no artifact
  gain: 4          # people differ in amplitude and offset, so vary both
  channel_gain: 1.3
  drift: 4

models:  # round 1, the architecture: every list is searched
  - architecture: CNNAttentionNetwork
    attention: [true, false]
    num_heads: 2
    num_conv_layers: 5
    num_filters: 16
    num_units: 64
  - architecture: BiConvLSTM
    num_conv_layers: [0, 1]
    num_hidden_units: 32
    stride: 8

search: {top: 1}
second_round:  # on the best `top` of round 1
  optimizer: adam
  learning_rate: [0.005, 0.01]
  dropout: 0.1
