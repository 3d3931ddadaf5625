"""What the tests of a station share: a clock that they can set, and rounds whose outcome is known."""

from datetime import datetime, time, timedelta, timezone
from functools import cache

import numpy as np

from edge.clock.system_clock import SystemClock
from edge.engine import Engine
from edge.measuring import measuring
from edge.methods.own_pulse import for_simulated_people
from edge.methods.pulse_summary import summarize
from edge.methods.replicate import prepare
from edge.models.bundle import open_bundle
from edge.register import enrolment
from edge.settings import Settings, Upload
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.signal.recording import Recording
from edge.station.station import Station
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER, PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS

ZONE = timezone(timedelta(hours=8))
ANCHOR_DAY = REGULAR.visits(TRAINED_ROUNDS)[-1].day
LATER = NEWCOMER.visits(2)[1]
PRETEST = NEWCOMER.visit_at(LATER.glucose_mgdl)
"""At the same glucose, since an estimate must agree with a finger prick of the same day."""
PRETEST_ROUND, LATER_ROUND = PRETEST.round(), LATER.round()
SHORT_ROUND = tuple(Recording(each.samples[:300], 250) for each in LATER_ROUND)
"""Quick to measure, and always withheld."""


class SettableClock(SystemClock):
    """It starts on the day on which the personal demo bundle was trained, with a time source."""

    def __init__(self):
        self.wall = datetime.combine(ANCHOR_DAY, time(8), ZONE)
        self.uptime, self.boots, self.source = 100.0, 1, True

    def now(self):
        return self.wall

    def uptime_s(self):
        return self.uptime

    def boot(self):
        return f"boot-{self.boots}"

    def synchronized(self):
        return self.source

    def run(self, **span):
        self.wall += timedelta(**span)
        self.uptime += timedelta(**span).total_seconds()

    def step(self, **span):
        self.wall += timedelta(**span)

    def reboot_offline(self):
        self.uptime, self.boots, self.source = 30.0, self.boots + 1, False


def open_site(folder, clock, **settings):
    return Station(folder, Settings(**settings), system_clock=clock)


def upload_to(station, url, **upload):
    """Change an open station's upload settings."""
    station.use(station.settings.model_copy(update={"upload": Upload(url=url, **upload)}))


def with_pretest(station, person="ana", name=""):
    """Enrol an unmedicated person, and return their code and their pretest's entry."""
    if not station.bundle_store.implicit():
        station.bundle_store.install(IMPLICIT_BUNDLE)
    _, code = enrolment.enrol(station, person, "none", name)
    entry = measuring.calibrate(station, person, PRETEST_ROUND, PRETEST.references_mgdl[0], "nurse")
    assert entry.result.status == "calibrated"
    return code, entry


@cache
def _first_accepted():
    with Engine(open_bundle(PERSONAL_BUNDLE)) as engine:
        for visit in REGULAR.visits(TRAINED_ROUNDS + 8)[TRAINED_ROUNDS:]:
            estimate_mgdl = engine.measure(REGULAR.id, visit.round(), ANCHOR_DAY).glucose_mgdl
            if estimate_mgdl and _like_the_anchor(visit):
                return visit, estimate_mgdl
    raise AssertionError("The personal demo bundle accepts none of eight later rounds.")


def _like_the_anchor(visit):
    anchor = np.mean([summarize(vectors) for vectors in open_bundle(PERSONAL_BUNDLE).anchor_vectors], axis=0)
    pulse = np.mean([summarize(prepare(each, DEFAULT_DETECTOR).vectors) for each in visit.round()], axis=0)
    return for_simulated_people().judge(pulse, anchor[None]).passed


def accepted_visit():
    """A later visit of the personal demo bundle's person that passes the screens."""
    return _first_accepted()[0]


def regular_round():
    """That visit's recordings, and their estimate."""
    return accepted_visit().round(), _first_accepted()[1]
