# Table 1 of ter Braak's thesis: 20 Bayesian trials of five folds each. It needs a GPU.
base: multi_channel_cnn
search: {method: bayesian, max_trials: 20}
training:
  epochs: 100
  patience: 10
  batch_size: [128, 256, 512, 1024]
  learning_rate: [0.00001, 0.0001]
models:
  - architecture: MultiChannelCNN
    num_conv_layers: [9, 10, 11]
    kernel_size: [3, 5, 7]
    dropout: {min: 0.0, max: 0.5}
