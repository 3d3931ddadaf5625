version: 1
faults:
  - {kind: finger_out, at_s: 10, for_s: 2}
