"""Recording a round, or one stretch of any length, from an open source."""

from collections.abc import Callable
from threading import Event

from afe4490.gain import Gain
from afe4490.source import Source
from edge.capture.progress import Progress, RoundAbandonedError
from edge.capture.recorder import Plan, Recorder
from edge.errors import InputError
from edge.signal.recording import Recording, Round

__all__ = ["Progress", "RoundAbandonedError", "record", "record_round"]

REPLICATE_S = 60.0
WAIT_S = 30.0
SECONDS = (1, 14_400)


def record_round(
    source: Source,
    *,
    on_replicate: Callable[[int, Recording], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    cancel: Event | None = None,
    wait_s: float = WAIT_S,
    live_quality: bool = False,
    stop_hopeless: bool = False,
    away_s: float | None = None,
    gain: Gain | None = None,
) -> Round:
    """Wait for a finger, set the gain, and record two replicates of exactly 15,000 samples at 250 Hz.

    After an error the source is left dark, and can be used for the next round.

    Args:
        source: An open sensor.
        on_replicate: Gets the index and recording of each replicate as it ends. If the finger leaves the clip, the
            round begins again and index 0 comes a second time.
        on_progress: Gets a `Progress` about ten times a second.
        cancel: Ends the recording when it is set, from any thread.
        wait_s: How many seconds to wait for a finger.
        live_quality: Put problems such as `motion` in the progress.
        stop_hopeless: Also give up on a replicate that can no longer be usable.
        away_s: Give up once a finger that was in the clip has been out for this long, since the next may be another's.
        gain: Fixed LED currents and amplifier settings, which are then never adjusted.

    Raises:
        RoundAbandonedError: The sensor runs, but no round came of it.
        SensorError: The sensor failed.
    """
    plan = Plan(2, REPLICATE_S, wait_s, live_quality, stop_hopeless, away_s=away_s, gain=gain)
    first, second = Recorder(source, plan, on_replicate).run(on_progress, cancel)
    return first, second


def check_length(seconds: float) -> None:
    if not SECONDS[0] <= seconds <= SECONDS[1]:
        raise InputError("bad_length", f"Cannot record for {seconds:g} s; choose {SECONDS[0]} to {SECONDS[1]} seconds.")


def record(
    source: Source,
    seconds: float,
    *,
    on_progress: Callable[[Progress], object] | None = None,
    cancel: Event | None = None,
    wait_s: float = WAIT_S,
    live_quality: bool = False,
    keep_gaps: bool = False,
    on_unfinished: Callable[[Recording], object] | None = None,
    gain: Gain | None = None,
) -> Recording:
    """Record one stretch of any length. The arguments not listed here, and the errors, are `record_round`'s.

    Args:
        seconds: The length. One that is out of range raises `InputError`.
        keep_gaps: Go on after lost samples or a lifted finger, and do not restart.
        on_unfinished: If the recording ends early, for any reason, gets what there is before the error is raised.
    """
    check_length(seconds)
    recorder = Recorder(source, Plan(1, seconds, wait_s, live_quality, keep_gaps=keep_gaps, gain=gain), None)
    try:
        return recorder.run(on_progress, cancel)[0]
    except BaseException:
        if on_unfinished and (part := recorder.unfinished()):
            on_unfinished(part)
        raise
