# Both papers' structures at a width that trains in seconds and quantizes to int8 without loss.
format_version: 2
deduction:
  filters: [8, 8, 16, 16, 16]
  # The signal holds nothing above 7.5 Hz, so reading every third position loses nothing.
  first_stride: 3
  dense: [32, 16]
  # The six features bypass the convolutions, so that they never share an int8 scale with the samples.
  features_in_signal: false
  models: 10
  # With the paper's pairing, each round with the one before, the network learns its few partners by heart.
  pair_within: 3
  most_rounds: 48
  most_folds: 11
  # No weight decay: it makes the ten models so alike that S_T hardly ever reaches its limit.
  schedule: {epochs: 8, batch: 32, learning_rate: 0.005, most_steps: 80}
  induction_schedule: {epochs: 8, batch: 64, learning_rate: 0.01}
implicit:
  kernels: [5, 11]
  filters: [8, 8, 16]
  first_stride: 3
  dense: [32, 16]
  models: 3
  schedule: {epochs: 8, batch: 128, learning_rate: 0.005, weight_decay: 0.1}
