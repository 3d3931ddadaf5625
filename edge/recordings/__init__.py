"""Recordings, and the files that hold them."""
