# Networks that fit in milliseconds. They learn too little for the usual screens, so those are opened wide.
format_version: 1
deduction:
  filters: [4, 4]
  first_stride: 4
  dense: [8]
  features_in_signal: false
  models: 4
  schedule: {epochs: 10, batch: 32, learning_rate: 0.005}
implicit:
  kernels: [3, 5]
  filters: [2]
  first_stride: 4
  dense: [8]
  models: 3
  schedule: {epochs: 4, batch: 64, learning_rate: 0.005}
limits: {validation_early: 30, validation: 30, spread: 1, consistency: 1, pretest_agreement: 8, pretest_fit: 1}
