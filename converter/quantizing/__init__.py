"""From layers to TFLite: a small graph, its restructuring, and a precision for each of its parts."""
