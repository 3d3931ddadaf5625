"""Training one person's networks from a station's own records, and putting the bundle among its candidates.

A kill at any step loses only the fit under way: the attempt stays `training`, and finished fits are on disk.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from converter.export import write_bundle
from converter.profile import load_profile
from converter.study.study import Loaded, StudyRound
from converter.training.fitter import Fitter
from converter.training.personal import PersonalTraining
from converter.training.recipe import Recipe
from converter.training.workers import IN_PROCESS
from edge import disk
from edge.atomic import make_private_folder
from edge.errors import FaultError, GlucoedgeError, RefusedError
from edge.locking import exclusive_lock
from edge.measuring import backlog, learned
from edge.measuring.calibrations import LEARNED_HERE
from edge.measuring.learning_due import ROUNDS_TO_TRAIN_AGAIN, Due, due
from edge.measuring.pulse_history import own_rounds
from edge.methods import screening
from edge.methods.replicate import prepare
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.station.station import Station
from edge.store import learning, people, rounds, samples
from edge.store.learning import Attempt
from edge.store.people import Person

FEWEST_OWN_ROUNDS = 8

_ROOM_BYTES = 30_000_000
_LATER = f"It is tried again after {ROUNDS_TO_TRAIN_AGAIN} more days with a finger prick."


def learn_all(station: Station, retry_failed: bool = False) -> Iterator[Attempt]:
    """Train whoever is due, and yield how each ended."""
    taken = FaultError("already_learning", "The station is already training; see 'glucoedge people show ID'.")
    with exclusive_lock(station.data / "learn.lock", taken):
        backlog.catch_up(station)
        for each in due(station, retry_failed):
            if attempt := learn(station, each):
                yield attempt


def learn(station: Station, wanted: Due) -> Attempt | None:
    """Train one person. None if they were erased meanwhile."""
    with station.database.writing() as connection:
        if (person := people.find(connection, wanted.person)) is None:
            return None
        last = learning.get(connection, person.id)
        if last and (last.simulated != wanted.simulated or learning.outdated(connection, last)):
            station.learned.retire_person(person.id)
        marks = rounds.newest(connection, None, 1)[0].number, learning.last_prick(connection)
        time = station.clock.now(connection).time.isoformat()
        attempt = Attempt(person.id, wanted.simulated, wanted.rounds, *marks, "training", "", time)
        learning.put(connection, attempt)
    try:
        attempt = replace(attempt, state="trained", message=_train(station, person, attempt))
    except RefusedError as refusal:
        station.learned.retire_person(person.id)  # The newer rounds speak against the older bundle too.
        attempt = replace(attempt, state="refused", message=refusal.message)
    except GlucoedgeError as error:
        attempt = replace(attempt, state="failed", message=error.message)
    except MemoryError:
        attempt = replace(attempt, state="failed", message="Training ran out of memory; run 'glucoedge learn'.")
    except OSError as error:
        attempt = replace(attempt, state="failed", message=f"{error.strerror}; check the disk, and learn again.")
    with station.database.writing() as connection:
        if (enrolled := people.find(connection, person.id)) and enrolled.uuid == person.uuid:
            learning.put(connection, attempt)
            learned.clear_old(station, person, learning.shown_bundles(connection, person.id))
            return attempt
    learned.forget_learned(station, person)
    return None


def _train(station: Station, person: Person, attempt: Attempt) -> str:
    disk.check_room(station, _ROOM_BYTES, "Training")
    recipe = Recipe(load_profile("compact"), DEFAULT_DETECTOR)
    chosen = list(_rounds(station, attempt, recipe.profile.deduction.most_rounds or 0))
    if len(chosen) < FEWEST_OWN_ROUNDS:
        raise RefusedError(
            "too_little_data",
            f"Only {len(chosen)} rounds of the last year have this person's usual pulse, and {FEWEST_OWN_ROUNDS} are "
            f"needed; confirm the finger of those that were theirs. {_LATER}",
        )
    training = PersonalTraining([each for each, _ in chosen], [each for _, each in chosen], recipe)
    make_private_folder(folder := learned.unfinished_folder(station, person))  # Its parent will hold the bundle.
    fitter = Fitter(IN_PROCESS, folder)
    description = training.validate(fitter)
    assert description.history is not None
    screen = screening.validation(description.history, description.limits)
    if not screen.passed:
        raise RefusedError(
            "validation",
            f"The models did not match this person's past finger pricks well enough (S_V {screen.value:.0f}, and "
            f"{screen.limit:g} is needed). {_LATER}",
        )
    description = description.model_copy(update={"provenance": description.provenance | {LEARNED_HERE: True}})
    path, models = fitter.folder / "new.bundle", training.fit(fitter)
    write_bundle(path, description, models, anchor_vectors=training.anchor_vectors, key_path=learned.own_key(station))
    with station.database.writing() as connection:  # Held, so that erasing the person cannot slip in between.
        people.by_uuid(connection, person.uuid)
        station.learned.install(path)
    return f"Trained on {len(chosen)} rounds, with S_V {screen.value:.0f}."


def _rounds(station: Station, attempt: Attempt, most: int) -> Iterator[tuple[StudyRound, Loaded]]:
    """The person's latest own rounds, oldest first. Their age is counted from the newest, which needs no clock."""
    with station.database.reading() as connection:
        newest = learning.last_training_day(connection, attempt.person, attempt.simulated) or date.today()
        own = own_rounds(connection, attempt.person, attempt.simulated, newest)
    for paired in own[-most:]:
        with station.database.reading() as connection:
            stored, recordings = rounds.by_number(connection, paired.number), samples.get(connection, paired.number)
        if stored is None or stored.reference_mgdl is None:
            continue
        replicates = tuple(prepare(each, DEFAULT_DETECTOR) for each in recordings)
        yield (
            StudyRound(
                line=stored.number,
                person=stored.person,
                day=stored.day,
                files=(),
                references_mgdl=(stored.reference_mgdl, stored.reference_mgdl),
                hba1c_percent=stored.hba1c_percent,
                medication="other" if stored.medication == "oral" else stored.medication,
                fasting=True,
                digests=tuple(each.digest for each in replicates),
                shortest_s=min(each.duration_s for each in replicates),
                simulated=stored.simulated,
            ),
            replicates,
        )
