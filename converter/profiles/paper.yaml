# The first paper's network as published: 100,845,061 parameters. Training it needs GPUs.
# The second paper gives no sizes, so the implicit ones are ours.
format_version: 1
deduction:
  filters: [256, 256, 512, 1024, 2048]
  dense: [4096, 2048]
  features_in_signal: true
  models: 10
  schedule: {epochs: 1000, batch: 3000, learning_rate: 0.001, anneal: false}
implicit:
  kernels: [5, 15]
  filters: [32, 64, 64]
  dense: [256, 64]
  models: 3
  schedule: {epochs: 50, batch: 256, learning_rate: 0.001}
