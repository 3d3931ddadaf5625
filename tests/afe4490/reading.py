import numpy as np


def blocks(source, samples):
    """Read until at least this many samples have come."""
    found = []
    while sum(len(block.infrared) for block in found) < samples:
        found.append(source.read())
    return found


def infrared(source, samples):
    return np.concatenate([block.infrared for block in blocks(source, samples)])
