"""Stand-ins for people's IDs, in a study that is to leave its site."""

import hmac
import re
from dataclasses import replace

from edge.signal.recording import Recording

_PREFIX = "anon-"
_DIGITS = 16


def pseudonym(station_uuid: str, person_uuid: str) -> str:
    """The same in every export of this station. Both UUIDs are random, so the person's ID plays no part in it."""
    return _PREFIX + hmac.new(station_uuid.encode(), person_uuid.encode(), "sha256").hexdigest()[:_DIGITS]


def is_pseudonym(person_id: str) -> bool:
    return re.fullmatch(f"{_PREFIX}[0-9a-f]{{{_DIGITS}}}", person_id) is not None


def without_text(recording: Recording) -> Recording:
    """Notes and a sensor's description may name a file, and a file may be named after a person."""
    settings = {name: value for name, value in recording.sensor.items() if not isinstance(value, str)}
    return replace(recording, sensor=settings, notes=())
