"""Checks of a sensor: can it be opened, is its probe sound, and what do a few seconds of its samples show?"""

import math
from collections.abc import Iterator

import numpy as np

from afe4490.errors import BadSettingError, SensorError, StreamFailedError
from afe4490.gain import Gain, watching
from afe4490.source import Block, Source
from afe4490.timing import WINDOW_NS
from afe4490.url import DeviceUrl
from edge.capture.gap_filling import runs
from edge.capture.light import Light, LightMeter
from edge.capture.process import ProcessSource, open_device
from edge.capture.progress import ADVICE, WARNINGS, describe_probe
from edge.capture.rate_meter import RateMeter
from edge.capture.recorder import RATES_HZ
from edge.capture.sample_buffer import LONGEST_GAP_S, MOST_LOST_SHARE
from edge.doctor import Check, measured, verdict

_BLOCKS = 40
_RATE_TOLERANCE = 0.01
# More than this has to be cancelled, and a change in it then restarts the recording.
_MOST_AMBIENT_NA = 1500
# A typical finger's pulse is about this tall.
_MOST_FLICKER_NA = 6
# An empty clip lets in about this many times the room light that it does with a finger.
_OPEN_CLIP = 10


def check_sensor(url: str) -> Iterator[Check]:
    """Ends at the first failure that leaves nothing more to test. A wrong URL raises BadSettingError."""
    try:
        source = open_device(url)
    except BadSettingError:
        raise
    except SensorError as error:
        yield from _opening(url, error)
        return
    with source:
        yield from _opening(url, None)
        yield _identity(source)
        try:
            gain = None
            if limit_ma := source.traits.led_limit_ma:
                faults = source.diagnose()
                warning = source.traits.red_led_open and f"Warning: {WARNINGS['red_led_open']}"
                yield Check("probe", not faults, warning or describe_probe(faults))
                gain = watching(limit_ma)
            blocks = _listen(source, gain)
            if limit_ma and any(light.dazzled(gain) for light in _lights(blocks)):
                gain = watching(limit_ma, bright_room=True)
                blocks = _listen(source, gain)
        except SensorError as error:
            yield Check("stream", False, error.message)
            return
        if limit_ma:
            source.stop()
            yield _retries(source.traits.retries)
    yield from _timing(source, blocks)
    yield from _light(source, gain, blocks)


def _opening(url: str, error: SensorError | None) -> Iterator[Check]:
    """Opening takes these steps in order, so its error also tells which ones went well."""
    steps: list[tuple[str, tuple[str, ...], str]] = []
    scheme = DeviceUrl.parse(url).scheme
    if scheme == "spi":
        steps.append(("spi_enabled", ("spi_off",), "SPI is on."))
        steps.append(("libraries", ("missing_extra",), "spidev and gpiod 2 are installed."))
    elif scheme not in ("sim", "replay"):
        steps.append(("port", ("no_port", "not_a_port"), "The serial port is there."))
    if steps:
        steps.append(("permissions", ("no_permission", "busy"), "You may open the device, and it is not in use."))
    for name, codes, words in steps:
        if error and error.code in codes:
            yield Check(name, False, error.message)
            return
        yield Check(name, True, words)
    if error:
        yield Check("chip", False, error.message)


def _identity(source: Source) -> Check:
    traits = source.traits
    if traits.doubt:
        return Check("chip", traits.doubt_is_mild, "Warning: " * traits.doubt_is_mild + traits.doubt)
    chip = traits.chip.upper() if traits.chip else "AFE4490 or AFE4400"
    found = f"The {chip} reads back every setting" if traits.led_limit_ma else "The board sends samples"
    facts = filter(
        None, (traits.link, traits.firmware and f"firmware {traits.firmware}", "simulated" * traits.simulated)
    )
    return Check("chip", True, f"{found} ({', '.join(facts)}).")


def _retries(count: int) -> Check:
    words = (
        f"Warning: {count} of the chip's reads and set-ups had to be made again; "
        "shorten the wires, check the ground and the supply, and run 'glucoedge qualify'."
    )
    return measured(Check("retries", True, words if count else "Nothing had to be tried twice."), retries=count)


def _listen(source: Source, gain: Gain | None) -> list[Block]:
    source.start(gain)
    blocks: list[Block] = []
    while len(blocks) < _BLOCKS:
        block = source.read()
        if block.interruption:
            raise StreamFailedError(block.interruption, ADVICE[block.interruption])
        if len(block.infrared):
            blocks.append(block)
    return blocks


def _timing(source: Source, blocks: list[Block]) -> Iterator[Check]:
    traits, pace = source.traits, RateMeter()
    for block in blocks:
        pace.add(block)
    found = f"{pace.rate_hz:.1f} samples a second"
    if traits.rate_hz:
        steady = abs(pace.rate_hz / traits.rate_hz - 1) <= _RATE_TOLERANCE
        rate = verdict("rate", steady, found, f"it should be {traits.rate_hz:g}, so check the board's 8 MHz crystal")
    else:
        usable = RATES_HZ[0] <= pace.rate_hz <= RATES_HZ[1]
        rate = verdict("rate", usable, found, f"load a sketch that sends {RATES_HZ[0]} to {RATES_HZ[1]}")
    yield measured(rate, rate_hz=pace.rate_hz)

    latencies_ms = 1000 * np.concatenate([block.latencies_s for block in blocks])
    if len(latencies_ms):
        window_ms = WINDOW_NS / 1e6
        found = (
            f"Reads end {np.median(latencies_ms):.2f} ms after ADC_RDY, {latencies_ms.max():.2f} ms at worst, "
            f"and have {window_ms:g} ms"
        )
        fix = "stop other work"
        if isinstance(source, ProcessSource) and not source.realtime_priority and traits.link == "spi":
            found += " (without real-time priority)"
            fix = "allow it with LimitRTPRIO=40 in the service or rtprio 40 in /etc/security/limits.conf"
        latency = verdict("latency", float(np.mean(latencies_ms >= window_ms)) <= MOST_LOST_SHARE, found, fix)
        yield measured(latency, median_ms=np.median(latencies_ms), worst_ms=latencies_ms.max())

    missing = np.isnan(np.concatenate([block.infrared for block in blocks]))
    longest = max((count for _, count in runs(missing)), default=0)
    found = f"{missing.sum()} of {len(missing)} samples were lost" + (f", {longest} in a row" if longest > 1 else "")
    if not traits.counts_losses:
        found += ", as far as a link with no counter can tell"
    bearable = float(missing.mean()) <= MOST_LOST_SHARE and longest <= round(LONGEST_GAP_S * pace.rate_hz)
    fix = "stop other work, shorten the wires or cable, and check the ground and DRDY"
    loss = (
        Check("loss", True, f"Warning: {found}; {fix}.")
        if bearable and missing.any()
        else verdict("loss", bearable, found, fix)
    )
    yield measured(loss, lost=missing.sum(), samples=len(missing), longest_gap=longest)


def _lights(blocks: list[Block]) -> list[Light]:
    meter = LightMeter()
    return [light for block in blocks if (light := meter.add(block))]


def _light(source: Source, gain: Gain | None, blocks: list[Block]) -> Iterator[Check]:
    lights = _lights(blocks)
    problem = lights[-1].problem(gain, source.traits) if lights else "gaps"
    if gain:
        yield _ambient(gain, blocks, _OPEN_CLIP if problem == "no_finger" else 1)
    if problem not in (None, "no_finger"):
        yield Check("light", False, ADVICE[problem])
        return
    found = "The clip is empty" if problem else "Light arrives as it would through a finger"
    na_per_ma = math.nan
    if gain and not lights[-1].saturated_share:
        na_per_ma = gain.nanoamps(lights[-1].infrared) / gain.infrared_ma
        found += f": {na_per_ma:.0f} nA for each mA, with empty_na_per_ma at {source.traits.empty_na_per_ma:g}"
    yield measured(Check("light", True, f"{found}."), na_per_ma=na_per_ma)


def _ambient(gain: Gain, blocks: list[Block], allowance: int) -> Check:
    codes = np.concatenate([block.ambient for block in blocks if block.ambient is not None])
    level_na, flicker_na = max(gain.room_na(float(np.nanmean(codes))), 0), gain.nanoamps(float(np.nanstd(codes)))
    most_na, most_flicker_na = allowance * _MOST_AMBIENT_NA, allowance * _MOST_FLICKER_NA
    check = verdict(
        "ambient_light",
        level_na <= most_na and flicker_na <= most_flicker_na,
        f"Room light gives {level_na:.0f} nA and flickers by {flicker_na:.1f} nA",
        f"cover the clip or move it from the window or lamp, to under {most_na} and {most_flicker_na} nA",
    )
    return measured(check, level_na=level_na, flicker_na=flicker_na)
