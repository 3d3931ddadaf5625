"""Scores estimates against finger pricks, and against guesses that ignore the pulse."""
