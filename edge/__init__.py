"""What runs on the station: from a recording to a screened result.

The names here are the public API, which docs/python-api.md describes. Each is imported when it is first used, so that
`glucoedge --help` loads no NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

import glucoedge_moved

if TYPE_CHECKING:
    from edge.capture.process import open_for_measuring
    from edge.capture.round import Progress, RoundAbandonedError, record, record_round
    from edge.engine import Calibration, Engine
    from edge.errors import FaultError, GlucoedgeError, InputError, RefusedError
    from edge.methods.result import Result
    from edge.models.bundle import open_bundle
    from edge.recordings.reader import read_recording
    from edge.recordings.writer import write_recording
    from edge.signal.pulses import Pulses, extract_pulses
    from edge.signal.recording import Recording
    from edge.signal.verdict import Quality

__all__ = [
    "Calibration",
    "Engine",
    "FaultError",
    "GlucoedgeError",
    "InputError",
    "Progress",
    "Pulses",
    "Quality",
    "Recording",
    "RefusedError",
    "Result",
    "RoundAbandonedError",
    "extract_pulses",
    "open_bundle",
    "open_for_measuring",
    "read_recording",
    "record",
    "record_round",
    "write_recording",
]

_HOMES = {
    "capture.process": ("open_for_measuring",),
    "capture.round": ("Progress", "RoundAbandonedError", "record", "record_round"),
    "engine": ("Calibration", "Engine"),
    "errors": ("FaultError", "GlucoedgeError", "InputError", "RefusedError"),
    "methods.result": ("Result",),
    "models.bundle": ("open_bundle",),
    "recordings.reader": ("read_recording",),
    "signal.recording": ("Recording",),
    "recordings.writer": ("write_recording",),
    "signal.pulses": ("Pulses", "extract_pulses"),
    "signal.verdict": ("Quality",),
}

glucoedge_moved.install()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"edge.{home}"), name)
    raise AttributeError(f"module 'edge' has no attribute {name!r}")
