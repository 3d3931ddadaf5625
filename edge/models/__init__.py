"""Bundles of trained models, and the runtime that runs them."""
