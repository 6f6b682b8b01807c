# Adapt a saved classifier to a new device: python -m experiments.run fine_tune --from CHECKPOINT --data DIR
# The recipe comes from the checkpoint, and the classes from the new labels.
transfer:
  mapping: auto       # by name, then by nearest position; inputs that are left repeat a channel
  channel_map: {}     # or choose yourself, as {model input: channel of the device}
  from_scratch: true  # train the same network without transfer too
split: {train: 0.6, val: 0.2, test: 0.2, folds: 3}
training:
  freeze: 0  # layers kept as they are, counted from the input; a list is searched
  epochs: 6  # few and short, for a few people; raise them for hours of labels
  steps_per_epoch: 25
  patience: 5
  batch_size: 16
  optimizer: adamw
  learning_rate: 0.002
  beta_2: 0.99
  schedule: cosine
  dropout: 0.25
  class_weights: true
  gain: 2
