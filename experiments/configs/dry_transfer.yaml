# Part II of ter Braak's thesis: from a wet 10-20 cap to a dry cap with 8 electrodes.
transfer:
  source: multi_channel_cnn  # trained first, unless --from names a checkpoint
  channel_map:               # Table 2
    F7-T3: FT7-TP7
    T3-T5: FC3-CP3
    F8-T4: FT8-TP8
    T4-T6: FC4-CP4
    T3-C3: FC3-FT7
    C3-CZ: CP3-TP7
    CZ-C4: FC4-FT8
    C4-T4: CP4-TP8
    F3-C3: FT7-CP3  # The thesis had no labels for these four, and repeated the first four pairs.
    C3-P3: FC3-TP7  # If you have none either, do the same.
    F4-C4: FT8-CP4
    C4-P4: FC4-TP8
data:
  highpass: 0.5
  lowpass: 30
  step: 0.1
  classes: [pulse, musc, artf]
  muscle_ratio: 0.5  # musc only where the power at 5-15 Hz is below half of that at 25-40 Hz
simulation: {recipe: dry_cap, people: 13, recordings: 52, fresh: false}
split: {train: 0.6, val: 0.2, test: 0.2, folds: 3}
training:
  freeze: 0
  epochs: 10
  steps_per_epoch: 30
  patience: 10
  batch_size: 128
  optimizer: adamw
  learning_rate: 0.001
  schedule: cosine
  dropout: 0.25
  class_weights: true
  keep_clean: 0.5
