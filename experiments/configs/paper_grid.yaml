# Table 3 of Ackermann and Maiwald: 941 architectures, then 27 settings on each of the best five. It needs a GPU.
data:
  sfreq: 128
  window: 5
  classes: [musc, eyem]
simulation: {fresh: false}
training: {epochs: 50, patience: 5, batch_size: 64, keep_clean: 0}
models:
  - architecture: CNNAttentionNetwork
    num_conv_layers: [1, 2, 3, 4, 6]
    attention: [true, false]
    num_heads: [4, 8]  # searched only with attention
    num_layers: [1, 2, 3]
  - architecture: BiConvLSTM
    bidirectional: [true, false]
    num_lstm_layers: [1, 2, 4, 5, 6, 7, 8]
    num_hidden_units: [32, 64, 128, 256]
    num_conv_layers: [1, 2, 3, 4]
    num_dense_layers: [0, 1, 2, 4]
search: {top: 5}
second_round:
  optimizer: [sgd, adam, adagrad]
  learning_rate: [0.0001, 0.001, 0.01]
  dropout: [0.3, 0.4, 0.5]
