"""Reading a recording from a file."""

import gzip
import json
import os
from pathlib import Path
from typing import Literal

import numpy as np

from edge.errors import InputError
from edge.recordings.recording import Recording


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    column: str | int | None = None,
    polarity: Literal["light", "pulse", "auto"] = "auto",
) -> Recording:
    data = Path(path).read_bytes()
    lines = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode().splitlines()
    facts = [line[2:].partition(": ")[::2] for line in lines[:999] if line.startswith("#")]
    one = dict(facts)
    names = lines[len(facts)].split(",")
    values = dict(zip(names, np.loadtxt(lines[len(facts) + 1 :], delimiter=",", ndmin=2).T.copy(), strict=True))
    if rate_hz is None and "rate_hz" not in one:
        raise InputError("rate_needed", f"{path} does not say its sample rate; give --rate HZ.")
    return Recording(
        values[str(column or names[0])],
        rate_hz or float(one["rate_hz"]),
        "pulse" if (one.get("polarity") if polarity == "auto" else polarity) == "pulse" else "light",
        values.get("red"),
        values.get("ambient"),
        float(one["full_scale"]) if "full_scale" in one else None,
        tuple((int(v.split()[0]), int(v.split()[1])) for k, v in facts if k == "gap"),
        one.get("simulated") == "true",
        dict(map(json.loads, v.split(" = ", 1)) for k, v in facts if k == "sensor"),
        tuple(json.loads(v) for k, v in facts if k == "note"),
    )
