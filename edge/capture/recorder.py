"""Walks a source through the state table, one block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from afe4490.errors import BadSettingError
from afe4490.gain import Gain, watching
from afe4490.source import Block, Source, Traits
from afe4490.timing import RATE_HZ
from edge.capture.light import Light, LightMeter
from edge.capture.progress import Progress, RoundAbandonedError, describe_probe
from edge.capture.rate_meter import RateMeter
from edge.capture.sample_buffer import SampleBuffer
from edge.capture.states import SPOILING, TABLE, Event, State
from edge.signal.recording import Recording

SETTLE_S = 2.0
MOST_RESTARTS = 3
_MOST_ADJUSTMENTS = 3
_GRACE_S = 10.0
"""How long after `wait_s` a finger that came at the last moment has to settle."""
RATES_HZ = (20, 5000)


class Flag(Protocol):
    """Says when to give up, as a `threading.Event` does."""

    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class Plan:
    replicates: int
    seconds: float
    wait_s: float
    live_quality: bool = False
    stop_hopeless: bool = False
    keep_gaps: bool = False
    away_s: float | None = None
    """Give up once a finger that was in the clip has not been seen for this long."""
    gain: Gain | None = None
    """Fixed settings, in place of the device URL's or of choosing them for the finger."""


def sensor_facts(traits: Traits, gain: Gain | None, fixed: bool) -> dict[str, float | int | str]:
    """What a recording says of its link and its settings. `fixed` ones were set by hand."""
    sensor: dict[str, float | int | str] = {"link": traits.link}
    if traits.firmware:
        sensor["firmware"] = traits.firmware
    if traits.chip:
        sensor["chip"] = traits.chip
    if traits.swap_leds:
        sensor["swap_leds"] = 1
    if gain:
        sensor |= {"infrared_ma": gain.infrared_ma, "red_ma": gain.red_ma, "rf_ohm": gain.rf_ohm}
        if gain.cancel_ua:
            sensor |= {"cancel_ua": gain.cancel_ua, "stage2_gain": gain.stage2_gain}
        if fixed:
            sensor["fixed_gain"] = 1
    return sensor


class Recorder:
    def __init__(self, source: Source, plan: Plan, on_replicate: Callable[[int, Recording], object] | None) -> None:
        self._source = source
        self._plan = plan
        self._on_replicate = on_replicate
        self._fixed_gain = plan.gain or source.traits.fixed_gain
        if self._fixed_gain and not self._fixed_gain.infrared_ma:
            raise BadSettingError("bad_gain", "A recording needs infrared light; give infrared_ma 0.2 or more.")
        self._clipping = False
        self._done: list[Recording] = []
        self._state = State.WAITING
        self._gain: Gain | None = None
        self._next_gain: Gain | None = None
        self._held_gain: Gain | None = None
        self._meter = LightMeter()
        self._pace = RateMeter()
        self._sample_buffer = SampleBuffer(source.traits, plan.seconds, RATE_HZ)
        self._problem: str | None = None
        self._so_far: Recording | None = None
        self._restarts = self._adjustments = self._judged_s = 0
        self._entered_s: float | None = None
        self._idle_since_s: float | None = None
        self._finger_seen_s: float | None = None

    def run(self, on_progress: Callable[[Progress], object] | None, cancel: Flag | None) -> list[Recording]:
        try:
            self._test_probe()
            while self._state != State.DONE:
                if cancel and cancel.is_set():
                    raise RoundAbandonedError("cancelled")
                block = self._source.read()
                if event := self._examine(block):
                    self._enter(event, block)
                self._mind_the_wait(block)
                if on_progress:
                    on_progress(self._progress(block))
        finally:
            self._source.stop()
        return self._done

    def unfinished(self) -> Recording | None:
        """The replicate that was under way, or the last one that was spoiled, if it holds a second or more."""
        return self._recording() if self._sample_buffer.recorded_s >= 1 else None

    def _examine(self, block: Block) -> Event | None:
        if block.interruption:
            self._problem = block.interruption
            return Event.INTERRUPTED
        light = self._meter.add(block)
        wrong = light.problem(self._gain, self._source.traits, self._state != State.WAITING) if light else None
        if self._state == State.WAITING:
            return self._wait(light, wrong) if light else None
        if wrong and not (self._plan.keep_gaps and self._state == State.RECORDING):
            self._problem = wrong
            return Event.LIGHT_WRONG
        if self._state == State.ADJUSTING:
            return self._adjust(light) if light else None
        return self._settle(block) if self._state == State.SETTLING else self._record(block, light)

    def _wait(self, light: Light, wrong: str | None) -> Event | None:
        self._clipping = light.saturated_share > 0.5
        if light.dazzled(self._gain) and not self._fixed_gain and (limit_ma := self._source.traits.led_limit_ma):
            self._light(watching(limit_ma, bright_room=True))
        else:
            self._problem = wrong
        if wrong == "no_light":
            self._test_probe()
        if wrong:
            # The next finger may be another person's, so a replicate from before cannot be paired with it.
            self._done.clear()
        return None if wrong else Event.FINGER_IN

    def _adjust(self, light: Light) -> Event:
        limit_ma = self._source.traits.led_limit_ma
        if self._gain and limit_ma and not self._fixed_gain and self._adjustments < _MOST_ADJUSTMENTS:
            self._next_gain = light.better_gain(self._gain, limit_ma)
            if self._next_gain:
                return Event.GAIN_WRONG
        return Event.GAIN_RIGHT

    def _settle(self, block: Block) -> Event | None:
        self._pace.add(block)
        if self._entered_s is None:
            self._entered_s = block.time_s
        if block.time_s - self._entered_s < SETTLE_S:
            return None
        if not self._source.traits.rate_hz and not RATES_HZ[0] <= self._pace.rate_hz <= RATES_HZ[1]:
            raise RoundAbandonedError(
                "low_rate",
                f"The board sends {self._pace.rate_hz:.0f} samples a second; "
                f"load a sketch that sends {RATES_HZ[0]} to {RATES_HZ[1]}.",
            )
        return Event.SETTLED

    def _record(self, block: Block, light: Light | None) -> Event | None:
        sample_buffer = self._sample_buffer
        sample_buffer.add(block)
        if not self._plan.keep_gaps and sample_buffer.spoiled():
            self._problem = "gaps"
            return Event.SAMPLES_LOST
        if not sample_buffer.full:
            self._judge()
            return None
        self._done.append(self._recording())
        if self._on_replicate:
            self._on_replicate(len(self._done) - 1, self._done[-1])
        if len(self._done) == self._plan.replicates:
            return Event.ROUND_DONE
        if light and not light.comfortable and self._adjust(light) == Event.GAIN_WRONG:
            return Event.GAIN_WRONG
        return Event.REPLICATE_DONE

    def _judge(self) -> None:
        plan = self._plan
        if not (plan.live_quality or plan.stop_hopeless) or self._sample_buffer.recorded_s < self._judged_s + 1:
            return
        from edge.signal.live import judge_so_far  # It brings in SciPy, which a plain recording does without.

        self._judged_s = int(self._sample_buffer.recorded_s)
        so_far = self._so_far = self._recording()
        verdict = judge_so_far(so_far, plan.seconds)
        self._problem = verdict.problem
        if verdict.hopeless and plan.stop_hopeless:
            raise RoundAbandonedError(verdict.reasons[0], recording=so_far)

    def _enter(self, event: Event, block: Block) -> None:
        if self._state == State.RECORDING and event in SPOILING:
            if self._restarts == MOST_RESTARTS:
                raise RoundAbandonedError(self._problem or "unsteady")
            self._restarts += 1
        self._state = TABLE[self._state, event]
        match self._state:
            case State.WAITING:
                self._meter = LightMeter()
                # A link that is reconnecting is left to it, and comes back with the gain that it had.
                if event == Event.LIGHT_WRONG and self._gain:
                    self._light(None)
            case State.ADJUSTING if event == Event.GAIN_WRONG:
                self._adjustments += 1
                self._light(self._next_gain)
            case State.SETTLING:
                self._pace, self._entered_s = RateMeter(), None
            case State.RECORDING:
                self._begin_replicate(event == Event.REPLICATE_DONE)

    def _begin_replicate(self, follows_on: bool) -> None:
        traits, before = self._source.traits, self._sample_buffer
        expected_hz = before.rate_hz if follows_on else traits.rate_hz or self._pace.rate_hz
        self._sample_buffer = SampleBuffer(traits, self._plan.seconds, expected_hz)
        self._held_gain = self._gain
        if follows_on:
            self._sample_buffer.add(before.surplus())
        self._problem = self._idle_since_s = None
        self._adjustments = self._judged_s = 0

    def _light(self, gain: Gain | None) -> None:
        """Start the stream afresh, by default with only the light that finding a finger needs."""
        gain = gain or self._fixed_gain
        self._source.start(gain)
        limit_ma = self._source.traits.led_limit_ma
        self._gain = gain or (watching(limit_ma) if limit_ma else None)
        self._meter = LightMeter()
        if gain is None:
            self._adjustments = 0

    def _test_probe(self) -> None:
        if faults := self._source.diagnose():
            raise RoundAbandonedError("probe_fault", describe_probe(faults))
        self._light(None)

    def _mind_the_wait(self, block: Block) -> None:
        if self._state not in (State.WAITING, State.ADJUSTING):
            self._finger_seen_s = block.time_s
        if self._state in (State.RECORDING, State.DONE):
            return
        away_s, seen_s = self._plan.away_s, self._finger_seen_s
        if self._state == State.WAITING and away_s and seen_s is not None and block.time_s - seen_s > away_s:
            raise RoundAbandonedError(self._problem or "no_finger")
        if self._idle_since_s is None:
            self._idle_since_s = block.time_s
        fingerless = self._state == State.WAITING and self._problem and not block.interruption
        if block.time_s - self._idle_since_s > self._plan.wait_s + (0 if fingerless else _GRACE_S):
            if self._fixed_gain and self._clipping:
                words = "The samples clip at the fixed settings; put a finger in, or lower infrared_ma or rf_ohm."
                raise RoundAbandonedError(self._problem or "unsteady", words)
            raise RoundAbandonedError(self._problem or "unsteady")

    def _recording(self) -> Recording:
        sensor = sensor_facts(self._source.traits, self._held_gain, fixed=self._fixed_gain is not None)
        sensor = {"link": sensor["link"], **self._source.locate(self._sample_buffer.start_s), **sensor}
        return self._sample_buffer.recording(sensor | {"restarts": self._restarts})

    def _progress(self, block: Block) -> Progress:
        plan = self._plan
        recorded_s = self._sample_buffer.recorded_s if self._state == State.RECORDING else 0.0
        so_far, self._so_far = self._so_far, None
        return Progress(
            self._state,
            min(len(self._done), plan.replicates - 1),
            plan.seconds if self._state == State.DONE else recorded_s,
            (len(self._done) + recorded_s / plan.seconds) / plan.replicates,
            block.infrared if self._source.traits.polarity == "pulse" else -block.infrared,
            self._problem,
            self._restarts,
            so_far,
        )
