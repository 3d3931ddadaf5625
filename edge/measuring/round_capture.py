"""Recording one round for a person, and storing it."""

from collections.abc import Callable
from dataclasses import replace
from threading import Event
from uuid import uuid4

from afe4490.source import Source
from edge import disk
from edge.capture.round import Progress, RoundAbandonedError, record_round
from edge.clock import clock
from edge.errors import InputError
from edge.measuring import reuse
from edge.methods.advice import for_rule, for_withheld
from edge.methods.decision import ReplicateEstimates, recording_screens
from edge.methods.replicate import Replicate, check_distinct, prepare
from edge.methods.result import MethodName, Result
from edge.methods.screening import Screen
from edge.models.terms import Limits
from edge.records import Records
from edge.register import enrolment
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.signal.recording import Recording, Round
from edge.signal.reuse import DetrendedWave
from edge.store import people, rounds, samples
from edge.store.database import Connection
from edge.store.rounds import StoredRound

OnProgress = Callable[[Progress], object]


class RoundCapture:
    """One round's recordings, from a sensor or given. A hopeless round has what there was when it was stopped."""

    def __init__(self, station: Records, person_id: str, origin: Source | Round, away_s: float | None = None) -> None:
        self._origin, self._away_s = origin, away_s
        self.person = enrolment.find(station, person_id)
        self.simulated = origin.simulated if isinstance(origin, Source) else all(each.simulated for each in origin)
        disk.check_room(station)
        # Read once, so that whatever the wall clock does during the two minutes changes nothing.
        self.moment = station.now()
        self.recordings: tuple[Recording, ...] = ()
        self.replicates: list[Replicate] = []
        self.hopeless: RoundAbandonedError | None = None

    def record(
        self,
        on_replicate: Callable[[int, Recording, Replicate], object],
        on_progress: OnProgress | None,
        cancel: Event | None,
    ) -> None:
        def keep(index: int, recording: Recording) -> None:
            self.recordings = (*self.recordings[:index], recording)
            self.replicates = [*self.replicates[:index], prepare(recording, DEFAULT_DETECTOR)]
            on_replicate(index, recording, self.replicates[-1])

        def watch(progress: Progress) -> None:
            # A lifted finger begins the round again, and what came before may be someone else's.
            self.recordings = self.recordings[: progress.replicate + (progress.state == "done")]
            self.replicates = self.replicates[: len(self.recordings)]
            if on_progress:
                on_progress(progress)

        if isinstance(self._origin, Source):
            try:
                record_round(
                    self._origin,
                    on_replicate=keep,
                    on_progress=watch,
                    cancel=cancel,
                    live_quality=True,
                    stop_hopeless=True,
                    away_s=self._away_s,
                )
            except RoundAbandonedError as error:
                if error.recording is None:
                    raise
                self.hopeless, self.recordings = error, (*self.recordings, error.recording)
                self.replicates.append(prepare(error.recording, DEFAULT_DETECTOR))
        else:
            for index, recording in enumerate(self._origin):
                keep(index, recording)
        if self.hopeless:
            code, advice = self.hopeless.code, self.hopeless.message
            self.replicates[-1] = replace(self.replicates[-1], usable=False, reasons=(code,), advice=advice)
        else:
            check_distinct(*self.replicates)

    def flaws(self) -> list[Screen]:
        """Why no models could use this round, now or in training."""
        return [screen for screen in recording_screens(self.replicates, Limits()) if not screen.passed]

    def without_models(self, method: MethodName | None, obstacle: str | None, why: str | None = None) -> Result:
        """Make the result of a round that no model answered.

        A poor recording comes first, since a finger prick beside it would be wasted.
        """
        flaws = self.flaws()
        result = Result(
            self.person.id,
            method,
            "withheld",
            demo=any(each.simulated for each in self.replicates),
            replicates=tuple(ReplicateEstimates(each, None).summary() for each in self.replicates),
            screens=(*flaws, *([Screen(obstacle, None, None, False)] if obstacle else [])),
        )
        if flaws:
            return replace(result, reason=flaws[0].name, advice=for_withheld(flaws, self.replicates))
        return replace(result, reason=obstacle, rule=why, advice=for_rule(why or obstacle or "no_models"))

    def store(self, connection: Connection, pretest: bool = False) -> StoredRound:
        person = people.get(connection, self.person.id)
        if (person.uuid, person.medication) != (self.person.uuid, self.person.medication):
            raise InputError("person_changed", "This person's details changed during the recording; measure again.")
        new = StoredRound(
            number=0,
            uuid=str(uuid4()),
            person=self.person.id,
            time=self.moment.time,
            time_certain=self.moment.time_certain,
            mark=clock.note(connection, self.moment),
            medication=self.person.medication,
            hba1c_percent=self.person.hba1c_percent,
            simulated=any(each.simulated for each in self.replicates),
            usable=not self.flaws(),
            pretest=pretest,
        )
        # A simulator repeats itself, and a sensor cannot: only files need be searched for.
        waves = [DetrendedWave.of(each) for each in self.recordings] if new.usable and not new.simulated else []
        if waves and not isinstance(self._origin, Source):
            reuse.check_new(connection, waves)
        number = rounds.add(connection, new)
        samples.add(connection, number, self.recordings)
        reuse.remember(connection, number, waves)
        return rounds.get(connection, new.uuid)
