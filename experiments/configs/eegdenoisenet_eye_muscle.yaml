# EEGdenoiseNet's eye and muscle artifacts together, each with the same power.
base: eegdenoisenet
simulation:
  kinds: [eye+muscle]
