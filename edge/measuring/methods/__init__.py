"""The methods as a station uses them: `interface` says what one must offer, and `registry` lists them.

Their arithmetic is in `edge.methods`, which knows nothing of a station's records.
"""
