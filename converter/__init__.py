"""Training, conversion and evaluation: the only package that imports TensorFlow."""
