# The six models of Ackermann and Maiwald's Table 4. The run's trials.md is the table.
data:
  sfreq: 128
  window: 5
  classes: [musc, eyem]
simulation: {fresh: false}
training: {epochs: 50, patience: 5, batch_size: 16, keep_clean: 0}
models:
  - {name: "(i) CNN with attention", architecture: CNNAttentionNetwork}
  - {name: "(ii) CNN without attention", architecture: CNNAttentionNetwork, attention: false}
  - {name: "(iii) Attention with dense", architecture: CNNAttentionNetwork, convolution: false}
  - {name: "(iv) Bidirectional LSTM with CNN", architecture: BiConvLSTM}
  - {name: "(v) Multi-layer LSTM with CNN", architecture: BiConvLSTM, bidirectional: false, num_lstm_layers: 2}
  - {name: "(vi) Bidirectional LSTM without CNN", architecture: BiConvLSTM, num_conv_layers: 0}
