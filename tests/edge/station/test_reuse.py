"""A real recording counts once, however it is dressed up."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from edge.errors import InputError
from edge.measuring import reuse
from edge.measuring.history import history
from edge.measuring.measuring import calibrate, measure
from edge.register import enrolment
from edge.signal.recording import Recording
from edge.signal.reuse import DetrendedWave
from edge.store import rounds, samples
from hw_sim.cohort import Cohort

FIRST, SECOND = (
    tuple(replace(each, simulated=False) for each in visit.round()) for visit in Cohort(7).person(1).visits(2)
)
DISGUISES = {
    "as it was": lambda each: each,
    "trimmed": lambda each: replace(each, samples=each.samples[777:-301]),
    "rescaled": lambda each: replace(each, samples=np.round(0.37 * each.samples + 5000)),
    "turned over": lambda each: replace(each, samples=2e6 - each.samples, polarity="pulse"),
    "resampled": lambda each: replace(each, samples=resample_poly(each.samples, 1, 2, padtype="line"), rate_hz=125),
}


@pytest.mark.parametrize("disguise", DISGUISES.values(), ids=DISGUISES)
def test_a_recording_that_was_used_before_is_refused_for_anyone(station, disguise):
    for person in ("ana", "bo"):
        enrolment.enrol(station, person, "none")
    calibrate(station, "ana", FIRST, 110, "nurse")
    with pytest.raises(InputError, match="repeats a recording") as refusal:
        measure(station, "bo", (SECOND[0], disguise(FIRST[1])))
    assert (refusal.value.code, history(station, "bo")) == ("reused_recording", [])
    assert measure(station, "ana", SECOND).round.usable


def test_two_cuts_of_one_minute_are_no_replicates(station):
    enrolment.enrol(station, "ana", "none")
    with pytest.raises(InputError, match="overlap"):
        measure(station, "ana", (FIRST[0], DISGUISES["trimmed"](FIRST[0])))


def test_among_real_peoples_recordings_only_the_known_twins_match(public_data, station):
    """The data's own notes say that 106 and 107 are the same. And 187 is 184, sample for sample, from 0.5 s on."""
    whole, later = (np.load(public_data / f"glucose/hb-ppg/{name}.npz")["ppg"] for name in (184, 187))
    assert np.array_equal(whole[100:], later[:-100])
    enrolment.enrol(station, "ana", "none")
    stored, found = measure(station, "ana", FIRST).round, set()
    names = {}
    with station.database.writing() as connection:
        for path in sorted((public_data / "glucose/hb-ppg").glob("*.npz")):
            recording = Recording(np.load(path)["ppg"].astype(float), 200, "pulse")
            if twin := reuse.seen_in(connection, DetrendedWave.of(recording)):
                found.add((names[twin], path.stem))
                continue
            number = rounds.add(connection, replace(stored, uuid=path.stem))
            samples.add(connection, number, [recording])
            reuse.remember(connection, number, [DetrendedWave.of(recording)])
            names[number] = path.stem
            assert (
                reuse.seen_in(connection, DetrendedWave.of(replace(recording, samples=3 * recording.samples[333:])))
                == number
            )
    assert found == {("106", "107"), ("184", "187")}
