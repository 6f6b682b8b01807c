# Ackermann and Maiwald's best CNN (Table 3). Add `head: paper` for their output layer.
data:
  sfreq: 128
  window: 5
  classes: [musc, eyem]
simulation: {fresh: false}
training:
  xla: true  # measured to help this model on a CPU
  epochs: 50
  patience: 5
  batch_size: 16
  optimizer: adam
  learning_rate: 0.001
  keep_clean: 0  # as in the paper, train only on windows with an artifact
  gain: 2
  channel_gain: 1.3
models:
  - architecture: CNNAttentionNetwork
    num_conv_layers: 6
    attention: true
    num_heads: 8
    num_layers: 1
    num_units: 320
    dropout: 0.3
