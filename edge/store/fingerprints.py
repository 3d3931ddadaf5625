"""Where each run of beat intervals was seen. edge/signal/reuse.py makes the hashes."""

from collections.abc import Iterable

from edge.store.database import Connection

_MOST_PLACES = 20


def add(connection: Connection, round_number: int, replicate: int, runs: Iterable[tuple[int, float]]) -> None:
    rows = [(run_hash, round_number, replicate, at_s) for run_hash, at_s in runs]
    connection.executemany("INSERT INTO fingerprints VALUES (?, ?, ?, ?)", rows)


def places(connection: Connection, run_hash: int) -> list[tuple[int, int, float]]:
    """The latest few places, each a round's number, a replicate's index and a time. A paced heart has very many."""
    query = "SELECT round, replicate, at_s FROM fingerprints WHERE hash = ? ORDER BY rowid DESC LIMIT ?"
    return list(map(tuple, connection.execute(query, [run_hash, _MOST_PLACES])))
