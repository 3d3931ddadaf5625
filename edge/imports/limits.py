"""How much one import takes."""

LARGEST_BYTES = 32 * 2**20
LARGEST_UNPACKED_BYTES = 128 * 2**20
MOST_ROWS = 250_000
MOST_COLUMNS = 1_000
MOST_CELLS = 4_000_000
MOST_PEOPLE = 20_000
MOST_READINGS = 500_000
MOST_IN_A_DAY = 300
"""Of one person. A day's readings are each compared with all that the station has of that day."""
