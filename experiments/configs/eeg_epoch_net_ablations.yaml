# The four designs of the supplement's Figure 2. The run's trials.md is the table.
base: eeg_epoch_net
training: {pretrain_epochs: 0, epochs: 8, batch_size: 32}
models:
  - {name: single-level, architecture: EEGEpochNet, multi_level: false, gru: false}
  - {name: multi-level, architecture: EEGEpochNet, multi_level: true, gru: false}
  - {name: single-level with GRU, architecture: EEGEpochNet, multi_level: false, gru: true}
  - {name: multi-level with GRU, architecture: EEGEpochNet, multi_level: true, gru: true}
