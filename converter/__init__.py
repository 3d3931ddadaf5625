"""Training, conversion and evaluation: the only package that imports TensorFlow, and not for compact networks."""

import os

import glucoedge_moved

# TensorFlow reads these once, as it loads. Left alone, it reports on missing GPUs at every start.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")

glucoedge_moved.install()
