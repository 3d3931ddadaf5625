# A cable that works loose: bytes arrive damaged throughout, and the plug falls out for a second.
version: 1
faults:
  - {kind: corrupt_bytes, size: 0.002}
  - {kind: unplug, at_s: 8, for_s: 1}
