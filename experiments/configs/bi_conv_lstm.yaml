# Ackermann and Maiwald's best LSTM (Table 3), with 247,730 parameters for 19 channels.
data:
  sfreq: 128
  window: 5
  classes: [musc, eyem]
simulation: {fresh: false}
training:
  epochs: 50
  patience: 5
  batch_size: 16
  optimizer: adam
  learning_rate: 0.001
  keep_clean: 0  # as in the paper, train only on windows with an artifact
  gain: 2
  channel_gain: 1.3
models:
  - architecture: BiConvLSTM
    bidirectional: true
    num_lstm_layers: 1
    num_hidden_units: 128
    num_conv_layers: 2
    num_dense_layers: 0  # the paper's one dense layer is the output
    dropout: 0.5
