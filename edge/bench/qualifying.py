"""The strict test of one unit, with a finger or a phantom in its clip.

The driver forgives what it can, since a patient should not wait. Here nothing is forgiven: every retry and lost sample
is counted. Each name of `DEFAULT_LIMITS` ends up either measured, or skipped with its reason.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from statistics import median

import numpy as np

from afe4490.chip import WARM_UP_S
from afe4490.errors import BadSettingError, SensorError, StreamFailedError
from afe4490.gain import RF_CODES, STEP_MA, Gain
from afe4490.registers import SATURATED
from afe4490.source import Block, Source, Traits
from edge.arrays import Floats
from edge.bench import figures
from edge.bench.limits import DEFAULT_LIMITS, STAGE2_GAINS, UnitLimit, gain_name
from edge.capture.gap_filling import spoiled_samples
from edge.capture.progress import ADVICE, WARNINGS

READ_BACKS = 120

_STEADY_S = 10.0
_SKETCH_S = 20.0
_STEP_S = 0.5
_DARK_S = 1.5
_HIGHEST_V = 0.7
_OF_A_SKETCH = ("infrared_level", "red_level", "ripple", "sketch_rate")
_OF_EVERY_LINK = ("link_errors", "clipped_samples", "movement", "lost_samples")
_BY_ERROR = {
    **dict.fromkeys(("no_chip", "bad_read_back"), "read_back_errors"),
    "too_slow": "latency",
    "corrupt": "lost_samples",
    "no_ready": "rate",
}
"""The measurement that an error fails, where that says more than `link_errors`."""


@dataclass(frozen=True)
class UnitMeasurement:
    name: str
    value: float | None
    """None where an error took its place."""
    limit: UnitLimit
    note: str = ""

    @property
    def passed(self) -> bool:
        return self.limit.allows(self.value)


@dataclass
class Qualification:
    traits: Traits | None = None
    """None if the unit could not be opened."""
    measurements: dict[str, UnitMeasurement] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    """The reason for each."""
    sensor_s: float = 0.0

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.measurements.values())


def qualify(open_sensor: Callable[[], Source], limits: Mapping[str, UnitLimit] = DEFAULT_LIMITS) -> Qualification:
    """Open a sensor, test it and close it. A fault of the unit is a failed measurement; a wrong URL is an error."""
    test = _UnitTest(limits)
    try:
        with open_sensor() as source:
            test.run(source)
    except BadSettingError:
        raise
    except SensorError as error:
        test.note(_BY_ERROR.get(error.code, "link_errors"), None, error.message)
        if error.code in _BY_ERROR:
            test.note("link_errors", 1, error.code)
    else:
        test.note("link_errors", 0)
    found = test.found
    found.measurements = {name: found.measurements[name] for name in limits if name in found.measurements}
    left = (name for name in limits if name not in found.measurements)
    found.skipped = {name: found.skipped.get(name, "an earlier failure kept it from being measured") for name in left}
    return found


class _UnitTest:
    def __init__(self, limits: Mapping[str, UnitLimit]) -> None:
        self.found = Qualification()
        self._limits = limits
        self._blocks: list[Block] = []
        self._source: Source

    def note(self, name: str, value: float | None, note: str = "") -> bool:
        known = round(float(value), 5) if value is not None and math.isfinite(value) else None
        self.found.measurements[name] = UnitMeasurement(name, known, self._limits[name], note)
        return self.found.measurements[name].passed

    def _skip(self, reason: str, *names: str) -> None:
        self.found.skipped |= dict.fromkeys(names, reason)

    def run(self, source: Source) -> None:
        self._source, self.found.traits = source, source.traits
        if limit_ma := source.traits.led_limit_ma:
            self._skip("it stands in for other checks on a sketch", *_OF_A_SKETCH)
            self._test_registers()
            self._test_light(limit_ma)
            source.stop()
            self.note("retries", source.traits.retries, "Reads and set-ups of the chip that had to be made again.")
        else:
            needed = [name for name in self._limits if name not in (*_OF_A_SKETCH, *_OF_EVERY_LINK)]
            self._skip("a sketch gives no access to the chip's settings, timing or ambient samples", *needed)
            self._test_sketch()
        self._count_losses()
        self.found.traits = source.traits

    def _listen(self, gain: Gain | None, seconds: float) -> list[Block]:
        self._source.start(gain)
        blocks: list[Block] = []
        while len(blocks) < 2 or blocks[-1].time_s - blocks[0].time_s < seconds - 0.15:
            block = self._source.read()
            self.found.sensor_s = block.time_s
            if block.interruption:
                raise StreamFailedError(block.interruption, ADVICE[block.interruption])
            blocks += [block] * bool(len(block.infrared))
        self._blocks += blocks
        return blocks

    def _test_registers(self) -> None:
        self.note("read_back_errors", self._source.count_bad_read_backs(READ_BACKS), f"Of {READ_BACKS} reads.")
        faults = [*self._source.diagnose(), *[WARNINGS["red_led_open"]] * self._source.traits.red_led_open]
        self.note("probe_faults", len(faults), "; ".join(faults))

    def _test_light(self, limit_ma: float) -> None:
        """Look at the lowest gain first, so that every later setting can be chosen not to clip."""
        first = Gain(min(4, limit_ma), min(4, limit_ma), min(RF_CODES))
        blocks = self._listen(first, _STEP_S)
        room_na = first.room_na(_mean(blocks, "ambient"))
        shares = {colour: _na_per_ma(blocks, first, colour) for colour in ("infrared", "red")}
        fit = {colour: self.note(f"{colour}_light", share) for colour, share in shares.items()}
        if not (self.note("ambient_light", room_na) and fit["infrared"]):
            return self._test_steady(first)
        brightest = (
            max(each for each in shares.values() if each > 0) if any(each > 0 for each in shares.values()) else 1
        )

        def fitting(rf_ohm: int) -> Gain:
            current_ma = min(limit_ma, (_HIGHEST_V / (2e-9 * rf_ohm) - room_na) / brightest)
            return Gain(max(current_ma, 0), max(current_ma, 0), rf_ohm)

        working = next(
            (
                each
                for rf_ohm in (100_000, 25_000)
                if (each := fitting(rf_ohm)).infrared_ma >= min(8 * STEP_MA, limit_ma / 2)
            ),
            first,
        )
        self._test_steady(working)
        self._test_responses(working, fit["red"])
        usable = [rf_ohm for rf_ohm in RF_CODES if fitting(rf_ohm).infrared_ma]
        self._skip("room light clips it; cover the clip", *(gain_name(each) for each in RF_CODES if each not in usable))
        if usable:
            self._test_gains(fitting(usable[-1]), usable)
        dark = replace(working, infrared_ma=0, red_ma=0)
        blocks = self._listen(dark, _DARK_S)
        self.note("dark_noise", dark.nanoamps(figures.noise_rms(_codes(blocks, "infrared"), figures.rate_hz(blocks))))
        return None

    def _test_steady(self, gain: Gain) -> None:
        blocks = self._listen(gain, _STEADY_S)
        self.note("rate", rate_hz := figures.rate_hz(blocks))
        self.note("flicker", gain.nanoamps(figures.flicker_amplitude(_codes(blocks, "ambient"), rate_hz)))
        if self.found.measurements["infrared_light"].passed:
            self.note("movement", figures.swings_percent(_codes(blocks, "infrared"), rate_hz).max())

    def _test_responses(self, full: Gain, with_red: bool) -> None:
        """One LED steps up while the other steps down, so light from the wrong one shows too."""
        shares = (0.25, 0.5, 1.0)
        steps = [
            replace(full, infrared_ma=max(up * full.infrared_ma, STEP_MA), red_ma=max(down * full.red_ma, STEP_MA))
            for up, down in zip(shares, shares[::-1], strict=True)
        ]
        heard = [(self._listen(each, _STEP_S), each) for each in steps]
        for colour in ("infrared", "red") if with_red else ("infrared",):
            low, middle, high = (_na_per_ma(blocks, gain, colour) for blocks, gain in heard)
            self.note(f"{colour}_response", max((_percent_off(each, middle) for each in (low, high)), key=abs))

    def _test_gains(self, lit: Gain, resistors: list[int]) -> None:
        """Each step's light against the median of the resistors', at one LED current."""
        plain = [replace(lit, rf_ohm=each) for each in resistors]
        second = [
            Gain(lit.infrared_ma, lit.red_ma, resistors[max(len(resistors) - 5, 0)], 1, each) for each in STAGE2_GAINS
        ]
        seen = {each: _na_per_ma(self._listen(each, _STEP_S), each, "infrared") for each in (*plain, *second)}
        usual = median(seen[each] for each in plain)
        for gain, share in seen.items():
            self.note(gain_name(gain.rf_ohm, gain.stage2_gain), _percent_off(share, usual))

    def _test_sketch(self) -> None:
        self._listen(None, WARM_UP_S)  # Opening the port has reset the chip, and a sketch does not wait for it.
        self._blocks.clear()
        blocks = self._listen(None, _SKETCH_S)
        self.note("sketch_rate", rate_hz := figures.rate_hz(blocks))
        if self._source.traits.polarity == "pulse":
            return self._skip("this sketch removes the level", "infrared_level", "red_level", "movement", "ripple")
        if blocks[0].red is None:
            self._skip("this sketch sends one colour", "red_level")
        else:
            self.note("red_level", 100 * np.median(_codes(blocks, "red")) / SATURATED)
        infrared = _codes(blocks, "infrared")
        level = float(np.median(infrared))
        if self.note("infrared_level", 100 * level / SATURATED):
            infrared = np.where(spoiled_samples(infrared), level, infrared)
            ripple = math.hypot(figures.noise_rms(infrared, rate_hz), figures.flicker_amplitude(infrared, rate_hz))
            self.note("ripple", 100 * ripple / level)
            self.note("movement", figures.swings_percent(infrared, rate_hz).max())
        return None

    def _count_losses(self) -> None:
        traits, blocks = self._source.traits, self._blocks
        lost = np.isnan(np.concatenate([each.infrared for each in blocks]))
        for name in () if traits.checks_values else ("infrared", "red"):
            if (codes := figures.channel(blocks, name)) is not None:
                lost |= spoiled_samples(codes)
        doubt = (
            "" if traits.counts_losses else "This link has no counter, so a whole packet that is lost does not show."
        )
        self.note("lost_samples", 100 * lost.mean(), doubt)
        self.note("clipped_samples", sum(each.saturated for each in blocks))
        if not traits.led_limit_ma:
            return
        if len(latencies_s := np.concatenate([each.latencies_s for each in blocks])):
            self.note("latency", 1000 * latencies_s.max())
        else:
            self._skip("this board does not time its reads", "latency")
        if traits.link == "spi":
            self.note("stray_edges", sum(each.stray_edges for each in blocks))
        else:
            self._skip("only SPI sees the DRDY wire", "stray_edges")


def _codes(blocks: list[Block], name: str) -> Floats:
    found = figures.channel(blocks, name)
    return np.zeros(sum(len(each.infrared) for each in blocks)) if found is None else found


def _mean(blocks: list[Block], name: str) -> float:
    return float(_codes(blocks, name).mean())


def _na_per_ma(blocks: list[Block], gain: Gain, colour: str) -> float:
    return gain.nanoamps(_mean(blocks, colour)) / float(getattr(gain, f"{colour}_ma"))


def _percent_off(value: float, reference: float) -> float:
    return 100 * (value / reference - 1) if reference > 0 else math.nan
