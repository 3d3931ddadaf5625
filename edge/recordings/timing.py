"""From a file's columns to evenly spaced samples at a rate that can be believed. Every format but our own ends here."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.plurals import counted
from edge.recordings.columns import describe
from edge.recordings.damage import damaged, signed_bits
from edge.recordings.names import seconds_per_unit
from edge.recordings.opened import OpenedFile
from edge.recordings.plausibility import absurd_bpm, check_signal, shows_pulse
from edge.recordings.source import FileSignal, check_length, chosen_rate
from edge.recordings.timebase import Timeline, UnusableTimesError, on_grid, timeline
from edge.signal.trace import unmeasured

_RATES_AGREE = 0.02
_FASTEST_LIKELY_HZ = 2000
_SHORTEST_S = 8
_RTC_HZ = 32_768
_TRIED_ROWS = 5000
_ROUND_RATES_HZ = np.array([20, 25, 32, 40, 50, 64, 100, 125, 128, 200, 250, 256, 400, 500, 512, 800, 1000])


@dataclass(frozen=True, eq=False)
class Stamps:
    """A column that may be the time."""

    column: int
    values: Floats
    clock: bool
    """Whether they are times of day, in seconds, and not numbers in some unit."""


def _of_unknown_unit(stamps: Floats, samples: Floats) -> Timeline:
    """Ticks of a watch crystal pass for microseconds. They are known by a round rate, at which there is a pulse."""
    ticks = None
    with suppress(UnusableTimesError):
        # The first rows show the rate, and a long file need not be gone through twice.
        period_s = timeline(stamps[:_TRIED_ROWS], 1 / _RTC_HZ, clock=False).period_s
        if np.abs(_ROUND_RATES_HZ * period_s - 1).min() < 0.0025:
            ticks = timeline(stamps, 1 / _RTC_HZ, clock=False)
    if ticks is None:
        return timeline(stamps, None, clock=False)
    measured = samples[np.isfinite(samples)]
    if shows_pulse(measured, 1 / ticks.period_s):
        ticks.notes.append(f"The times were taken to be ticks of {_RTC_HZ:,} Hz, since that gives a pulse.")
        return ticks
    line = timeline(stamps, None, clock=False)
    if not shows_pulse(measured, 1 / line.period_s):
        raise UnusableTimesError(
            f"gives {1 / line.period_s:.5g} Hz, or {1 / period_s:.4g} Hz as ticks of {_RTC_HZ:,} Hz"
        )
    return line


def _timeline(
    file: OpenedFile, names: tuple[str, ...], stamps: Sequence[Stamps], samples: Floats, problems: list[str]
) -> Timeline | None:
    """Take the times from the first column that makes sense. Why the others do not is added to `problems`."""
    for each in stamps:
        column, unit_s = describe(names, each.column), 1.0 if each.clock else seconds_per_unit(names[each.column])
        try:
            line = timeline(each.values, unit_s, each.clock) if unit_s else _of_unknown_unit(each.values, samples)
        except UnusableTimesError as error:
            problems.append(f"{column} {error}")
        else:
            file.notes += [f"The times in {column} give {1 / line.period_s:.5g} Hz.", *line.notes]
            return line
    return None


def _evenly(file: OpenedFile, channels: list[Floats], line: Timeline, rate_hz: float) -> list[Floats]:
    if line.backwards:
        channels = [values[::-1].copy() for values in channels]
    if abs(rate_hz * line.period_s - 1) > _RATES_AGREE:
        file.notes.append(f"--rate {rate_hz:g} disagrees with the times, and was used in their place.")
    elif not line.even:
        # Gaps are filled with samples, so a few rows must not be able to ask for all the memory.
        if line.times_s[-1] * rate_hz > max(20 * len(line.times_s), 1e6):
            raise InputError(
                "mostly_gaps",
                f"The times in {file.path} leave far more gap than signal; put each sitting in its own file.",
            )
        file.notes.append("The times are uneven, so the samples were interpolated to an even rate.")
        channels = [on_grid(line, values, rate_hz) for values in channels]
    return channels


def _mend(file: OpenedFile, channels: list[Floats], rate_hz: float) -> None:
    """Give negative values their sign back, and put NaN in place of damaged ones."""
    samples = channels[0]
    if bits := signed_bits(samples):
        samples[samples >= 2 ** (bits - 1)] -= 2**bits
        file.notes.append(f"The values were read as signed numbers of {bits} bits.")
    if (spoiled := damaged(samples, rate_hz)).any():
        first = int(spoiled.argmax())
        file.notes.append(
            f"Counted {counted(int(spoiled.sum()), 'damaged sample')} as lost, such as lone zeros or numbers "
            f"with digits missing (first: sample {first + 1:,}, which is {samples[first]:.10g})."
        )
        for values in channels:
            values[spoiled] = np.nan


def _check_rate(file: OpenedFile, samples: Floats, rate_hz: float, origin: str) -> None:
    if bpm := absurd_bpm(samples[np.isfinite(samples)], rate_hz):
        cause = f"the pulse in {file.path} would beat {bpm:,.0f} times a minute"
    elif rate_hz > _FASTEST_LIKELY_HZ and (length_s := len(samples) / rate_hz) < _SHORTEST_S:
        cause = f"the {len(samples):,} samples of {file.path} last only {length_s:.2g} s"
    else:
        return
    step = "give the true sample rate with --rate HZ"
    raise InputError("bad_rate", f"At {rate_hz:.5g} Hz, which {origin}, {cause}; {step}.")


def timed(
    file: OpenedFile,
    names: tuple[str, ...],
    signal: int,
    samples: Floats,
    stated_hz: float | None,
    stamps: Sequence[Stamps] = (),
    unread_time: str | None = None,
    ambient: Floats | None = None,
) -> FileSignal:
    """Give samples their rate.

    The rate is the user's, or else that of the times, or else the one that the file states.
    """
    samples[unmeasured(samples)] = np.nan
    if (known_hz := file.rate_hz or stated_hz) and not stamps:
        check_length(file.path, len(samples), known_hz)
    check_signal(file, names, signal, samples)
    problems = [unread_time] if unread_time else []
    if line := _timeline(file, names, stamps, samples, problems):
        rate_hz, origin = file.rate_hz or float(f"{1 / line.period_s:.6g}"), "its times give"
    elif problems and not known_hz:
        raise InputError(
            "rate_needed", f"The sample rate of {file.path} is unknown, since {problems[0]}; give --rate HZ."
        )
    else:
        rate_hz, origin = chosen_rate(file.path, file.rate_hz, stated_hz, file.notes), "it states"
        file.notes += [f"The times were not used, since {problem}." for problem in problems[:1]]
    check_length(file.path, len(samples), rate_hz)
    if stated_hz and not file.rate_hz and not (line and abs(stated_hz / rate_hz - 1) <= _RATES_AGREE):
        file.notes.append(f"The file gives its rate as {stated_hz:g} Hz{', but its times were used' * bool(line)}.")
    channels = [samples] if ambient is None else [samples, ambient]
    _mend(file, channels, rate_hz)
    check_signal(file, names, signal, samples)
    _check_rate(file, samples, rate_hz, "--rate gives" if file.rate_hz else origin)
    if line:
        channels = _evenly(file, channels, line, rate_hz)
    return FileSignal(channels[0], rate_hz, names[signal], ambient=None if ambient is None else channels[1])
