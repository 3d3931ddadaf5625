"""A recording as a database row, bit for bit."""

import json
import zlib

import numpy as np

from edge.errors import FaultError
from edge.signal.recording import Recording
from edge.store.database import Connection

_CHANNELS = ("samples", "red", "ambient")
_FACTS = ("rate_hz", "polarity", "full_scale", "simulated")


def pack(recording: Recording) -> tuple[str, bytes]:
    """The doubles' first bytes, then their second and so on: alike bytes together compress to a third."""
    channels = [name for name in _CHANNELS if getattr(recording, name) is not None]
    facts = {name: getattr(recording, name) for name in (*_FACTS, "gaps", "notes")}
    facts |= {"sensor": dict(recording.sensor), "channels": channels}
    values = np.concatenate([getattr(recording, name) for name in channels]).astype("<f8")
    packed = zlib.compress(values.view(np.uint8).reshape(-1, 8).T.tobytes(), 3)
    return json.dumps(facts, default=lambda scalar: scalar.item()), packed


def unpack(text: str, packed: bytes) -> Recording:
    try:
        content = np.frombuffer(zlib.decompress(packed), np.uint8)
    except zlib.error:
        raise FaultError("store_damaged", "A stored recording is damaged; restore a backup.") from None
    facts = json.loads(text)
    values = content.reshape(8, -1).T.copy().view("<f8").ravel()
    return Recording(
        **dict(zip(facts["channels"], np.split(values, len(facts["channels"])), strict=True)),
        **{name: facts[name] for name in (*_FACTS, "sensor")},
        gaps=tuple((first, count) for first, count in facts["gaps"]),
        notes=tuple(facts["notes"]),
    )


def add(connection: Connection, round_number: int, recordings: tuple[Recording, ...]) -> None:
    rows = [(round_number, replicate, *pack(recording)) for replicate, recording in enumerate(recordings, 1)]
    connection.executemany("INSERT INTO recordings (round, replicate, facts, samples) VALUES (?, ?, ?, ?)", rows)


def packed(connection: Connection, round_number: int) -> list[tuple[str, bytes]]:
    query = "SELECT facts, samples FROM recordings WHERE round = ? ORDER BY replicate"
    return [(text, content) for text, content in connection.execute(query, [round_number])]


def get(connection: Connection, round_number: int) -> tuple[Recording, ...]:
    return tuple(unpack(*row) for row in packed(connection, round_number))
