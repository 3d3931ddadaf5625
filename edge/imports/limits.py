"""How much one import takes."""

from pathlib import Path

from edge.errors import InputError

LARGEST_BYTES = 32 * 2**20
LARGEST_UNPACKED_BYTES = 128 * 2**20
MOST_ROWS = 250_000
MOST_COLUMNS = 1_000
MOST_CELLS = 4_000_000
MOST_PEOPLE = 20_000
MOST_READINGS = 500_000


def too_many(path: Path, limit: int, things: str) -> InputError:
    return InputError("too_large", f"{path} has more than {limit:,} {things}, the limit; split it into parts.")
