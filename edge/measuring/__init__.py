"""Rounds, the methods that estimate them, the evidence, and the decision whether a number is shown."""
