"""From a sensor's blocks to a round of two replicates."""
