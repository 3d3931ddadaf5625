"""LED currents and amplifier gain: what they are, how they are written, and how they are chosen for a finger.

The ADC sees 2 x photocurrent x Rf, and the photocurrent is ambient light plus the LED current times the share that
crosses the finger. So one unclipped reading at any setting gives that share, and the right setting follows from it
without a search. A bright LED with a small resistor is less noisy than the reverse, so the smallest resistor that
reaches the target within the probe's current limit is chosen.

Strong room light forces a small resistor, and so a small pulse. Then the chip's second stage subtracts most of that
light and amplifies the rest: the ADC sees 2 x gain x (photocurrent x Rf - cancelling current x 100 kOhm).
"""

from dataclasses import dataclass, replace

from afe4490 import registers
from afe4490.errors import BadSettingError
from afe4490.url import DeviceUrl

FULL_SCALE_MA = 50.0
"""With the 0.5 V reference, which a 3.3 V LED supply needs, and the lower LED range."""
STEP_MA = FULL_SCALE_MA / 256
HIGHEST_MA = 255 * STEP_MA
DEFAULT_LIMIT_MA = 20.0
TARGET_V = 0.6
DEFAULT_EMPTY_NA_PER_MA = 600.0
"""One real probe passes 850 nA for each mA when it is empty, and 15 with a finger."""
MOST_ROOM_NA = 42_000
"""Above this even the smallest resistor leaves the first stage too little of its 1 V."""

URL_OPTIONS = ("infrared_ma", "red_ma", "rf_ohm", "cancel_ua", "stage2_gain")

RF_CODES = {10_000: 5, 25_000: 4, 50_000: 3, 100_000: 2, 250_000: 1, 500_000: 0, 1_000_000: 6}
CF_WEIGHTS_PF = (5, 15, 25, 50, 150)
# A tenth of the 250 Hz sample window, less the tolerances of resistor and capacitor.
_LONGEST_RC_S = 98e-6 / (1.07 * 1.2)
_MOST_AMBIENT_V = 0.3
_STAGE2_CODES = {1.0: 0, 1.5: 1, 2.0: 2, 3.0: 3, 4.0: 4}
_CANCELLED_V_PER_UA = 0.2
# Cancelling current in uA, and gain. Nothing shows an overdriven first stage, so only those pairs are used with which
# the ADC clips first, at 1.2 V: gain x (1 V - 0.2 V for each uA) is at least that.
CANCELLATIONS = ((1, 1.5), (1, 2.0), (1, 3.0), (1, 4.0), (2, 2.0), (2, 3.0), (2, 4.0), (3, 3.0), (3, 4.0))
_MOST_UNCANCELLED_NA = 1500
_MOST_LEFT_V = 0.5
_MOST_CANCELLED_V = 0.85
_MOST_FLICKER_V = 1 - _MOST_CANCELLED_V


@dataclass(frozen=True)
class Gain:
    """The LED currents and the amplifier's settings.

    The currents are rounded down to the chip's steps of 0.195 mA, so a limit is never passed.
    """

    infrared_ma: float
    red_ma: float
    rf_ohm: int
    cancel_ua: int = 0
    """The chip's ambient cancellation. With 0 the second stage is bypassed."""
    stage2_gain: float = 1.0

    def __post_init__(self) -> None:
        if (self.cancel_ua, self.stage2_gain) not in ((0, 1.0), *CANCELLATIONS):
            choices = ", ".join(f"{cancel_ua} and {gain:g}" for cancel_ua, gain in CANCELLATIONS)
            raise BadSettingError("bad_gain", f"That cancel_ua and stage2_gain could hide clipping; choose {choices}.")
        if self.rf_ohm not in RF_CODES:
            choices = ", ".join(map(str, RF_CODES))
            raise BadSettingError("bad_gain", f"There is no {self.rf_ohm} ohm feedback resistor; choose {choices}.")
        for name in ("infrared_ma", "red_ma"):
            current_ma = getattr(self, name)
            if not 0 <= current_ma <= FULL_SCALE_MA:
                raise BadSettingError("bad_gain", f"An LED cannot take {current_ma:g} mA; choose 0 to 50 mA.")
            object.__setattr__(self, name, min(current_ma // STEP_MA * STEP_MA, HIGHEST_MA))

    def register_values(self, swap_leds: bool = False) -> dict[int, int]:
        """The registers that set this gain, by address.

        Both LEDs share the amplifier settings in TIA_AMB_GAIN, as ENSEPGAIN stays 0.
        """
        capacitors_pf = {
            field: 5 + sum(weight for bit, weight in enumerate(CF_WEIGHTS_PF) if field >> bit & 1)
            for field in range(32)
        }
        fitting = [field for field, size in capacitors_pf.items() if size * 1e-12 * self.rf_ohm <= _LONGEST_RC_S]
        capacitor = max(fitting, key=capacitors_pf.__getitem__)
        led1_ma, led2_ma = (self.red_ma, self.infrared_ma) if swap_leds else (self.infrared_ma, self.red_ma)
        currents = round(led1_ma / STEP_MA) << 8 | round(led2_ma / STEP_MA)
        stage2 = self.cancel_ua << 16 | registers.STAGE2EN | _STAGE2_CODES[self.stage2_gain] << 8
        return {
            registers.TIA_AMB_GAIN: (stage2 if self.cancel_ua else 0) | capacitor << 3 | RF_CODES[self.rf_ohm],
            registers.LEDCNTRL: registers.LED_RANGE_HALF | currents,
        }

    def nanoamps(self, code: float) -> float:
        """The photocurrent that makes this difference in codes."""
        return code * registers.VOLTS_PER_CODE / (2 * self.rf_ohm * self.stage2_gain) * 1e9

    def room_na(self, ambient: float) -> float:
        """The room light that gives this ambient sample, with what was cancelled."""
        return self.nanoamps(ambient) + self.cancel_ua * _CANCELLED_V_PER_UA / (2 * self.rf_ohm) * 1e9

    def volts(self, nanoamps: float) -> float:
        """What the ADC sees of a photocurrent."""
        return self.stage2_gain * (2e-9 * self.rf_ohm * nanoamps - self.cancel_ua * _CANCELLED_V_PER_UA)


def from_url(url: DeviceUrl) -> Gain | None:
    """The settings that a device URL fixes, if any. Red gets the infrared's current unless it is given."""
    if not any(name in url.options for name in URL_OPTIONS):
        return None
    if not {"infrared_ma", "rf_ohm"} <= url.options.keys():
        raise BadSettingError(
            "bad_url", "Fixed settings need both infrared_ma and rf_ohm; add the one that is missing."
        )
    infrared_ma = url.number("infrared_ma", 0, 0.2, FULL_SCALE_MA)
    return Gain(
        infrared_ma,
        url.number("red_ma", infrared_ma, 0, FULL_SCALE_MA),
        url.integer("rf_ohm", 0, min(RF_CODES), max(RF_CODES)),
        url.integer("cancel_ua", 0, 0, 3),
        url.number("stage2_gain", 1, 1, 4),
    )


def watching(limit_ma: float, bright_room: bool = False) -> Gain:
    """The gain that is just enough to tell a finger from an empty clip: dim infrared, no red."""
    return Gain(min(2.0, limit_ma), 0.0, min(RF_CODES) if bright_room else 100_000)


def choose(now: Gain, infrared: float, red: float | None, ambient: float, limit_ma: float, flicker: float = 0) -> Gain:
    """The gain that puts both LEDs' raw samples near 0.6 V, from unclipped levels in codes taken at `now`.

    An LED that was off is taken to cross the finger as well as the infrared does. With no `red`, that LED stays off.
    `flicker` is how far the ambient samples swing from their mean. Cancellation takes away only the steady part.
    """
    infrared_share = max(now.nanoamps(infrared) / now.infrared_ma, 1e-3)
    red_share = max(now.nanoamps(red) / now.red_ma, 1e-3) if now.red_ma and red is not None else infrared_share
    room_na = max(now.room_na(ambient), 0.0)

    def needed_ma(share: float, amplifier: Gain) -> float:
        target_v = _MOST_CANCELLED_V if amplifier.cancel_ua else TARGET_V
        return (target_v - amplifier.volts(room_na)) / (2e-9 * amplifier.rf_ohm * amplifier.stage2_gain * share)

    def current_ma(share: float, amplifier: Gain) -> float:
        return min(max(needed_ma(share, amplifier), STEP_MA), limit_ma)

    def flicker_v(amplifier: Gain) -> float:
        return amplifier.volts(now.room_na(ambient + flicker)) - amplifier.volts(now.room_na(ambient))

    def pulse_height(amplifier: Gain) -> float:
        return current_ma(infrared_share, amplifier) * amplifier.rf_ohm * amplifier.stage2_gain

    plain = [Gain(0, 0, rf_ohm) for rf_ohm in RF_CODES]
    allowed = [each for each in plain if each.volts(room_na) <= _MOST_AMBIENT_V] or plain[:1]
    best = next((each for each in allowed if needed_ma(infrared_share, each) <= limit_ma), None)
    if best is None or best.volts(room_na) > _MOST_AMBIENT_V:
        cancelling = [Gain(0, 0, rf_ohm, *pair) for rf_ohm in RF_CODES for pair in CANCELLATIONS]
        fitting = [each for each in cancelling if -_MOST_LEFT_V <= each.volts(room_na) <= _MOST_LEFT_V]
        fitting = fitting or [min(cancelling, key=lambda each: abs(each.volts(room_na)))]
        fitting = [each for each in fitting if flicker_v(each) <= _MOST_FLICKER_V]
        best = max([allowed[-1], *(fitting if room_na > _MOST_UNCANCELLED_NA else ())], key=pulse_height)
    red_ma = 0.0 if red is None else current_ma(red_share, best)
    return replace(best, infrared_ma=current_ma(infrared_share, best), red_ma=red_ma)
