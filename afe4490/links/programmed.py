"""Links that reach the chip's registers, and so run the driver."""

import math
from abc import abstractmethod
from contextlib import suppress
from typing import NoReturn

from afe4490 import gain as gains
from afe4490.chip import WARM_UP_S, Chip
from afe4490.errors import BadSettingError, SensorError, StreamFailedError
from afe4490.gain import Gain
from afe4490.links.bus import Bus
from afe4490.links.link import Link
from afe4490.registers import Sample
from afe4490.timing import PERIOD_NS
from afe4490.url import DeviceUrl

# A change of gain needs 5 samples to settle and diagnostics need 9.
_UNSETTLED_SAMPLES = 12


class ProgrammedLink(Link):
    has_ambient = True
    attempts = 1

    def __init__(self, bus: Bus, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(bus, simulated)
        self._limit_ma = url.number("max_led_ma", gains.DEFAULT_LIMIT_MA, 1, gains.FULL_SCALE_MA)
        self._chip = Chip(self)
        self._warm_ns = 0
        self._to_discard = 0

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

    def sleep(self, seconds: float) -> None:
        self._bus.sleep(seconds)

    def start(self, gain: Gain | None = None) -> None:
        if gain and (current_ma := max(gain.infrared_ma, gain.red_ma)) > self._limit_ma:
            raise BadSettingError(
                "over_led_limit",
                f"{current_ma:.1f} mA is over the probe's limit of {self._limit_ma:g} mA; "
                "lower it, or raise max_led_ma in the device URL if the probe's data sheet allows.",
            )
        super().start(gain)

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
        faults = self._chip.diagnose()
        self._halt()
        return faults

    def _set_up(self) -> None:
        self._chip.set_up()
        self._warm_ns = self._bus.now_ns() + round(WARM_UP_S * 1e9)

    def _begin(self, gain: Gain | None) -> None:
        self._close_stream()
        if not self._chip.is_programmed():
            self._set_up()
        self._chip.run(gain or gains.watching(self._limit_ma))
        self._open_stream()
        self._to_discard = max(_UNSETTLED_SAMPLES, math.ceil((self._warm_ns - self._bus.now_ns()) / PERIOD_NS))

    def _settled(self, samples: list[Sample]) -> list[Sample]:
        discarded = min(self._to_discard, len(samples))
        self._to_discard -= discarded
        return samples[discarded:]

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
