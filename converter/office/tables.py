"""The office's records for other programs: one tidy table, and a study for `train` and `evaluate`."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from converter.office import recording_files
from converter.office.folder import Office
from converter.office.roster import Roster, StudyPerson, roster_of
from converter.office.scoring import VisitOutcome, outcomes_of
from converter.office.visits import Reference, StudyVisit, has_real_rounds, visits_of
from edge.atomic import make_private_folder, replacing
from edge.errors import InputError
from edge.recordings.study import RoundToWrite, write_study
from edge.tables.spreadsheet import Cell, write_rows

TABLE = "rounds.csv"
STUDY = "study"

_OF_ROUND = ("round", "date", "time", "time_certain", "simulated", "medication", "hba1c_percent", "usable", "likeness")
_OF_PRICK = ("mgdl", "beyond", "fasting", "changed", "controls", "meter", "lot", "operator")
_OF_ESTIMATE = ("candidate", "estimate_mgdl", "previous_pulse_mgdl", "scorable")
_OF_SCORE = ("check", "score_guess", "score_guess_at_best", "score_previous")
_UNSCORED: tuple[Cell, ...] = ("FALSE", None, None, None)


@dataclass
class TablesWritten:
    rows: int = 0
    study_rounds: int = 0
    unreadable: int = 0
    """Rounds that are not in the study because their recordings are missing or damaged."""
    repeated: int = 0
    """Rounds that are not in it because they repeat a recording, which would test a model on its own data."""


def export(office: Office, folder: Path) -> TablesWritten:
    if folder.exists() and any(folder.iterdir()):
        raise InputError("folder_not_empty", f"{folder} already holds files; name a new or empty folder.")
    make_private_folder(folder)
    roster, done = roster_of(office), TablesWritten()
    pricks = (f"prick_{place}_{name}" for place in (1, 2) for name in _OF_PRICK)
    header = ("site", "person", *office.terms.fields, *_OF_ROUND, "blind", "fate", "reason", "guess_mgdl", *pricks)
    with replacing(folder / TABLE, 0o600) as file:
        write_rows(file, (*header, *_OF_ESTIMATE, *_OF_SCORE), _rows(office, roster, done))
    done.study_rounds = write_study(folder / STUDY, _for_training(office, roster, done))
    return done


def _everyone(office: Office, roster: Roster) -> Iterator[tuple[StudyPerson, VisitOutcome]]:
    real = has_real_rounds(office)
    for person in roster.people:
        for outcome in outcomes_of(visits_of(office, roster, person), real):
            yield person, outcome


def _flag(value: bool) -> str:
    """As both R and pandas read a truth value."""
    return "TRUE" if value else "FALSE"


def _mgdl(level: float | None) -> float | None:
    return None if level is None else round(math.exp(level), 2)


def _prick_cells(reference: Reference | None) -> list[Cell]:
    if reference is None:
        return [None] * len(_OF_PRICK)
    prick, value = reference.prick, reference.now.value
    number, beyond = (None, value) if isinstance(value, str) else (value, None)
    flags = map(_flag, (prick.fasting, len(set(reference.entries)) > 1))
    return [number, beyond, *flags, reference.now.controls, prick.meter, prick.lot, prick.operator]


def _rows(office: Office, roster: Roster, done: TablesWritten) -> Iterator[list[Cell]]:
    """A row for each round and candidate, and one for a round with no estimate."""
    for person, outcome in _everyone(office, roster):
        visit, taken, pulse = outcome.visit, outcome.visit.round, outcome.visit.round.pulse
        start: list[Cell] = [visit.site.name, person.id, *map(person.fields.get, office.terms.fields)]
        start += [str(taken.uuid), str(taken.time.date()), taken.time.isoformat(), _flag(taken.time_certain)]
        start += [_flag(visit.simulated), taken.medication, taken.hba1c_percent, _flag(taken.usable)]
        start += [pulse.likeness if pulse else None, _flag(taken.blind), outcome.fate, taken.reason]
        start += [_mgdl(pulse.guess if pulse else None), *_prick_cells(visit.at(1)), *_prick_cells(visit.at(2))]
        ends: list[list[Cell]] = []
        for each in taken.estimates:
            ends.append([each.candidate, _mgdl(each.level), _mgdl(each.previous), _flag(each.scorable)])
            if score := outcome.scores.get(each.candidate):
                ends[-1] += [_flag(score.asked), score.against_guess, score.best, score.against_previous]
            else:
                ends[-1] += _UNSCORED
        for end in ends or [[*[None] * len(_OF_ESTIMATE), *_UNSCORED]]:
            done.rows += 1
            yield [*start, *end]


def _references(visit: StudyVisit) -> tuple[float, float] | None:
    """Each replicate's own finger prick. A lone one serves both."""
    entries = [each.now for each in (visit.at(1), visit.at(2)) if each and each.now.counts]
    values = [round(each.value, 1) for each in entries if isinstance(each.value, int | float)]
    return (values[0], values[-1]) if values else None


def _for_training(office: Office, roster: Roster, done: TablesWritten) -> Iterator[RoundToWrite]:
    """Clear rounds of the person's own pulse, with a fasting finger prick from a meter in order."""
    seen = set[bytes]()
    for person, outcome in _everyone(office, roster):
        taken, references = outcome.visit.round, _references(outcome.visit)
        unlike = taken.pulse and taken.pulse.likeness == "unlike"
        if outcome.fate in ("simulated", "unusable") or unlike or not references:
            continue
        try:
            first, second = (each.unpacked() for each in recording_files.read(office.recordings_of(taken.uuid)))
        except (InputError, ValueError):
            done.unreadable += 1
            continue
        digests = {hashlib.sha256(each.samples.tobytes()).digest() for each in (first, second)}
        if len(digests - seen) < 2:
            done.repeated += 1
            continue
        seen |= digests
        first, second = (replace(each, simulated=outcome.visit.simulated) for each in (first, second))
        yield RoundToWrite(
            person.id, taken.time.date(), (first, second), references, taken.hba1c_percent, taken.medication
        )
