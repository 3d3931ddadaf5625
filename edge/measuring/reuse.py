"""Refusing a real recording that the station has seen before. One good minute, given many times, proves nothing."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from edge.errors import InputError
from edge.signal.reuse import STORED_EVERY, DetrendedWave
from edge.store import fingerprints, rounds, samples
from edge.store.database import Connection

_SUSPECTS = 4


def remember(connection: Connection, round_number: int, waves: Sequence[DetrendedWave]) -> None:
    for index, wave in enumerate(waves):
        fingerprints.add(connection, round_number, index, wave.runs()[::STORED_EVERY])


def check_new(connection: Connection, waves: Sequence[DetrendedWave]) -> None:
    """Raise `InputError` if a replicate repeats part of a stored round, or of the other replicate."""
    first, second = waves
    runs = dict(first.runs())
    lags_s = [runs[run_hash] - at_s for run_hash, at_s in second.runs() if run_hash in runs]
    if lags_s and second.repeats(first, _commonest(lags_s)):
        raise InputError(
            "bad_round", "The replicates overlap, so they cannot check each other; give two different minutes."
        )
    for ordinal, wave in zip(("first", "second"), waves, strict=True):
        if (number := seen_in(connection, wave)) and (old := rounds.by_number(connection, number)):
            raise InputError(
                "reused_recording",
                f"The {ordinal} replicate repeats a recording of round {old.uuid[:8]} on {old.day}, so nothing was "
                "stored; record the person again, or use 'glucoedge prick' to add a finger prick to that round.",
            )


def seen_in(connection: Connection, wave: DetrendedWave) -> int | None:
    """The number of a stored round that this wave repeats."""
    lags_s = defaultdict[tuple[int, int], list[float]](list)
    for run_hash, at_s in wave.runs():
        for number, index, stored_at_s in fingerprints.places(connection, run_hash):
            lags_s[number, index].append(stored_at_s - at_s)
    for number, index in sorted(lags_s, key=lambda place: -len(lags_s[place]))[:_SUSPECTS]:
        if wave.repeats(DetrendedWave.of(samples.get(connection, number)[index]), _commonest(lags_s[number, index])):
            return number
    return None


def _commonest(lags_s: Sequence[float]) -> float:
    """The middle of the largest cluster, since a steady heart repeats some of its own runs."""
    lags_s = lags_s[:: len(lags_s) // 200 + 1]
    clusters = [[each for each in lags_s if abs(each - lag_s) < 0.01] for lag_s in lags_s]
    largest = max(clusters, key=len)
    return median(largest)
