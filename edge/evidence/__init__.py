"""The test that a model must pass on a station's own finger pricks before its numbers are shown.

This package is the arithmetic alone, with no storage. It works on the natural logarithm of glucose, called a level.

1. `guesses` says what could have been guessed without the pulse.
2. `betting` scores an estimate against a rival, and multiplies the scores into evidence.
3. `proof` decides when that evidence is enough, and when it has been lost again.
4. `ranges` turns past errors into a 90% range.

docs/evidence.md explains the test, and edge/measuring/ledger.py keeps its results.
"""
