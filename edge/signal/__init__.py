"""Filters, beats, features and quality: pure functions on arrays."""
