"""From timestamps to evenly spaced samples.

Stamps are of two kinds. A camera stamps each frame when it is taken, so uneven stamps are the truth, and the samples
are interpolated. A computer stamps each line when it arrives, in bursts and late, or a clock is too coarse to tell
lines apart; the samples themselves are then even, and the stamps give only the rate and the real losses.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from edge.arrays import Floats, Indices
from edge.plurals import counted

LONGEST_S = 72 * 3600
RATES_HZ = (1.0, 100_000.0)
_LIKELY_RATES_HZ = (15, 4000)
"""Less than a factor of 1,000, so that only one unit fits."""
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds", 86400.0: "days"}
_CLOCK_WRAPS_S = (86400.0, 43200.0, 3600.0)
_COUNTER_WRAPS = (2**32, 2**31, 2**30, 2**24, 2**16)
"""Those that are looked for even across a gap."""
_SMALLEST_WRAP = 2**8
_RESTART_S = 1.0
_FEWEST_STAMPS = 4
_CARRIED_ON = "The times pass midnight or overflow, and were carried on."


class UnusableTimesError(Exception):
    """The message completes the sentence "The column ..."."""


@dataclass(frozen=True, eq=False)
class Timeline:
    times_s: Floats
    """When each row was sampled. They rise from 0."""
    period_s: float
    backwards: bool
    notes: list[str]

    @property
    def even(self) -> bool:
        return bool(np.abs(self.times_s - self.period_s * np.arange(len(self.times_s))).max() < 0.75 * self.period_s)


def _usual_step(stamps: Floats) -> float:
    """The time per row. It is taken between changes of stamp and over many rows, so bursts and gaps do not sway it."""
    ticks = np.flatnonzero(stamps[1:] != stamps[:-1]) + 1
    if len(ticks) < 2:
        raise UnusableTimesError("hardly changes")
    span = int(np.clip(len(ticks) // 8, 1, 200))
    return float(np.median((stamps[ticks[span:]] - stamps[ticks[:-span]]) / (ticks[span:] - ticks[:-span])))


def _overflows(stamps: Floats) -> Floats | None:
    """What to add to a counter that overflows at a power of two, or None if it never does.

    Such a fall is one ordinary step short of that power, which a restart hardly ever is. The counter may have been
    divided by 1,000 or a million before it was written.
    """
    steps = np.diff(stamps)
    falls = np.flatnonzero(steps < 0)
    if not 0 < len(falls) < len(steps) / 3 or not (rises := steps[steps > 0]).size:
        return None
    usual, added = float(np.median(rises)), np.zeros(len(stamps))
    after = steps.take(falls + 1, mode="clip")
    for scale in (1e-6, 1e-3, 1):
        wraps = scale * 2 ** np.rint(np.log2(-steps[falls] / scale))
        fits = (np.abs(steps[falls] + wraps - 1.5 * usual) <= 1.5 * usual) & (stamps[falls] <= wraps)
        fits &= (wraps >= max(_SMALLEST_WRAP * scale, 4 * usual)) & (after < wraps / 2)
        # A counter has one size, so a fall that fits another is chance.
        if fits.any() and np.count_nonzero(fits := fits & (wraps == wraps[fits].max())) >= np.count_nonzero(added):
            added[:] = 0
            added[falls[fits] + 1] = wraps[fits]
    return np.cumsum(added) if added.any() else None


def _repaired(stamps: Floats) -> Floats:
    """Fill in missing stamps, and replace lone ones that are far from their neighbours, such as a cut line's."""
    known = np.flatnonzero(np.abs(stamps) < 1e20)
    if len(known) < max(_FEWEST_STAMPS, len(stamps) / 1000):
        raise UnusableTimesError("has too few times")
    values = stamps[known]
    step = abs(_usual_step(values))
    changes = np.abs(np.diff(values))
    far = 20 * max(step, float(np.median(changes[changes > 0])))
    if changes.max() > far:
        sound = np.abs(values - median_filter(values, 5, mode="mirror")) <= far
        known, values = known[sound], values[sound]
    if len(known) == len(stamps):
        return stamps
    if len(known) < _FEWEST_STAMPS:
        raise UnusableTimesError("does not run in order")
    rows, step = np.arange(len(stamps)), _usual_step(values)
    return np.asarray(np.interp(rows, known, values) + step * (rows - np.clip(rows, known[0], known[-1])))


def _unit(step: float, notes: list[str]) -> float:
    if abs(step - 1) < 1e-9:
        raise UnusableTimesError("goes up by 1, so it may count samples or milliseconds")
    for size, name in _UNITS.items():
        if _LIKELY_RATES_HZ[0] <= 1 / (step * size) <= _LIKELY_RATES_HZ[1]:
            notes.append(f"The times were taken to be in {name}, since no other unit gives a likely rate.")
            return size
    raise UnusableTimesError(f"goes up by {step:.3g}, which is no likely rate in any unit")


def _unwound(times_s: Floats, wraps_s: list[float], period_s: float, notes: list[str]) -> Floats:
    """Carry on past midnight, a counter's overflow and a restart."""
    steps = np.diff(times_s)
    back = np.flatnonzero(steps < -_RESTART_S / 4)
    if len(back) > max(3, len(steps) / 500) or np.count_nonzero(steps < 0) > len(steps) / 10:
        raise UnusableTimesError("does not run in order")
    added = np.zeros(len(times_s))
    restarts = 0
    for index in back:
        wrap_s = next((wrap for wrap in wraps_s if 0 <= steps[index] + wrap < 0.05 * wrap), None)
        added[index + 1] = wrap_s or _RESTART_S + period_s - steps[index]
        restarts += wrap_s is None
    if len(back) > restarts and _CARRIED_ON not in notes:
        notes.append(_CARRIED_ON)
    if restarts:
        notes.append(f"The times jump back at {counted(restarts, 'place')}; each was taken as a gap of 1 s.")
    return np.maximum.accumulate(times_s + np.cumsum(added))


def _losses(lateness_s: Floats, stalls: Indices, reach: int, least_s: float) -> Floats:
    """The time lost before each row. After a mere stall the backlog arrives, and the stamps catch up."""
    lost_s, since = np.zeros(len(lateness_s)), 0
    for row in stalls + 1:
        lasting_s = lateness_s[row : row + reach].min() - lateness_s[max(row - reach, since) : row].min()
        if lasting_s > least_s:
            lost_s[row], since = lasting_s, row
    return np.cumsum(lost_s)


def _from_arrivals(times_s: Floats, period_s: float) -> Floats:
    """Recover sampling times from arrival times.

    No line arrives early, so the least late line of each stretch shows the sampling clock.
    """
    rows, steps = np.arange(len(times_s)), np.diff(times_s)
    tick_s = float(np.median(steps[steps >= min(0.5 * period_s, steps.max())]))
    reach = max(2, round(max(2.0, 3 * tick_s) / period_s))
    lateness_s = times_s - period_s * rows
    least_s = max(0.1, 0.75 * tick_s)
    lost_s = _losses(lateness_s, np.flatnonzero(steps > tick_s + least_s), reach, least_s)
    lateness_s -= lost_s
    # The last burst may be cut short, and so seem late.
    stretches = np.array_split(lateness_s, max(2, len(rows) // (5 * reach)))
    starts = np.cumsum([0, *map(len, stretches[:-1])])
    knots = starts + np.array([stretch.argmin() for stretch in stretches])
    wander_s = lateness_s[knots]
    slope, offset = np.polyfit(knots, wander_s, 1) if knots[-1] - knots[0] > len(rows) / 3 else (0.0, wander_s.mean())
    wander_s = wander_s - slope * knots - offset
    even_s = (period_s + slope) * rows + lost_s
    return np.asarray(even_s if np.ptp(wander_s) < 2 * tick_s + 0.05 else even_s + np.interp(rows, knots, wander_s))


def timeline(stamps: Floats, unit_s: float | None, clock: bool) -> Timeline:
    """Work out the rate and the gaps from time stamps. `unit_s` is the size of the stamps' unit, if the file says."""
    notes: list[str] = []
    if not clock and (added := _overflows(np.where(np.abs(stamps) < 1e20, stamps, np.nan))) is not None:
        stamps = stamps + added
        notes.append(_CARRIED_ON)
    stamps = _repaired(stamps)
    step = _usual_step(stamps)
    if backwards := step < 0:
        stamps, step = stamps[::-1], -step
        notes.append("The newest row comes first, so the rows were reversed.")
    if not step > 1e-12:
        raise UnusableTimesError("does not run in order")
    unit_s = unit_s or _unit(step, notes)
    period_s = step * unit_s
    if not RATES_HZ[0] <= 1 / period_s <= RATES_HZ[1]:
        raise UnusableTimesError(f"gives {1 / period_s:.3g} samples a second")
    wraps_s = [*_CLOCK_WRAPS_S] if clock else [86400, *(wrap * unit_s for wrap in _COUNTER_WRAPS)]
    times_s = _unwound((stamps - stamps[0]) * unit_s, wraps_s, period_s, notes)
    if times_s[-1] > LONGEST_S:
        raise UnusableTimesError(f"spans more than {LONGEST_S // 3600} hours, the limit")
    if np.count_nonzero(np.diff(times_s) < 0.3 * period_s) > len(times_s) / 50:
        notes.append("The times repeat or come in bursts, so the samples were spaced evenly between them.")
        times_s = np.maximum.accumulate(_from_arrivals(times_s, period_s))
    steps = np.diff(times_s)
    usual = steps[steps < 2.5 * period_s]
    if not usual.sum() > 0:
        raise UnusableTimesError("does not run in order")
    return Timeline(times_s - times_s[0], float(usual.mean()), backwards, notes)


def on_grid(line: Timeline, values: Floats, rate_hz: float) -> Floats:
    """The values at even times, with NaN where rows are missing or have no value."""
    grid_s = np.arange(round(line.times_s[-1] * rate_hz) + 1) / rate_hz
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(grid_s), np.nan)
    even = np.interp(grid_s, line.times_s[known], values[known])
    even[np.rint(line.times_s[~known] * rate_hz).astype(np.intp)] = np.nan
    holes = np.flatnonzero(np.diff(line.times_s) >= 2.5 * line.period_s)
    firsts, ends = (np.rint(line.times_s[rows] * rate_hz).astype(np.intp) for rows in (holes, holes + 1))
    for first, end in zip(firsts + 1, ends, strict=True):
        even[first:end] = np.nan
    return even
