"""The site model on a station: for everyone, medicated or not, who has three rounds with a finger prick."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from statistics import fmean

import numpy as np

from edge.clock import clock
from edge.evidence.guesses import LONGEST_HISTORY
from edge.measuring.calibrations import recordings_of
from edge.measuring.deciding import RuleFacts
from edge.measuring.methods.interface import Estimate, Estimator, Method, MethodStatus, Subject
from edge.measuring.pulse_history import RoundPulse, baseline_of, own_rounds, site_fit
from edge.measuring.with_models import WithModels
from edge.messages import Message
from edge.methods import advice, site
from edge.methods.decision import ReplicateEstimates, recording_screens
from edge.methods.pulse_summary import summarize
from edge.methods.replicate import Replicate, prepare
from edge.methods.result import Result
from edge.models.terms import Limits
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.store import pulses, rounds
from edge.store.results import Basis, StoredResult
from edge.store.rounds import StoredRound


class Site(Method):
    name = "site"
    title = "Site model"
    source = Message("method.site_source")
    needs = Message("method.site_needs")
    checked_when_old = True

    def candidates(self, station: WithModels) -> list[str]:
        return [self.name]

    def method_statuses(self, subject: Subject) -> list[MethodStatus]:
        found = MethodStatus(self.name, None, candidate=self.name, local=True)
        with subject.station.database.reading() as connection:
            own = own_rounds(connection, subject.person.id, subject.simulated, subject.day - timedelta(1))
            pricked = pulses.of_person(
                connection, subject.person.id, subject.simulated, (date.min, subject.day - timedelta(1)), 1
            )
            if (
                len(own) < site.FEWEST_PAIRS_TESTED
                or (last := rounds.by_number(connection, pricked[-1].number)) is None
            ):
                return [found.given(RuleFacts(days_pricked=0))]
            day = clock.day_for_age(connection, subject.now, last.mark)
            facts = RuleFacts(
                valid_days=Limits().valid_days,
                days_since_pricked=(day - last.day).days,
                age_known=clock.can_tell_age(connection, subject.now, last.mark),
            )
        # It is tested a day before it has enough finger pricks to be shown, and however old those are.
        found = replace(found, day=day, calibrated=facts.age_known)
        return [found.given(replace(facts, days_pricked=len(own)))]

    def start(self, subject: Subject, method_status: MethodStatus) -> Estimator:
        return _SiteEstimator(subject)

    def again(self, station: WithModels, stored: StoredRound, old: StoredResult) -> Result:
        assert old.basis.baseline is not None
        replicates = [prepare(each, DEFAULT_DETECTOR) for each in recordings_of(station, stored)]
        return _result(stored.person, replicates, old.basis.baseline)


class _SiteEstimator(Estimator):
    def __init__(self, subject: Subject) -> None:
        self._subject = subject

    def finish(self, pulse: RoundPulse | None) -> Estimate | None:
        subject = self._subject
        person, database = subject.person.id, subject.station.database
        if pulse is None or (model := site_fit(database, subject.simulated, subject.day).model) is None:
            return None
        with database.reading() as connection:
            own = own_rounds(connection, person, subject.simulated, subject.day - timedelta(1))
            previous = pulses.previous(connection, person, subject.simulated, subject.day)
            pricks = pulses.daily_pricks(connection, person, subject.simulated, subject.day, LONGEST_HISTORY)
        if len(own) < site.FEWEST_PAIRS_TESTED or previous is None:  # A finger prick was withdrawn meanwhile.
            return None
        baseline = baseline_of(model, own, {day: level for day, (level, _) in pricks.items()})
        basis = Basis(subject.day.isoformat(), baseline=baseline, screens=(pulse.screen,) if pulse.screen else ())
        outcome = StoredResult("check", _result(person, pulse.replicates, baseline), basis)
        return Estimate(outcome, baseline.estimate_mgdl(previous[1]))


def _result(person: str, replicates: Sequence[Replicate], baseline: site.Baseline) -> Result:
    estimates_mgdl = [baseline.estimate_mgdl(summarize(each.vectors)) for each in replicates]
    screens = (*recording_screens(list(replicates), Limits()), *baseline.screens(estimates_mgdl))
    readings = [
        ReplicateEstimates(each, np.array([estimate]))
        for each, estimate in zip(replicates, estimates_mgdl, strict=True)
    ]
    result = Result(
        person,
        Site.name,
        "withheld",
        demo=any(each.simulated for each in replicates),
        replicates=tuple(reading.summary() for reading in readings),
        screens=screens,
    )
    if failed := [screen for screen in screens if not screen.passed]:
        return replace(result, reason=failed[0].name, advice=advice.for_withheld(failed, replicates))
    glucose_mgdl = fmean(estimates_mgdl)
    return replace(result, status="estimated", glucose_mgdl=glucose_mgdl, advice=advice.for_estimate(glucose_mgdl))
