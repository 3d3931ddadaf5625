"""Links that reach the chip's registers, and so run the driver."""

import math
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from afe4490 import gain as gains
from afe4490 import registers
from afe4490.chip import WARM_UP_S, Chip
from afe4490.errors import BadSettingError, SensorError, StreamFailedError
from afe4490.gain import Gain
from afe4490.interface import Traits
from afe4490.links.bus import Bus
from afe4490.links.link import Link
from afe4490.registers import LOST, NEAR_ZERO, SATURATED, STUCK_CODES, Sample
from afe4490.timing import PERIOD_NS, RATE_HZ
from afe4490.url import DeviceUrl

# A change of gain needs 5 samples to settle and diagnostics need 9.
_UNSETTLED_SAMPLES = 12
# When those traces were recorded, only steady light above a quarter of this counted as an empty clip.
_EMPTY_IN_TRACE_VERSION_1 = 2000.0


class ProgrammedLink(Link):
    has_ambient = True

    def __init__(self, bus: Bus, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(bus, simulated)
        self._limit_ma = url.number("max_led_ma", gains.DEFAULT_LIMIT_MA, 1, gains.FULL_SCALE_MA)
        self._empty_na_per_ma = url.number("empty_na_per_ma", gains.DEFAULT_EMPTY_NA_PER_MA, 10, 1500)
        self._swap_leds = url.flag("swap_leds")
        self._fixed_gain = gains.from_url(url)
        self._check_limit(self._fixed_gain)
        self._link = url.scheme
        self._chip = Chip(self, url.choice("chip", ("afe4490", "afe4400")), self._swap_leds)
        if url.options.get("trace_version") == "1":
            self._chip.behave_as_in_trace_version_1(url.scheme)
            self._empty_na_per_ma = _EMPTY_IN_TRACE_VERSION_1
        self._warm_ns = 0
        self._to_discard = 0
        self._last_red = 0.0

    @abstractmethod
    def write_register(self, address: int, value: int) -> None: ...

    @abstractmethod
    def read_register(self, address: int) -> int: ...

    @abstractmethod
    def suspects(self, read: int) -> str: ...

    @abstractmethod
    def _open_stream(self) -> None:
        """Have the running chip's samples delivered from now on."""

    @abstractmethod
    def _close_stream(self) -> None: ...

    @abstractmethod
    def _why_no_samples(self) -> StreamFailedError:
        """The chip answers and is still programmed, yet no good sample comes."""

    def _describe(self, firmware: str | None, counts_losses: bool) -> None:
        """Set `_traits`, once the chip is set up."""
        self._traits = Traits(
            self._link,
            self._on_simulator,
            firmware,
            RATE_HZ,
            self._limit_ma,
            counts_losses=counts_losses,
            checks_values=True,
            chip=self._chip.model,
            swap_leds=self._swap_leds,
            empty_na_per_ma=self._empty_na_per_ma,
            red_led_open=not self.has_red,
            fixed_gain=self._fixed_gain,
        )

    @property
    def traits(self) -> Traits:
        if (self._traits.registers, self._traits.retries) != (self._chip.read_back, self._chip.retries):
            self._traits = replace(self._traits, registers=dict(self._chip.read_back), retries=self._chip.retries)
        return self._traits

    def sleep(self, seconds: float) -> None:
        self._bus.sleep(seconds)

    def start(self, gain: Gain | None = None) -> None:
        self._check_limit(gain)
        super().start(gain or self._fixed_gain)

    def _check_limit(self, gain: Gain | None) -> None:
        if gain and (current_ma := max(gain.infrared_ma, gain.red_ma)) > self._limit_ma:
            raise BadSettingError(
                "over_led_limit",
                f"{current_ma:.1f} mA is over the probe's limit of {self._limit_ma:g} mA; "
                "lower it, or raise max_led_ma in the device URL if the probe's data sheet allows.",
            )

    def count_bad_read_backs(self, reads: int) -> int:
        self.stop()
        if not self._connected:
            self._connect()
        try:
            return self._chip.count_bad_read_backs(reads)
        except BaseException:
            self._drop()
            raise

    def diagnose(self) -> tuple[str, ...]:
        self.stop()
        if self._connected:
            # It may have lost power or been unplugged while it was idle, which starting afresh mends.
            with suppress(SensorError):
                if self._chip.is_programmed():
                    return self._test_probe()
            self._drop()
        self._connect()
        try:
            return self._test_probe()
        except BaseException:
            self._drop()
            raise

    def _test_probe(self) -> tuple[str, ...]:
        diag = self._chip.diagnose()
        self._halt()
        self.has_red = not registers.only_red_is_open(diag, self._swap_leds)
        self._traits = replace(self._traits, red_led_open=not self.has_red)
        return registers.probe_faults(diag, self._swap_leds) if self.has_red else ()

    def _set_up(self) -> None:
        self._chip.retries += bool(self._warm_ns)
        self._chip.set_up()
        self._warm_ns = self._bus.now_ns() + round(WARM_UP_S * 1e9)

    def _begin(self, gain: Gain | None) -> None:
        self._close_stream()
        if not self._chip.is_programmed():
            self._set_up()
        self._chip.run(gain or gains.watching(self._limit_ma))
        self._open_stream()
        self._last_red = 0.0
        self._to_discard = max(_UNSETTLED_SAMPLES, math.ceil((self._warm_ns - self._bus.now_ns()) / PERIOD_NS))

    def _settled(self, samples: list[Sample]) -> list[Sample]:
        discarded = min(self._to_discard, len(samples))
        self._to_discard -= discarded
        return [self._unless_red_stuck(sample) for sample in samples][discarded:]

    def _unless_red_stuck(self, sample: Sample) -> Sample:
        """Red has no checksum, but light does not fall from its level to exactly zero unless both its samples clip."""
        _, red, ambient = sample
        if red in STUCK_CODES and abs(self._last_red) > NEAR_ZERO and abs(ambient) < SATURATED and self.has_red:
            return LOST
        if sample is not LOST:
            self._last_red = red
        return sample

    def _halt(self) -> None:
        self._close_stream()
        self._chip.halt()

    def _explain_silence(self) -> NoReturn:
        self._close_stream()
        if self._chip.is_programmed():
            raise self._why_no_samples()
        self._chip.prove()
        raise StreamFailedError(
            "chip_reset",
            "The AFE4490 keeps losing its settings; check its supply and that RESET and PWDN are held at 3.3 V.",
        )
