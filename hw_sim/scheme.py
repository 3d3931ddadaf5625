"""The simulated sensor as `sim://`."""

from pathlib import Path
from typing import Literal, cast
from urllib.parse import quote

from afe4490.errors import BadSettingError
from afe4490.links.opening import LINK_OPTIONS
from afe4490.source import Source
from afe4490.url import DeviceUrl
from hw_sim.faults import BOARDS
from hw_sim.finger import Finger
from hw_sim.sensor import SimulatedSensor
from hw_sim.setup import Setup, default_finger

_FINGER_OPTIONS = ("replay", "rate", "column", "polarity", "heart_rate", "thickness", "perfusion")
_OPTIONS = ("board", "variant", "faults", "seed", "speed", "realtime", "ledger", *_FINGER_OPTIONS)

Polarity = Literal["light", "pulse", "auto"]


def open_url(text: str) -> Source:
    url = DeviceUrl.parse(text)
    board = url.choice("board", BOARDS) or "spi"
    url.allow(*_OPTIONS, *LINK_OPTIONS[board])
    if url.target:
        raise BadSettingError("bad_url", f"sim:// takes only options, not {url.target!r}; write sim://?board=evm.")
    if "ledger" in url.options and board != "spi":
        raise BadSettingError("bad_url", "Only the simulated SPI bus keeps a ledger; remove ledger= or board=.")
    setup = Setup(board, url.options.get("variant"), _finger(url), seed=url.integer("seed", 0, 0, 2**32))
    if "faults" in url.options:
        setup = setup.scripted(Path(url.options["faults"]))
    passed_on = "&".join(f"{name}={quote(url.options[name])}" for name in LINK_OPTIONS[board] if name in url.options)
    return SimulatedSensor(
        setup,
        setup.url("simulated", passed_on),
        url.number("speed", 1, 0.01, 10_000) if "speed" in url.options else None,
        url.flag("realtime"),
        Path(url.options["ledger"]) if "ledger" in url.options else None,
    )


def _finger(url: DeviceUrl) -> Finger:
    thickness, perfusion = url.number("thickness", 1, 0.01, 4), url.number("perfusion", 0.02, 0, 0.2)
    if "replay" not in url.options:
        return default_finger(url.number("heart_rate", 72, 25, 240), thickness, perfusion)
    from edge.recordings.reader import read_recording

    recording = read_recording(
        url.options["replay"],
        rate_hz=url.number("rate", 1, 1, 100_000) if "rate" in url.options else None,
        column=url.options.get("column"),
        polarity=cast(Polarity, url.choice("polarity", ("light", "pulse", "auto")) or "auto"),
    )
    return Finger.from_recording(recording, thickness=thickness, perfusion=perfusion)
