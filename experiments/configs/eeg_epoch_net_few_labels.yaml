# F1 against the share of labels, with and without pre-training. See the run's plots/label_curve.png and tsne.png.
base: eeg_epoch_net
simulation: {fresh: false}  # fresh mixtures would be an endless supply of labels
training:
  label_share: [0.01, 0.1, 1.0]
  pretrain_epochs: [0, 3]
  epochs: 6
  steps_per_epoch: 50
  batch_size: 32
