"""Scoring estimates against finger pricks and against guesses. Training and evaluation both use it."""
