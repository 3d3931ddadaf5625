"""What the scope's page shows and sets. The sensor's thread calls `drive` and `take`; pages call the rest.

A page watches for as long as it keeps asking. The stream starts with the first page, and the LEDs go off with the last.
"""

import math
import time
from collections import deque
from dataclasses import asdict, replace
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from afe4490.decoding import decode
from afe4490.errors import SensorError
from afe4490.gain import CANCELLATIONS, RF_CODES, Gain, watching
from afe4490.source import Block, Traits
from afe4490.url import DeviceUrl
from edge.bench import figures
from edge.capture.process import open_device
from edge.capture.progress import RoundAbandonedError
from edge.capture.recorder import Flag, Plan, Recorder, sensor_facts
from edge.capture.sample_buffer import SampleBuffer
from edge.capture.stream import SensorStream
from edge.errors import InputError
from edge.messages import Message
from edge.signal.recording import Recording

LEASE_S = 2.0
"""A page that has not asked for this long is gone."""
KEPT_S = 60.0
TRACE_S = 10.0

_FIGURES_S = 8.0
_FEWEST_S = 2.0
_FIGURES_EVERY_S = 0.5
_MOST_PAGES = 20
_CHANNELS = ("infrared", "red", "ambient")
_SPECTRUM_POINTS = 1000


class Scope:
    def __init__(self) -> None:
        self._lock = Lock()
        self._asked_s: dict[str, float] = {}
        self._blocks = deque[Block]()
        self._count = self._lost = self._samples = self._run = 0
        self._from: tuple[SensorStream, int] | None = None
        self._traits: Traits | None = None
        self._gain: Gain | None = None
        self._wanted: Gain | None = None
        self._driving: tuple[SensorStream, int, Gain | None] | None = None
        self._zero_s: float | None = None
        self._figures: tuple[float, dict[str, Any] | None] = (-math.inf, None)
        self.problem: str | None = None

    @property
    def watched(self) -> bool:
        with self._lock:
            return any(time.monotonic() - each < LEASE_S for each in self._asked_s.values())

    def drive(self, stream: SensorStream) -> None:
        """Read one block, starting the stream first if someone else has had it. A failure is noted, and raised."""
        try:
            wanted = self._wanted
            if self._driving != (stream, stream.starts, wanted):
                stream.start(wanted or _first_gain(stream.traits))
                self._driving, self._zero_s = (stream, stream.starts, wanted), None
            block = stream.read()
        except SensorError as error:
            self._driving, self.problem = None, error.message
            raise
        self.problem = None
        # A simulated or replayed sensor would run as fast as it is read.
        zero_s = time.monotonic() - block.time_s
        self._zero_s = zero_s if self._zero_s is None else max(self._zero_s, zero_s - 1)
        time.sleep(min(max(self._zero_s + block.time_s - time.monotonic(), 0), 0.5))

    def rest(self) -> None:
        """Put the LEDs out if the scope had lit them, and with no page left forget the samples and the settings."""
        driving, self._driving = self._driving, None
        if driving:
            driving[0].stop()
        if not self.watched:
            with self._lock:
                self._begin(None)
                self._wanted = None

    def take(self, stream: SensorStream, block: Block) -> None:
        """Subscribe this to the stream."""
        if not self.watched:
            return
        with self._lock:
            if self._from != (stream, stream.starts) or block.interruption:
                self._begin((stream, stream.starts))
                self._traits, self._gain = stream.traits, stream.gain
            if len(block.infrared):
                self._blocks.append(block)
                self._count, self._samples, self._lost = (
                    self._count + 1,
                    self._samples + len(block.infrared),
                    self._lost + block.lost,
                )
                while block.time_s - self._blocks[0].time_s > KEPT_S:
                    self._blocks.popleft()

    def _begin(self, source: tuple[SensorStream, int] | None) -> None:
        self._blocks.clear()
        self._from, self._run, self._figures = source, self._run + 1, (-math.inf, None)
        self._count = self._lost = self._samples = 0

    def leave(self, page: str) -> None:
        with self._lock:
            self._asked_s.pop(page, None)

    def set_gain(self, gain: Gain) -> None:
        if self._traits is None or (limit_ma := self._traits.led_limit_ma) is None:
            raise InputError("fixed_gain", Message("error.scope_cannot_set"))
        if max(gain.infrared_ma, gain.red_ma) > limit_ma:
            raise InputError("over_led_limit", Message("error.over_led_limit", most=f"{limit_ma:g}"))
        self._wanted = gain

    def look(self, page: str, run: int, after: int) -> dict[str, Any]:
        """The blocks of this `run` that follow the first `after`, or all of a new run, with the figures."""
        with self._lock:
            self._asked_s.pop(page, None)
            self._asked_s = dict([*self._asked_s.items(), (page, time.monotonic())][-_MOST_PAGES:])
            blocks, traits, gain, now_run, count = list(self._blocks), self._traits, self._gain, self._run, self._count
            counts = {"lost": self._lost, "samples": self._samples}
        fresh = blocks[max(len(blocks) - count + after, 0) :] if run == now_run else blocks
        answer: dict[str, Any] = {"run": now_run, "after": count, "problem": self.problem, **counts}
        answer |= {name: _listed(fresh, name) for name in _CHANNELS}
        if time.monotonic() - self._figures[0] >= _FIGURES_EVERY_S:
            self._figures = time.monotonic(), figures_of(blocks, traits)
        return answer | {"figures": self._figures[1], "sensor": traits and _described(traits, gain)}

    def recording(self) -> Recording:
        """What is on the screen: up to a minute since the settings last changed."""
        with self._lock:
            own = self._driving is not None and self._from == self._driving[:2]  # And never a visit's.
            blocks, traits, gain = list(self._blocks) if own else [], self._traits, self._gain
        if not (traits and blocks) or blocks[-1].time_s - blocks[0].time_s < _FEWEST_S:
            raise InputError("nothing_recorded", Message("error.nothing_recorded"))
        held = SampleBuffer(traits, 2 * KEPT_S, traits.rate_hz or figures.rate_hz(blocks))
        for each in blocks:
            held.add(each)
        return held.recording(sensor_facts(traits, gain, fixed=True))

    def write_trace(self, device: str, path: Path, cancel: Flag | None) -> None:
        """Open the closed sensor afresh, and trace a recording at these settings. A failure is part of the trace."""
        url, gain = DeviceUrl.parse(device), self._gain
        settings = asdict(gain) if gain and gain.infrared_ma else {}
        try:
            with open_device(url.with_options(trace=path, **settings)) as source:
                Recorder(source, Plan(1, TRACE_S, wait_s=3, keep_gaps=True), None).run(None, cancel)
        except (SensorError, RoundAbandonedError):
            if not path.exists():
                raise InputError("bad_trace", Message("error.no_trace")) from None


def _first_gain(traits: Traits) -> Gain | None:
    """The device URL's, or else both LEDs dim."""
    if traits.fixed_gain or not traits.led_limit_ma:
        return traits.fixed_gain
    dim = watching(traits.led_limit_ma)
    return replace(dim, red_ma=dim.infrared_ma)


def _listed(blocks: list[Block], name: str) -> list[int | None]:
    parts = [codes for each in blocks if (codes := getattr(each, name)) is not None]
    return [None if math.isnan(code) else round(code) for codes in parts for code in codes.tolist()]


def _described(traits: Traits, gain: Gain | None) -> dict[str, Any]:
    shown = ("link", "firmware", "chip", "simulated", "led_limit_ma", "polarity", "counts_losses", "doubt")
    return {
        **{name: getattr(traits, name) for name in shown},
        "gain": gain and asdict(gain),
        "na_per_code": gain and gain.nanoamps(1),
        "cancelled_na": gain and gain.room_na(0),
        "resistors_ohm": list(RF_CODES),
        "cancellations": [(0, 1.0), *CANCELLATIONS],
        "registers": [each._asdict() for each in decode(traits.registers, traits.swap_leds)],
    }


def figures_of(blocks: list[Block], traits: Traits | None) -> dict[str, Any] | None:
    """Of the last seconds, in codes. None while there are too few."""
    blocks = [each for each in blocks if blocks[-1].time_s - each.time_s < _FIGURES_S]
    if not (traits and blocks) or blocks[-1].time_s - blocks[0].time_s < _FEWEST_S:
        return None
    measured_hz = figures.rate_hz(blocks)
    rate_hz, latencies_ms = traits.rate_hz or measured_hz, 1000 * np.concatenate([each.latencies_s for each in blocks])
    found: dict[str, Any] = {
        "rate_hz": measured_hz,
        "clipped": sum(each.saturated for each in blocks),
        "latency_ms": [float(np.median(latencies_ms)), float(latencies_ms.max())] if len(latencies_ms) else None,
    }
    for name in _CHANNELS:
        if (codes := figures.channel(blocks, name)) is None:
            found[name] = None
            continue
        frequencies_hz, amplitudes = figures.spectrum(codes, rate_hz)
        step = math.ceil(len(amplitudes) / _SPECTRUM_POINTS)
        has_pulse = (
            name != "ambient" and traits.polarity == "light" and codes.mean() > 100 * figures.noise_rms(codes, rate_hz)
        )
        found[name] = {
            "level": float(codes.mean()),
            "noise": figures.noise_rms(codes, rate_hz),
            "flicker": figures.flicker_amplitude(codes, rate_hz),
            "perfusion_percent": float(np.median(figures.swings_percent(codes, rate_hz))) if has_pulse else None,
            "spectrum": np.maximum.reduceat(amplitudes, np.arange(0, len(amplitudes), step)).round(2).tolist(),
            "spectrum_step_hz": float(frequencies_hz[1] * step),
        }
    return found
